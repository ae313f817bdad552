//! Schemes, steppers and meshes, a table of their properties, and the method that a run uses.

use std::fmt;

use burgers_ir::{Description, Form};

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
        Elements = "elements",
        Chebyshev = "chebyshev",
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchemeKind {
    /// Central finite differences.
    Differences,
    /// Switches stencils with the solution, to capture shocks.
    Limited,
    /// B-spline collocation.
    Spline,
    Spectral,
    /// One polynomial through all the nodes of a line, whose derivatives are dense matrices.
    Collocation,
    /// Spectral elements, which place and move their own nodes.
    Elements,
}

/// The way of writing `F` that a scheme discretises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EquationForm {
    /// As typed, unless the method expands fluxes.
    Written,
    /// By the chain rule, so the coefficients must be smooth.
    Expanded,
    Conservative,
}

/// The meshes that a scheme is defined on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meshes {
    Any,
    Uniform,
    /// Uniform, with no walls.
    Periodic,
    /// Clustered at the walls.
    Clustered,
}

/// How a scheme's one-sided closures behave. The figures are from the spectra of the schemes on convection, waves,
/// beams and dispersion, which the tests check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WallStability {
    /// Whether they are stable at every wall. Others have growing modes where a wall reflects a first-order system.
    pub is_unconditional: bool,
    /// The cell Péclet number up to which they are stable.
    pub peclet_limit: f64,
    /// The growth rate beyond that limit, as a share of the spectral radius.
    pub growth: f64,
    /// Whether pure convection has a growing mode, at a rate that does not rise as the cells shrink.
    pub grows_slowly: bool,
}

impl WallStability {
    const UNCONDITIONAL: Self = Self { is_unconditional: true, ..Self::NO_PECLET_LIMIT };
    const NO_PECLET_LIMIT: Self = Self::up_to(f64::MAX, 0.0);
    const SLOW_GROWTH: Self = Self { grows_slowly: true, ..Self::NO_PECLET_LIMIT };

    const fn up_to(peclet_limit: f64, growth: f64) -> Self {
        Self { is_unconditional: false, peclet_limit, growth, grows_slowly: false }
    }
}

/// One row of the table of schemes.
#[derive(Clone, Copy, Debug)]
pub struct SchemeProperties {
    pub kind: SchemeKind,
    /// The order of convergence on smooth solutions.
    pub order: usize,
    pub form: EquationForm,
    pub meshes: Meshes,
    /// Along an axis, whatever the equation. Stencils of high derivatives may need more.
    pub fewest_intervals: usize,
    pub wall: WallStability,
    /// For a spline, the order of the difference of its coefficients that vanishes at a wall.
    pub spline_closure: usize,
    /// The nominal nanoseconds of one derivative at one node, as measured on one processor.
    pub derivative_cost: f64,
    /// The working vectors of its own, each the size of the state.
    pub vectors: f64,
}

impl SchemeProperties {
    const fn differences(order: usize, wall: WallStability) -> Self {
        Self {
            kind: SchemeKind::Differences,
            order,
            form: EquationForm::Written,
            meshes: Meshes::Any,
            fewest_intervals: 2,
            wall,
            spline_closure: 0,
            derivative_cost: 0.07 * order as f64,
            vectors: 0.0,
        }
    }

    const fn limited(order: usize, meshes: Meshes, fewest_intervals: usize) -> Self {
        let (kind, form) = (SchemeKind::Limited, EquationForm::Conservative);
        Self { kind, form, meshes, fewest_intervals, ..Self::differences(order, WallStability::UNCONDITIONAL) }
    }

    const fn spline(order: usize, spline_closure: usize, wall: WallStability) -> Self {
        let (kind, form, meshes) = (SchemeKind::Spline, EquationForm::Expanded, Meshes::Uniform);
        Self { kind, form, meshes, spline_closure, derivative_cost: 6.0, ..Self::differences(order, wall) }
    }

    /// It converges faster than any power; `order` is what refinement counts on.
    const fn spectral(order: usize) -> Self {
        let (kind, form, meshes) = (SchemeKind::Spectral, EquationForm::Expanded, Meshes::Periodic);
        Self { kind, form, meshes, vectors: 25.0, ..Self::differences(order, WallStability::UNCONDITIONAL) }
    }

    /// It too converges faster than any power. The cost of a derivative goes by the length of the line.
    const fn collocation(order: usize) -> Self {
        let (kind, form, meshes) = (SchemeKind::Collocation, EquationForm::Expanded, Meshes::Clustered);
        let wall = WallStability::NO_PECLET_LIMIT;
        Self { kind, form, meshes, fewest_intervals: 4, vectors: 10.0, ..Self::differences(order, wall) }
    }

    const fn elements(order: usize) -> Self {
        let (kind, fewest_intervals) = (SchemeKind::Elements, 1);
        Self { kind, fewest_intervals, ..Self::differences(order, WallStability::UNCONDITIONAL) }
    }

    /// The lowest odd degree of a local polynomial whose error is of a higher order than the scheme's.
    pub fn interpolation_degree(&self) -> usize {
        self.order / 2 * 2 + 1
    }
}

