//! Schemes, steppers and meshes, and the method that a run uses.

use std::fmt;

/// The highest order of Adomian steps.
pub const MAX_ORDER: usize = 100;

macro_rules! named_choices {
    ($(#[$doc:meta])* $kind:ident { $($variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $kind { $($variant,)* }

        impl $kind {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The spelling on the command line.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}

named_choices! {
    /// A way from values at the nodes to their derivatives.
    Space {
        Fd2 = "fd2",
        Fd4 = "fd4",
        Fd6 = "fd6",
        Fd8 = "fd8",
        Fd10 = "fd10",
        Upwind = "upwind",
        Weno5 = "weno5",
        CubicSpline = "cubic-spline",
        QuinticSpline = "quintic-spline",
        HyperbolicDqm = "hyperbolic-dqm",
        Fourier = "fourier",
    }
}

named_choices! {
    /// A way to take a step in time.
    Time {
        Adomian = "adomian",
        CrankNicolson = "crank-nicolson",
        CrankNicolsonLagged = "crank-nicolson-lagged",
        Rk4 = "rk4",
        Rk5 = "rk5",
        Dopri5 = "dopri5",
        Ssprk43 = "ssprk43",
        Lsrk4 = "lsrk4",
        Bdf2 = "bdf2",
        Rosenbrock = "rosenbrock",
        Etdrk4 = "etdrk4",
    }
}

named_choices! {
    /// Where the nodes stand.
    Mesh {
        Uniform = "uniform",
        Shishkin = "shishkin",
        Equidistributed = "equidistributed",
        Clustered = "clustered",
        Fitted = "fitted",
    }
}

impl Space {
    /// The order of convergence on smooth solutions.
    pub fn order(self) -> usize {
        match self {
            Self::Fd2 | Self::Upwind | Self::CubicSpline => 2,
            Self::Fd4 | Self::QuinticSpline | Self::HyperbolicDqm => 4,
            Self::Weno5 => 5,
            Self::Fd6 => 6,
            Self::Fd8 => 8,
            Self::Fd10 => 10,
            // Faster than any power; this is what the refinement of grids dares to count on.
            Self::Fourier => 12,
        }
    }

    /// Whether the scheme switches stencils with the solution, to capture shocks.
    pub fn is_limited(self) -> bool {
        matches!(self, Self::Upwind | Self::Weno5)
    }

    pub fn is_spline(self) -> bool {
        matches!(self, Self::CubicSpline | Self::QuinticSpline | Self::HyperbolicDqm)
    }
}

impl Time {
    /// Whether each step solves with the Jacobian.
    pub fn is_implicit(self) -> bool {
        matches!(self, Self::CrankNicolson | Self::CrankNicolsonLagged | Self::Bdf2 | Self::Rosenbrock)
    }
}

/// How the length of each step is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stepping {
    Fixed(f64),
    Adaptive { tolerance: f64 },
}

/// Everything that decides a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Method {
    pub space: Space,
    pub time: Time,
    pub mesh: Mesh,
    /// Per axis; empty for an ODE.
    pub intervals: Vec<usize>,
    pub stepping: Stepping,
    /// The order of Adomian steps; `None` for other steppers, or when it varies with the step.
    pub order: Option<usize>,
    /// Whether fluxes are expanded by the chain rule, as `auto` does so that the way a term is typed does not matter.
    pub expand_fluxes: bool,
}
