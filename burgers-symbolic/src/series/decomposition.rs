//! The levels of a series: their kind, their formulas and their values.

use std::rc::Rc;

use burgers_grammar::Diagnostic;

use super::growth::{self, Growth};
use super::problem::Problem;
use super::recurrence::Recurrence;
use super::{Components, radius};
use crate::expr::{Expr, Function, Kind};
use crate::sample::{Place, Sample};
use crate::simplify::{Outcome, Poly, Stop};

pub(super) struct Decomposition<'a> {
    pub problem: &'a Problem<'a>,
    pub recurrence: Recurrence,
    /// By level and field. It may go beyond the order that was asked for.
    pub levels: Vec<Vec<Rc<Poly>>>,
    /// The power series, where the components are of another kind.
    powers: Option<Recurrence>,
}

enum Failure {
    /// This kind of component has none with that number. Another kind may have.
    Missing(usize, Stop),
    TooLarge(Diagnostic),
}

impl<'a> Decomposition<'a> {
    /// Of the kind that was asked for, or else of the first that can be computed.
    pub fn new(problem: &'a Problem<'a>) -> Result<Self, Diagnostic> {
        use Components::{Classical, Expanded, Taylor};
        let (request, obstacle) = (problem.request, problem.obstacle_to_powers());
        let as_taylor = if obstacle.is_none() { Taylor } else { Expanded };
        let kinds = match (request.components, request.pade.and(obstacle)) {
            (_, Some(obstacle)) => {
                let message = format!("a Padé approximant resums a power series, and this series is none: {obstacle}");
                return Err(Diagnostic::error(message).help("leave out `--pade`"));
            }
            (Some(Classical), _) => vec![Classical],
            (None, _) if request.pade.is_none() && obstacle.is_none() => vec![Taylor, Classical, Expanded],
            (None, _) if request.pade.is_none() => vec![Classical, Expanded],
            _ => vec![as_taylor],
        };
        let mut first = None;
        for &kind in &kinds {
            match Self::of_kind(problem, kind, request.order) {
                Ok(decomposition) => return Ok(decomposition),
                Err(Failure::TooLarge(refusal)) => return Err(refusal),
                Err(Failure::Missing(n, stop)) => _ = first.get_or_insert((n, stop)),
            }
        }
        let (n, stop) = first.unwrap_or((0, Stop::Undefined));
        // A cure is offered only if it gets past the same component.
        let others = [
            (as_taylor, "use `--components taylor`"),
            (Classical, "use `--components classical`"),
            (Expanded, "leave out `--components`"),
        ];
        let mut others = others.into_iter().filter(|other| !kinds.contains(&other.0) && request.pade.is_none());
        let cure = others.find(|other| Self::of_kind(problem, other.0, request.order.min(n + 2)).is_ok());
        Err(refusal(problem, n, &stop, cure.map(|other| other.1)))
    }

    fn of_kind(problem: &'a Problem<'a>, kind: Components, order: usize) -> Result<Self, Failure> {
        let (mut recurrence, mut levels) = (Recurrence::new(&problem.equations, kind, 0), Vec::new());
        let mut growth = Growth::new(order, problem.request.symbolic);
        for n in 0..=order {
            recurrence.ring.allow(growth::for_next_level(recurrence.ring.spent()));
            let level = recurrence.components(n).map_err(|stop| match stop {
                Stop::TooLarge => Failure::TooLarge(growth.refusal(false)),
                _ => Failure::Missing(n, stop),
            })?;
            let terms = level.iter().map(|poly| poly.term_count()).sum();
            growth.record(terms, recurrence.ring.spent()).map_err(Failure::TooLarge)?;
            levels.push(level);
        }
        Ok(Self { problem, recurrence, levels, powers: None })
    }

    pub fn kind(&self) -> Components {
        self.recurrence.kind
    }

    /// The recurrence for the power series, if there is one, with this much more to spend.
    pub fn powers(&mut self, work: u64) -> Option<&mut Recurrence> {
        let recurrence = match self.kind() {
            Components::Taylor => &mut self.recurrence,
            _ if self.problem.obstacle_to_powers().is_some() => return None,
            _ => self.powers.get_or_insert_with(|| Recurrence::new(&self.problem.equations, Components::Taylor, 0)),
        };
        recurrence.ring.allow(work);
        Some(recurrence)
    }

    /// Adds levels while that is cheap, since more of them tell the radius better. Where most powers vanish, it takes
    /// more levels to see as many terms.
    pub fn extend(&mut self) {
        let ring = &mut self.recurrence.ring;
        ring.allow(growth::SIDE_BUDGET + ring.spent() / 2);
        let is_sparse = |levels: &[Vec<Rc<Poly>>]| {
            let terms = |field: usize| levels.iter().filter(|level| !level[field].is_zero()).count();
            levels.len() <= radius::HIGHEST_ORDER
                && (0..levels[0].len()).any(|field| terms(field) < radius::WANTED_ORDER)
        };
        while self.levels.len() <= radius::WANTED_ORDER.max(self.problem.request.order + 2)
            || (self.kind() == Components::Taylor && is_sparse(&self.levels))
        {
            let Ok(level) = self.recurrence.components(self.levels.len()) else { break };
            self.levels.push(level);
        }
    }

