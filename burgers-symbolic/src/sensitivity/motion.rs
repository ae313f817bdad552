//! How the points of space and time move with a constant, so that walls, the start and jumps stay on theirs.

use std::collections::BTreeMap;

use burgers_grammar::Span;

use super::switches::{jumps, staircases, zeros};
use super::tangent::{BY_DIFFERENCES, Tangent};
use super::{Derived, formulas};
use crate::expr::{Expr, Symbol, Variable, vanishes};

/// A polynomial through more places swings too far between them.
const MOST_PLACES: usize = 8;

/// The velocity along each variable that has one: a polynomial in that variable alone.
#[derive(Default)]
pub(super) struct Motion(BTreeMap<Variable, Expr>);

impl Motion {
    pub fn moves(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn velocity(&self, variable: Variable) -> Expr {
        self.0.get(&variable).cloned().unwrap_or_else(Expr::zero)
    }

    pub fn slope(&self, variable: Variable) -> Expr {
        self.velocity(variable).partial(variable.into())
    }

    /// `tangent` has no motion yet.
    pub fn find(tangent: &mut Tangent<'_>) -> Derived<Self> {
        let model = tangent.model;
        let mut places = BTreeMap::<Variable, Vec<(Expr, &Span)>>::new();
        for (axis, range) in model.axes.iter().enumerate().filter_map(|(axis, own)| Some((axis, own.range.as_ref()?))) {
            places.insert(Variable::Axis(axis), range.ends.iter().map(|end| (end.clone(), &range.span)).collect());
        }
        places.extend(model.time.iter().map(|time| (Variable::Time, vec![(time.ends[0].clone(), &time.span)])));
        let mut others = Vec::new();
        for (formula, span) in formulas(model) {
            others.extend(staircases(&formula).into_iter().map(|argument| (argument, span)));
            for level in jumps(&formula) {
                let fixed = |(&variable, _): (&Variable, _)| {
                    Some((
                        variable,
                        zeros(&level, variable.into()).filter(|zeros| zeros.iter().all(Expr::is_constant))?,
                    ))
                };
                match places.iter().find_map(fixed) {
                    Some((variable, zeros)) => {
                        places.entry(variable).or_default().extend(zeros.into_iter().map(|zero| (zero, span)))
                    }
                    None => others.push((level, span)),
                }
            }
        }
        let mut motion = Self::default();
        for (variable, places) in places {
            let velocity = through(tangent, variable, &places)?;
            motion.0.extend((!velocity.is_zero()).then_some((variable, velocity)));
        }
        tangent.motion = motion;
        for (level, span) in others {
            if !vanishes(&tangent.of(&level, span)?) {
                let fault = match level.holds_field() {
                    true => "this jumps where a field passes a threshold, and the constant shifts that place",
                    false => "it shifts a jump in this that is not at one value of one variable",
                };
                return Err(tangent.refusal(span, fault, &format!("smooth the jump with `tanh`, or {BY_DIFFERENCES}")));
            }
        }
        Ok(std::mem::take(&mut tangent.motion))
    }
}

/// The polynomial that has each place's own velocity there, in Newton's form.
fn through(tangent: &mut Tangent<'_>, variable: Variable, places: &[(Expr, &Span)]) -> Derived<Expr> {
    let (model, symbol, values) = (tangent.model, Symbol::from(variable), tangent.model.values());
    let is_periodic = matches!(variable, Variable::Axis(axis) if model.axes[axis].periodic);
    let (mut velocity, mut nodes) = (Expr::zero(), Vec::<&Expr>::new());
    let is_same = |a: &Expr, b: &Expr| {
        let [a, b] = [a, b].map(|side| side.evaluate_constant(&values));
        (a - b).abs() <= 1e-12 * a.abs().max(b.abs())
    };
    for (place, span) in places {
        let (wanted, present) = (tangent.of(place, span)?, velocity.replace(symbol, place));
        if nodes.iter().any(|node| is_same(node, place)) {
            if !is_same(&wanted, &present) {
                let fault = "it parts a jump from a wall, the start or another jump at the same place";
                return Err(tangent.refusal(span, fault, "give the constant a value at which they are apart"));
            }
            continue;
        }
        let gap = wanted - present;
        if !vanishes(&model.resolve(&gap)) {
            if nodes.len() >= if is_periodic { 2 } else { MOST_PLACES } {
                let fault = match is_periodic {
                    true => "it shifts a jump along a periodic axis".to_owned(),
                    false => format!("it shifts one of more than {MOST_PLACES} jumps and ends along one variable"),
                };
                return Err(tangent.refusal(span, &fault, BY_DIFFERENCES));
            }
            let basis = nodes.iter().map(|&node| (Expr::symbol(symbol) - node) / (place - node));
            velocity = velocity + gap * Expr::product(basis);
        }
        nodes.push(place);
    }
    Ok(velocity)
}
