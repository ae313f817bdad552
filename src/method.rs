//! The choices that decide a run.

use std::fmt;
use std::str::FromStr;

use burgers_core::{self as engine, Stepping};
use serde_json::{Value, json};

use crate::{Error, number, suggest};

/// Our name for what other tools call a method.
fn known_as(name: &str) -> Option<&'static str> {
    Some(match name {
        "spectral" | "fft" | "pseudospectral" => "fourier",
        "rk45" | "ode45" | "tsit5" => "dopri5",
        "taylor" => "adomian",
        "radau" | "ode15s" | "lsoda" | "implicit" => "rosenbrock",
        _ => return None,
    })
}

/// A public twin of one of the core's enums, with `Auto` where the core has `None`.
macro_rules! choices {
    ($(#[$doc:meta])* $kind:ident, $noun:literal, $plural:literal { $($(#[$about:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        ///
        /// It prints as, and parses from, its name on the command line.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            /// Leave the choice to the solver. What it picks may change between releases.
            #[default]
            Auto,
            $($(#[$about])* $variant,)*
        }

        impl $kind {
            pub(crate) const ALL: &[Self] = &[Self::Auto, $(Self::$variant,)*];

            pub(crate) fn name(self) -> &'static str {
                self.named().map_or("auto", engine::$kind::name)
            }

            pub(crate) fn named(self) -> Option<engine::$kind> {
                match self {
                    Self::Auto => None,
                    $(Self::$variant => Some(engine::$kind::$variant),)*
                }
            }

            fn of(choice: engine::$kind) -> Self {
                match choice {
                    $(engine::$kind::$variant => Self::$variant,)*
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $kind {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let wanted = text.trim().to_lowercase().replace('_', "-");
                Self::ALL.iter().copied().find(|choice| choice.name() == wanted).ok_or_else(|| {
                    let meant = known_as(&wanted).unwrap_or(&wanted);
                    let cure = suggest::cure(meant, $plural, Self::ALL.iter().map(|choice| choice.name()));
                    Error::refused(format!("unknown {} `{text}`", $noun), cure)
                })
            }
        }
    };
}

choices! {
    /// How derivatives in space are taken.
    Space, "space scheme", "schemes" {
        /// Central finite differences of order 2.
        Fd2,
        /// Central finite differences of order 4.
        Fd4,
        /// Central finite differences of order 6.
        Fd6,
        /// Central finite differences of order 8.
        Fd8,
        /// Central finite differences of order 10.
        Fd10,
        /// Differences that lean against the flow, for layers and shocks.
        Upwind,
        /// The weighted essentially non-oscillatory scheme of order 5, for shocks.
        Weno5,
        /// Collocation with cubic B-splines.
        CubicSpline,
        /// Collocation with quintic B-splines.
        QuinticSpline,
        /// Differential quadrature on hyperbolic B-splines.
        HyperbolicDqm,
        /// The dealiased pseudo-spectral method, for periodic problems.
        Fourier,
        /// Spectral elements that move with the solution, for thin fronts in one dimension.
        Elements,
        /// Mapped Chebyshev collocation, for smooth solutions between walls.
        Chebyshev,
    }
}

choices! {
    /// How steps in time are taken.
    Time, "time stepper", "steppers" {
        /// The decomposition method of lines: each step sums Adomian components.
        Adomian,
        /// Crank-Nicolson, linearized once per step.
        CrankNicolson,
        /// Crank-Nicolson with the coefficients of the previous step.
        CrankNicolsonLagged,
        /// The classical Runge-Kutta method of order 4.
        Rk4,
        /// A Runge-Kutta method of order 5.
        Rk5,
        /// The Dormand-Prince pair of order 5.
        Dopri5,
        /// The strong-stability-preserving method with four stages, of order 3.
        Ssprk43,
        /// A low-storage Runge-Kutta method of order 4.
        Lsrk4,
        /// The backward differentiation formula of order 2.
        Bdf2,
        /// An L-stable Rosenbrock method of order 5, for stiff problems.
        Rosenbrock,
        /// Exponential time differencing of order 4, with [`Space::Fourier`] or [`Space::Chebyshev`].
        Etdrk4,
    }
}

choices! {
    /// Where the nodes stand.
    Mesh, "mesh", "meshes" {
        /// Equal intervals.
        Uniform,
        /// Piecewise uniform, and fine in a boundary layer.
        Shishkin,
        /// Graded towards the boundary layers, which are found once, from the equation and the initial data.
        Equidistributed,
        /// Drawn together at the walls, which keeps high orders stable there.
        Clustered,
        /// Nearly uniform, with every jump of a coefficient or a source midway between two nodes.
        Fitted,
    }
}

/// The number of intervals (not points): `512` for every direction, or `[40, 80]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Intervals(pub(crate) Vec<usize>);

impl From<usize> for Intervals {
    fn from(count: usize) -> Self {
        Self(vec![count])
    }
}

impl<const AXES: usize> From<[usize; AXES]> for Intervals {
    fn from(counts: [usize; AXES]) -> Self {
        Self(counts.to_vec())
    }
}

impl From<&[usize]> for Intervals {
    fn from(counts: &[usize]) -> Self {
        Self(counts.to_vec())
    }
}

impl FromStr for Intervals {
    type Err = Error;

    /// Reads `64` or `40x80`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let count = |part: &str| {
            let value: f64 = part.trim().parse().ok()?;
            (value >= 1.0 && value.fract() == 0.0).then_some(value as usize)
        };
        text.split(['x', 'X', '×', ',']).map(count).collect::<Option<_>>().map(Self).ok_or_else(|| {
            Error::refused(
                format!("`{text}` is not a number of intervals"),
                "give a positive whole number such as 64, or one per direction, such as 40x80",
            )
        })
    }
}

/// `64` or `40x80`.
pub(crate) fn grid_label(intervals: &[usize]) -> String {
    intervals.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

/// The method that a run used, with nothing left on `Auto`. [`Solver::method`](crate::Solver::method) repeats the run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Method {
    /// The space scheme.
    pub space: Space,
    /// The stepper.
    pub time: Time,
    /// The mesh.
    pub mesh: Mesh,
    /// The intervals per direction; empty for an ODE.
    pub intervals: Vec<usize>,
    /// The step, when it was fixed.
    pub dt: Option<f64>,
    /// The local tolerance, when steps were adaptive.
    pub tolerance: Option<f64>,
    /// The order of Adomian steps, when it was fixed.
    pub order: Option<usize>,
    /// Whether finite differences took fluxes by the chain rule, rather than as typed.
    pub expand_fluxes: bool,
    /// Whether data that are finer than the grid were [projected](crate::Solver::project) onto it.
    pub project: bool,
    /// The bound on adaptive steps, when there was one.
    pub max_dt: Option<f64>,
    /// The [scale](crate::Solver::scales) of each field; empty when all were 1.
    pub scales: Vec<f64>,
    /// Whether a steady state was found by Newton's method. There is then no stepper, and `time` is `Auto`.
    pub steady: bool,
}

impl Method {
    pub(crate) fn of(method: &engine::Method) -> Self {
        let (dt, tolerance) = match method.stepping {
            Stepping::Fixed(dt) => (Some(dt), None),
            Stepping::Adaptive { tolerance } => (None, Some(tolerance)),
        };
        Self {
            space: Space::of(method.space),
            time: Time::of(method.time),
            mesh: Mesh::of(method.mesh),
            intervals: method.intervals.clone(),
            dt,
            tolerance,
            order: method.order,
            expand_fluxes: method.expand_fluxes,
            project: method.project,
            max_dt: method.max_dt,
            scales: method.scales.clone(),
            steady: false,
        }
    }

    pub(crate) fn of_run(run: &engine::Run) -> Self {
        let method = Self::of(&run.method);
        if run.steady.is_some() { Self { time: Time::Auto, dt: None, steady: true, ..method } } else { method }
    }

    /// The keys are the names of the options. The last five are there only when they are in effect.
    pub(crate) fn json(&self) -> Value {
        let mut json = json!({
            "space": self.space.name(),
            "time": self.time.name(),
            "n": self.intervals,
            "mesh": self.mesh.name(),
            "order": self.order,
            "dt": self.dt,
            "tol": self.tolerance,
        });
        if self.expand_fluxes {
            json["expand_fluxes"] = true.into();
        }
        if self.steady {
            json["steady"] = true.into();
        }
        if self.project {
            json["project"] = true.into();
        }
        if let Some(max_dt) = self.max_dt {
            json["max_dt"] = max_dt.into();
        }
        if !self.scales.is_empty() {
            json["scale"] = self.scales.clone().into();
        }
        json
    }

    pub(crate) fn from_json(json: &Value) -> Option<Self> {
        let count = |value: &Value| usize::try_from(value.as_u64()?).ok();
        Some(Self {
            space: json["space"].as_str()?.parse().ok()?,
            time: json["time"].as_str()?.parse().ok()?,
            mesh: json["mesh"].as_str()?.parse().ok()?,
            intervals: json["n"].as_array()?.iter().map(count).collect::<Option<_>>()?,
            dt: json["dt"].as_f64(),
            tolerance: json["tol"].as_f64(),
            order: count(&json["order"]),
            expand_fluxes: json["expand_fluxes"] == true,
            project: json["project"] == true,
            steady: json["steady"] == true,
            max_dt: json["max_dt"].as_f64(),
            scales: json["scale"].as_array().into_iter().flatten().map(Value::as_f64).collect::<Option<_>>()?,
        })
    }

    /// The scheme with the form of its fluxes and its data, if those are not as typed.
    pub(crate) fn space_label(&self) -> String {
        let forms = match (self.expand_fluxes, self.project) {
            (false, false) => "",
            (true, false) => " with expanded fluxes",
            (false, true) => " with projected data",
            (true, true) => " with expanded fluxes and projected data",
        };
        format!("{}{forms}", self.space)
    }

    /// The stepper with its order, if it has a chosen one.
    pub(crate) fn stepper_label(&self) -> String {
        if self.steady {
            return "Newton's method".into();
        }
        self.order.map_or_else(|| self.time.to_string(), |order| format!("{} of order {order}", self.time))
    }

    /// The scheme with its grid, and a separator; nothing for an ODE.
    pub(crate) fn scheme_label(&self) -> String {
        match self.mesh {
            _ if self.intervals.is_empty() => String::new(),
            _ if self.space == Space::Elements => format!("elements (at least {}), ", self.intervals[0]),
            mesh if mesh == Mesh::Uniform || self.space == Space::Chebyshev => {
                format!("{} on {} intervals, ", self.space_label(), grid_label(&self.intervals))
            }
            mesh => format!("{} on {} intervals ({mesh} mesh), ", self.space_label(), grid_label(&self.intervals)),
        }
    }
}

impl fmt::Display for Method {
    /// One line, such as `fd4 on 64 intervals, rk4 with dt = 0.001`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.scheme_label(), self.stepper_label())?;
        let numbers = [
            ("dt", self.dt.as_slice()),
            ("tol", self.tolerance.as_slice()),
            ("max-dt", self.max_dt.as_slice()),
            ("scale", &self.scales),
        ];
        for (index, (name, values)) in numbers.iter().filter(|(_, values)| !values.is_empty()).enumerate() {
            let values: Vec<String> = values.iter().copied().map(number::exact).collect();
            write!(f, "{} {name} = {}", if index == 0 { " with" } else { "," }, values.join(","))?;
        }
        Ok(())
    }
}
