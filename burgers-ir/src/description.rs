//! Everything that the numerical core learns of a problem.
//!
//! Parameter values are not baked into the tapes, so one description serves every value of them.

use std::ops::Range;

use crate::{Jet, Order, Tape};

/// Bytes of [`Description::source`].
pub type Span = Range<usize>;

/// The system `M u_t = F(t, x, jet)` with its domain and data.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub source: String,
    /// The independent parameters. One that shapes the tapes, such as an integer exponent, is not listed.
    pub parameters: Vec<Parameter>,
    /// The user's fields, then the velocities of those that are second order in time.
    pub fields: Vec<Field>,
    /// None for an ODE, else up to three.
    pub axes: Vec<Axis>,
    pub time: Interval,
    /// The text has no time. Every field is then algebraic, and nothing reads `time`, which runs from 0 to 1.
    pub is_steady: bool,
    /// `F` as typed, for finite differences: a flux that holds no derivative is kept in [`Form::fluxes`].
    pub written: Form,
    /// `F` with the chain rule applied to every flux but those with a jump, which are [`Face::Diffusive`] here and in
    /// `written`.
    pub expanded: Form,
    /// `F` for `upwind` and `weno5`: convection is in [`Face::Convective`] wherever it is written as a flux or is an
    /// exact derivative, and the rest of it in [`Face::MeanSlope`] and [`Face::SlopeGap`]. A flux that holds first
    /// derivatives with a coefficient that is not constant is [`Face::Diffusive`].
    pub conservative: Form,
    /// `F` in the fields' own jets alone, with the chain rule applied to every flux, jumps ignored. Its partial
    /// derivatives are the frozen coefficients from which walls are counted and steps limited.
    pub pointwise: Differentiated,
    /// `M`, unless it is the identity. Its coefficients may depend on the coordinates. A coefficient of a lone `u_t`
    /// has been divided into `F` instead.
    pub mass: Option<LinearOperator>,
    /// Present when every axis is periodic.
    pub split: Option<Split>,
    pub guards: Vec<Guard>,
    pub reports: crate::Reports,
    /// Each reads only earlier ones.
    pub stand_ins: Vec<StandIn>,
    /// What the `exact` lines claim: the equations, initial data and wall conditions with the solution put in.
    pub exact_claims: Vec<Identity>,
    /// Equalities between constants that held for the values in the text, but that other values could break: a
    /// condition at `x = 1` on `[0, L]`, or initial data at `t = 0` on `[t0, 1]`.
    pub assumptions: Vec<Identity>,
}

impl Description {
    /// The first field whose row gives a Caputo derivative.
    pub fn field_with_memory(&self) -> Option<&Field> {
        self.fields.iter().find(|field| field.order_in_time < 1.0)
    }

    pub fn has_memory(&self) -> bool {
        self.field_with_memory().is_some()
    }

    /// Whether some field has no time derivative.
    pub fn has_constraints(&self) -> bool {
        self.fields.iter().any(|field| field.is_algebraic)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// `u`, or `u_t` for a velocity.
    pub name: String,
    /// The field's equation.
    pub span: Span,
    /// What its size is divided by when it is compared with the others': `1/|p|` for a derivative by `p`, and else 1.
    pub unit: f64,
    /// Whether it is an integral, a point value or an unknown of time alone, none of which is shown as a field.
    pub is_hidden: bool,
    /// The field whose time derivative this is.
    pub velocity_of: Option<usize>,
    /// 1, or below 1 if the field's row gives its Caputo derivative of this order. Of an order above 1, the velocity
    /// has the part beyond 1.
    pub order_in_time: f64,
    /// It has no time derivative: its equation is `0 = F`, and its initial data are only a guess.
    pub is_algebraic: bool,
    /// One output, from the text or else from `exact`. It may read the time, which is then the start. The caller may
    /// supply data that the text leaves out.
    pub initial: Option<Tape>,
    pub exact: Option<Exact>,
}

/// A field with no rate, which is kept equal to an integral or a point value along one axis.
#[derive(Clone, Debug, PartialEq)]
pub struct StandIn {
    pub field: usize,
    pub axis: usize,
    /// One output, in the fields' own jets.
    pub body: Differentiated,
    /// The point, the two ends, or no outputs for the whole range. They may hold the coordinate of `axis`.
    pub limits: Tape,
    /// One constant `a`: at `x`, the body at `s` has the weight `exp(a*(s - x))`. Zero unless the ends hold `x`.
    pub fading: Tape,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Exact {
    /// One output, of time and coordinates.
    Formula(Tape),
    /// The Cole-Hopf solution of `u_t + a*u*u_x = nu*u_xx`. The two constant outputs are `a` and `nu`.
    ColeHopf { coefficients: Tape, span: Span },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    /// Two constant outputs.
    pub ends: Tape,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub name: String,
    pub interval: Interval,
    /// The lower and the upper wall; `None` when periodic.
    pub walls: Option<[Wall; 2]>,
}

/// The conditions at one wall. How many it needs depends on signs and so on values: the core counts them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wall {
    /// The wall's position as typed, for messages.
    pub position: String,
    pub conditions: Vec<Condition>,
    /// What `exact` can supply: for each of the user's fields that has a formula, its value and its normal
    /// derivatives below the highest in the equations. Sorted by derivative, then by field.
    pub from_exact: Vec<Condition>,
}

/// `B(t, jet) = 0` at a wall. The wall's position is put in, so only the coordinates along the wall can occur.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    /// One output, of the fields' own jets. A time derivative is a velocity, or has been replaced by `F`.
    pub residual: Differentiated,
    /// Set when the condition gives one field's value outright. The residual is then exactly `field - value`.
    pub fixed: Option<FixedValue>,
    /// The time derivative of a condition on fields that are all second order in time: the same condition for their
    /// velocities. It is imposed with this one, and is not counted.
    pub on_velocity: Option<Box<Condition>>,
    /// The fields whose time derivative `F` stands for.
    pub evolves: Vec<usize>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FixedValue {
    pub field: usize,
    /// One output, with no jets.
    pub value: Tape,
}

/// Formulas with their exact partial derivatives.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Differentiated {
    pub values: Tape,
    /// One output for each of `entries`.
    pub partials: Tape,
    /// The partial derivatives that are not identically zero, sorted.
    pub entries: Vec<Entry>,
    /// The derivative of each output by the explicit `t`; `None` when there is no explicit `t`.
    pub time_partials: Option<Tape>,
}