    /// By field, the components up to the order, in the variables of the text.
    pub fn formulas(&mut self) -> Result<Vec<Vec<Expr>>, Diagnostic> {
        self.recurrence.ring.allow(growth::BUDGET);
        let size =
            |forms: &Vec<Vec<Expr>>| forms.iter().flatten().fold(0, |sum: u64, form| sum.saturating_add(form.size()));
        self.presented().ok().filter(|forms| size(forms) <= growth::MOST_SYMBOLS).ok_or_else(|| {
            let message = format!(
                "the components would take more than {} million symbols to write",
                growth::MOST_SYMBOLS / 1_000_000
            );
            Diagnostic::error(message).help("lower the order")
        })
    }

    fn presented(&mut self) -> Outcome<Vec<Vec<Expr>>> {
        let (fields, levels) = (0..self.problem.fields().len(), &self.levels);
        let polys: Vec<&Poly> = fields.flat_map(|field| levels.iter().map(move |level| &*level[field])).collect();
        // Integrals of `sinh` and `cosh` are taken in exponentials, which a text that has none should not be given.
        let ring = &mut self.recurrence.ring;
        let holds = |test: fn(&Kind) -> bool| self.problem.formulas().any(|own| own.any(|node| test(node.kind())));
        let is_hyperbolic = holds(|kind| matches!(kind, Kind::Call(Function::Sinh | Function::Cosh, _)))
            && !holds(|kind| matches!(kind, Kind::Call(Function::Exp, _)));
        let restored = is_hyperbolic.then(|| polys.iter().map(|own| ring.in_hyperbolic_functions(own).ok()).collect());
        let restored: Option<Vec<Poly>> = restored.flatten();
        let forms = ring.present_alike(&restored.as_ref().map_or(polys, |own| own.iter().collect()))?;
        let of_field = |(field, forms): (usize, &[Expr])| {
            forms.iter().enumerate().map(|(n, form)| self.component(field, n, form)).collect()
        };
        Ok(forms.chunks(levels.len()).enumerate().map(of_field).collect())
    }

    /// A component that is just the data keeps the form that they were typed in, unless its waves would then be others.
    fn component(&self, field: usize, n: usize, form: &Expr) -> Expr {
        let own = &self.problem.fields()[field];
        let is_taylor = self.kind() == Components::Taylor;
        let typed = match is_taylor {
            true => own.data.get(n).filter(|_| n == 0 || (n == 1 && own.operator.alpha.is_none())),
            false if n > 0 => None,
            false => own.first.as_ref().or(own.data.first().filter(|_| own.data.len() == 1 && own.source.is_zero())),
        };
        let is_wave = |node: &Expr| matches!(node.kind(), Kind::Call(Function::Sin | Function::Cos, _));
        let has_other_waves = |typed: &Expr| typed.any(|node| is_wave(node) && !form.any(|own| own == node));
        let form = typed
            .filter(|typed| typed.size() <= form.size().saturating_add(2) && !has_other_waves(typed))
            .unwrap_or(form);
        let power = if is_taylor { Expr::time().pow(&self.problem.alpha()).powi(n as i64) } else { Expr::one() };
        self.problem.as_typed(&(form * power))
    }

    /// Level `n` of a field at places whose time counts from the start. A Taylor level lacks its power of time.
    pub fn level_values(&self, field: usize, n: usize, places: &[Place]) -> Vec<Sample> {
        self.recurrence.ring.values(&self.levels[n][field], &self.problem.constants, places)
    }

    /// What level `n` is multiplied by, at this time since the start.
    pub fn time_factor(&self, n: usize, elapsed: f64) -> f64 {
        if self.kind() == Components::Taylor { elapsed.powf(self.alpha() * n as f64) } else { 1.0 }
    }

    pub fn alpha(&self) -> f64 {
        self.problem.alpha().evaluate_constant(&self.problem.constants)
    }
}

fn refusal(problem: &Problem<'_>, n: usize, stop: &Stop, cure: Option<&str>) -> Diagnostic {
    let t = problem.variable();
    let (message, help) = match stop {
        Stop::NoIntegral(term) => {
            let term = problem.as_typed(term).brief(&problem.typed.names);
            let message =
                format!("component {n} needs the integral in {t} of `{term}`, for which no closed form was found");
            let help = match n {
                0 => "`solve` has no such limit",
                _ => "choose a simpler first component with `--start`, such as a constant, or use `solve`",
            };
            (message, help.to_owned())
        }
        _ if n == 0 => (
            "the data or the source are not defined at the start, or do not fit the equation there".to_owned(),
            format!("start at another value of {t}"),
        ),
        _ => (
            format!(
                "component {n} does not exist: at the start, the equation is on a jump, divides by zero, or takes a root \
                 or the logarithm of zero"
            ),
            format!("start at another value of {t}, or from other data"),
        ),
    };
    Diagnostic::error(message).help(cure.map_or(help, str::to_owned))
}