impl Space {
    #[inline]
    pub(crate) const fn properties(self) -> SchemeProperties {
        use {SchemeProperties as Row, WallStability as Wall};
        match self {
            Self::Fd2 => Row::differences(2, Wall::UNCONDITIONAL),
            Self::Fd4 => Row::differences(4, Wall::SLOW_GROWTH),
            Self::Fd6 => Row::differences(6, Wall::up_to(10.0, 0.1)),
            Self::Fd8 => Row::differences(8, Wall::up_to(5.0, 0.2)),
            Self::Fd10 => Row::differences(10, Wall::up_to(3.5, 0.3)),
            Self::Upwind => Row::limited(2, Meshes::Any, 2),
            Self::Weno5 => Row::limited(5, Meshes::Uniform, 6),
            Self::CubicSpline => Row::spline(2, 4, Wall::NO_PECLET_LIMIT),
            Self::QuinticSpline => Row::spline(4, 6, Wall { grows_slowly: true, ..Wall::up_to(35.0, 0.04) }),
            Self::HyperbolicDqm => Row::spline(4, 5, Wall::SLOW_GROWTH),
            Self::Fourier => Row::spectral(12),
            Self::Elements => Row::elements(16),
            Self::Chebyshev => Row::collocation(12),
        }
    }

    /// The order of convergence on smooth solutions.
    pub fn order(self) -> usize {
        self.properties().order
    }

    pub fn is_limited(self) -> bool {
        self.properties().kind == SchemeKind::Limited
    }

    pub fn is_spline(self) -> bool {
        self.properties().kind == SchemeKind::Spline
    }

    pub fn is_spectral(self) -> bool {
        self.properties().kind == SchemeKind::Spectral
    }

    pub fn is_collocation(self) -> bool {
        self.properties().kind == SchemeKind::Collocation
    }

    /// The mesh that it takes when none is named.
    pub(crate) fn usual_mesh(self) -> Mesh {
        if self.properties().meshes == Meshes::Clustered { Mesh::Clustered } else { Mesh::Uniform }
    }

    /// The way of writing `F` that this scheme discretises.
    #[inline]
    pub(crate) fn form(self, description: &Description, expand_fluxes: bool) -> &Form {
        match self.properties().form {
            EquationForm::Written if !expand_fluxes => &description.written,
            EquationForm::Written | EquationForm::Expanded => &description.expanded,
            EquationForm::Conservative => &description.conservative,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepperKind {
    /// Sums the solution's Taylor series, so the right-hand side must have one.
    Series,
    /// An explicit Runge-Kutta method.
    Explicit,
    /// Solves with the banded Jacobian.
    Implicit,
    /// Integrates the linear part exactly, mode by mode.
    Exponential,
}

/// The formula for what a step multiplies a solution of `y' = λy` by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StabilityFunction {
    /// The exponential's series, up to the order of the step.
    Taylor,
    /// The polynomial of a Butcher tableau.
    Tableau,
    Trapezoid,
    Bdf2,
    Rosenbrock,
    Exponential,
}

/// One row of the table of steppers.
#[derive(Clone, Copy, Debug)]
pub struct StepperProperties {
    pub kind: StepperKind,
    /// The order of convergence; series steps have whichever they are given.
    pub order: Option<usize>,
    pub stability: StabilityFunction,
    /// Whether the coupling between fields is explicit, although the stepper is implicit.
    pub lags_coupling: bool,
    /// Its working vectors, each the size of the state, apart from a series' levels and a linear solver's.
    pub vectors: f64,
}

impl Time {
    pub(crate) const fn properties(self) -> StepperProperties {
        use StabilityFunction as R;
        use StepperKind::{Explicit, Exponential, Implicit, Series};
        let (kind, order, stability, vectors) = match self {
            Self::Adomian => (Series, None, R::Taylor, 6.0),
            Self::CrankNicolson | Self::CrankNicolsonLagged => (Implicit, Some(2), R::Trapezoid, 20.0),
            Self::Rk4 => (Explicit, Some(4), R::Tableau, 11.0),
            Self::Rk5 | Self::Dopri5 => (Explicit, Some(5), R::Tableau, 11.0),
            Self::Ssprk43 => (Explicit, Some(3), R::Tableau, 11.0),
            Self::Lsrk4 => (Explicit, Some(4), R::Tableau, 6.0),
            Self::Bdf2 => (Implicit, Some(2), R::Bdf2, 20.0),
            Self::Rosenbrock => (Implicit, Some(5), R::Rosenbrock, 20.0),
            Self::Etdrk4 => (Exponential, Some(4), R::Exponential, 11.0),
        };
        StepperProperties { kind, order, stability, lags_coupling: matches!(self, Self::CrankNicolsonLagged), vectors }
    }

    /// The order of convergence; Adomian steps have whichever they are given.
    pub fn order(self) -> Option<usize> {
        self.properties().order
    }

    pub fn is_implicit(self) -> bool {
        self.properties().kind == StepperKind::Implicit
    }
}

impl Mesh {
    /// Whether the nodes are graded by the widths of the boundary layers.
    pub(crate) fn follows_layers(self) -> bool {
        matches!(self, Self::Shishkin | Self::Equidistributed)
    }
}

/// How the length of each step is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stepping {
    Fixed(f64),
    Adaptive { tolerance: f64 },
}

/// Everything that decides a run, given its output times. A request can name each part.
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
    /// Whether finite differences take fluxes by the chain rule. It is set only where that changes the form.
    pub expand_fluxes: bool,
    /// Whether data that are finer than the grid were projected onto it, rather than sampled.
    pub project: bool,
    /// The bound on adaptive steps, if there is one.
    pub max_dt: Option<f64>,
    /// For each of the user's fields, the floor that its tolerance starts from; empty if all are 1.
    pub scales: Vec<f64>,
}

impl Method {
    /// The way of writing `F` that this method discretises.
    pub(crate) fn form<'a>(&self, description: &'a Description) -> &'a Form {
        self.space.form(description, self.expand_fluxes)
    }
}
