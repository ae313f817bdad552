//! What is asked of a series.

use burgers_symbolic::Model;
use burgers_symbolic::series::{self, Request};

use crate::{Error, suggest};

const DEFAULT_ORDER: usize = 4;

/// Probes times output times.
const MOST_VALUES: usize = 100_000;

const MOST_SUMS: usize = 12;

/// What a component of a series is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Components {
    /// A term of the power series in `t`, or in `t^alpha` when the equation is fractional. Where the solution is no
    /// such series, these are the classical components with each function of `t` expanded in powers.
    #[default]
    Taylor,
    /// The textbook's: `u_0` holds the initial data and the integrated source, and `u_(n+1)` is the integral of `A_n`.
    Classical,
}

/// The options of [`Problem::series`](crate::Problem::series).
#[derive(Clone, Debug, Default)]
pub struct SeriesOptions {
    order: Option<usize>,
    components: Option<Components>,
    symbolic: bool,
    pade: Option<[usize; 2]>,
    probes: Vec<Vec<f64>>,
    times: Vec<f64>,
    along: Option<String>,
    start: Vec<(String, String)>,
    pub(super) sums: Vec<usize>,
    unchecked: bool,
}

impl SeriesOptions {
    /// Components up to `u_4`, with the values of the constants put in: Taylor's if the solution is a power series,
    /// and else classical ones.
    pub fn new() -> Self {
        Self::default()
    }

    /// The last component.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }

    /// What a component is.
    #[must_use]
    pub fn components(self, components: Components) -> Self {
        Self { components: Some(components), ..self }
    }

    /// Keeps the constants as names.
    #[must_use]
    pub fn symbolic(self, symbolic: bool) -> Self {
        Self { symbolic, ..self }
    }

    /// Resums the series as a quotient of polynomials in time of these degrees. The order is at least their sum.
    #[must_use]
    pub fn pade(self, numerator: usize, denominator: usize) -> Self {
        Self { pade: Some([numerator, denominator]), ..self }
    }

    /// Adds a point at which to evaluate the sum. For an ordinary differential equation it is a value of its variable.
    #[must_use]
    pub fn probe(mut self, point: &[f64]) -> Self {
        self.probes.push(point.to_vec());
        self
    }

    /// The times at which to evaluate the sum. The default is the end of the range of `t`.
    #[must_use]
    pub fn times(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { times: times.into_iter().collect(), ..self }
    }

    /// Decomposes along this coordinate, from the conditions at one wall or at both.
    #[must_use]
    pub fn along(self, variable: &str) -> Self {
        Self { along: Some(variable.to_owned()), ..self }
    }

    /// The modified decomposition: `formula` is the field's first component, and the rest of the data joins its second.
    #[must_use]
    pub fn start(mut self, field: &str, formula: &str) -> Self {
        self.start.retain(|(known, _)| known != field);
        self.start.push((field.to_owned(), formula.to_owned()));
        self
    }

    /// The orders of the partial sums that the table and the picture show. The order is at least the highest.
    #[must_use]
    pub fn sums(self, orders: impl IntoIterator<Item = usize>) -> Self {
        Self { sums: orders.into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect(), ..self }
    }

    /// Gives the components alone, sooner: no radius, closed form, test of the walls or comparison with a solution.
    #[must_use]
    pub fn unchecked(self, unchecked: bool) -> Self {
        Self { unchecked, ..self }
    }

    pub(super) fn request(&self, model: &Model) -> Result<Request, Error> {
        if self.pade.is_some() && self.components == Some(Components::Classical) {
            return Err(Error::refused(
                "a Padé approximant resums a power series, which classical components are not",
                "use `--components taylor`",
            ));
        }
        let values = self.probes.len().max(1).saturating_mul(self.times.len().max(1));
        if values > MOST_VALUES {
            return Err(Error::refused(
                format!("that makes {values} values, past the limit of {MOST_VALUES}"),
                "ask for fewer times or probes",
            ));
        }
        if self.sums.len() > MOST_SUMS {
            return Err(Error::refused(format!("a table has room for {MOST_SUMS} partial sums"), "ask for fewer"));
        }
        let needed = self.pade.map(|[above, below]| above.saturating_add(below)).max(self.sums.last().copied());
        let components = self.components.map(|components| match components {
            Components::Taylor => series::Components::Taylor,
            Components::Classical => series::Components::Classical,
        });
        let first = self.start.iter().map(|(field, formula)| {
            let index = suggest::index_of(field, &model.names.fields, "field")?;
            let within = format!("in the start of {field}");
            match model
                .read_formula(formula)
                .map_err(|errors| Error::from_diagnostics(&errors, formula).within(&within))?
            {
                first if first.holds_field() => Err(Error::refused(
                    format!("the start of {field} holds a field"),
                    "write it in the variables and the constants",
                )),
                first => Ok((index, first.expand_fluxes())),
            }
        });
        let Self { symbolic, pade, probes, times, along, .. } = self.clone();
        Ok(Request {
            order: self.order.max(needed).unwrap_or(DEFAULT_ORDER),
            components,
            symbolic,
            pade,
            probes,
            times,
            along,
            first: first.collect::<Result<_, _>>()?,
            assess: !self.unchecked,
        })
    }
}