/// The derivative of one output by one jet, or the coefficient of that jet in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub output: usize,
    pub jet: Jet,
}

/// One way to write `F`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    /// One output per field.
    pub rate: Differentiated,
    /// Functions of time, coordinates and undifferentiated fields, whose values at the nodes the scheme
    /// differentiates.
    pub fluxes: Differentiated,
    pub faces: Vec<Face>,
}

impl Form {
    pub fn is_pointwise(&self) -> bool {
        self.faces.is_empty() && self.fluxes.values.outputs.is_empty()
    }
}

/// A grid function made from values between the nodes.
#[derive(Clone, Debug, PartialEq)]
pub enum Face {
    /// `H_x` for the one output `H`, which reads fields and their first derivatives. A jumping coefficient is a factor
    /// that depends on the coordinates alone, so that it can take its harmonic mean; the derivatives are then along `axis`.
    Diffusive { axis: usize, flux: Differentiated },
    /// `f_x` for the one output `f`, which reads undifferentiated fields. It enters the rate of `density` with a
    /// negative multiplier, as in `u_t = -f_x`.
    Convective {
        axis: usize,
        /// One output of undifferentiated fields: most often a field itself, but `h*u` where `(h*u)_t` was typed.
        density: Box<Differentiated>,
        flux: Differentiated,
        /// One output of undifferentiated fields: a bound on the speed of every wave that `density` takes part in.
        speed: Tape,
    },
    /// The mean of the right- and the left-biased first derivative.
    MeanSlope { axis: usize, field: usize },
    /// Half of the right-biased minus the left-biased first derivative. Times a wave speed it turns the mean into
    /// upwinding; the partial derivatives treat that speed as frozen.
    SlopeGap { axis: usize, field: usize },
}

/// `output = Σ coefficient * jet` over the entries.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinearOperator {
    /// One output for each of `entries`.
    pub coefficients: Tape,
    pub entries: Vec<Entry>,
}

/// `F = L u + N(t, x, jet)`, for spectral methods.
#[derive(Clone, Debug, PartialEq)]
pub struct Split {
    /// The terms that are a constant times a derivative of the equation's own field, or times that field. Two
    /// neighbouring fields may also be coupled as the parts of a complex one are: `a_t = A a + B b`, `b_t = A b - B a`.
    pub linear: LinearOperator,
    /// The pieces of `N`, in the fields' own jets. Convection that is an exact derivative is given as its flux.
    pub pieces: Tape,
    /// For each piece, the field whose rate it adds to, and the derivative to take of it first.
    pub targets: Vec<(usize, Order)>,
}

/// A term of the equations that is defined only while its argument stays in range.
#[derive(Clone, Debug, PartialEq)]
pub struct Guard {
    /// One output, in the fields' own jets.
    pub argument: Tape,
    pub needs: Domain,
    /// The term as the language prints it.
    pub term: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    /// `sqrt` and fractional powers.
    NonNegative,
    /// `log`.
    Positive,
    /// Divisors.
    NonZero,
    /// `asin`, `acos`, `acosh` and `atanh`. The guard's argument is `1 - z^2`, or `z - 1` for `acosh`.
    Inverse,
    /// A table's first and last row. If a condition reads it, the axis and the side of that wall.
    Rows { rows: [f64; 2], wall: Option<[usize; 2]> },
}

/// A claim that the outputs of `terms` add up to zero, at every time and place that they depend on.
#[derive(Clone, Debug, PartialEq)]
pub struct Identity {
    /// Kept apart, since their size sets the rounding level of their sum.
    pub terms: Tape,
    /// For a claim, what it is about ("the equation for u"); for an assumption, the whole complaint when it fails.
    pub what: String,
    /// Whether it is a claim about the initial data.
    pub is_initial: bool,
    pub span: Span,
}
