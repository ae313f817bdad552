//! A complex statement as two real ones.

use super::SUFFIXES;
use crate::expr::{Expr, Orders, Symbol, vanishes};
use crate::model::boundary::Placed;
use crate::model::equations::{Linear, Sides, jets};
use crate::model::errors::{Read, Reported};
use crate::model::reader::Reader;
use crate::model::{Model, Output};

impl Sides {
    fn residual(&self) -> Expr {
        &self.left - &self.right
    }

    fn jets(&self) -> impl Iterator<Item = (usize, Orders)> {
        jets(&self.left).chain(jets(&self.right))
    }
}

impl Reader<'_> {
    /// The parts of a statement that say anything. It fails, with no error, if that makes a real field complex.
    pub fn real_statements(&mut self, sides: Sides) -> Read<Vec<Sides>> {
        if !(self.is_complex(&sides.left) || self.is_complex(&sides.right)) {
            return Ok(vec![sides]);
        }
        let [left, right] = [&sides.left, &sides.right].map(|side| self.parts(side, &sides.span));
        let pairs = left?.both().into_iter().zip(right?.both());
        let mut parts: Vec<Sides> =
            pairs.map(|(left, right)| Sides { left, right, span: sides.span.clone() }).collect();
        // Equal fields are a period, whose places are noted elsewhere.
        let is_idle =
            |part: &Sides| vanishes(&part.residual()) && !part.left.as_symbol().is_some_and(|own| own.dependence().jet);
        parts.retain(|part| !is_idle(part));
        match &parts[..] {
            [] => Ok(vec![Sides { left: Expr::zero(), right: Expr::zero(), ..sides }]),
            [_] => Ok(parts),
            _ => self.require_complex(&sides).map(|()| parts),
        }
    }

    /// Notes that the fields which a statement is about are complex: those with the highest derivative.
    fn require_complex(&mut self, sides: &Sides) -> Read<()> {
        let (names, complex) = (&self.scope.names.fields, &mut self.scope.complex);
        let all: Vec<(usize, Orders)> = sides.jets().filter(|jet| jet.0 < names.len()).collect();
        let highest = all.iter().map(|(_, orders)| (orders.time, orders.total())).max();
        let is_subject = |(_, orders): &(usize, Orders)| Some((orders.time, orders.total())) == highest;
        let on_left: Vec<_> = jets(&sides.left).filter(|jet| jet.0 < names.len()).filter(is_subject).collect();
        let subjects = if on_left.is_empty() { all.into_iter().filter(is_subject).collect() } else { on_left };
        let subjects: Vec<&str> = subjects.iter().map(|(field, _)| names[*field].as_str()).collect();
        if subjects.is_empty() || subjects.iter().any(|name| complex.typed_field(name) != *name) {
            return Ok(());
        }
        complex.found.extend(subjects.into_iter().map(str::to_owned));
        Err(Reported)
    }

    /// Splits each equation, and says whether all could be.
    pub fn split_equations(&mut self, equations: &mut Vec<Sides>) -> bool {
        let split: Vec<_> = std::mem::take(equations).into_iter().map(|sides| self.real_statements(sides)).collect();
        equations
            .extend(split.iter().flatten().flat_map(|parts| solved_for_rates(parts).unwrap_or_else(|| parts.clone())));
        split.iter().all(Result::is_ok)
    }

    pub fn split_conditions(&mut self, conditions: &mut Vec<Placed>) {
        for (sides, places) in std::mem::take(conditions) {
            conditions.extend(self.real_statements(sides).into_iter().flatten().map(|part| (part, places.clone())));
        }
    }

    /// Each output that is complex becomes `E_re` and `E_im`.
    pub fn split_outputs(&mut self, model: &mut Model) {
        for output in std::mem::take(&mut model.outputs) {
            match self.is_complex(&output.value).then(|| self.parts(&output.value, &output.span)) {
                None => model.outputs.push(output),
                Some(Ok(parts)) if parts.im.is_zero() => model.outputs.push(Output { value: parts.re, ..output }),
                Some(parts) => {
                    let named =
                        |(value, suffix)| Output { name: format!("{}{suffix}", output.name), value, ..output.clone() };
                    model
                        .outputs
                        .extend(parts.into_iter().flat_map(|parts| parts.both().into_iter().zip(SUFFIXES)).map(named));
                }
            }
        }
    }
}

/// A complex factor on the time derivative puts both of its parts in both equations. Cramer's rule parts them.
fn solved_for_rates(parts: &[Sides]) -> Option<Vec<Sides>> {
    let [first, second] = parts else { return None };
    let order = first.jets().map(|(_, orders)| orders.time).max().filter(|&order| order > 0)?;
    let is_rate = |symbol| matches!(symbol, Symbol::Field(_, orders) if orders.time == order);
    let [first_row, second_row] = [first, second].map(|own| Linear::of(&own.residual(), &is_rate));
    let (Linear { coefficients: upper, rest: e }, Linear { coefficients: lower, rest: f }) = (first_row?, second_row?);
    let ([(x, a), (y, b)], [(other_x, c), (other_y, d)]) = (&Vec::from_iter(upper)[..], &Vec::from_iter(lower)[..])
    else {
        return None;
    };
    let solved = |rate: &Symbol, numerator: Expr| Sides {
        left: Expr::symbol(*rate),
        right: numerator / (a * d - b * c),
        span: first.span.clone(),
    };
    (x == other_x && y == other_y).then(|| vec![solved(x, b * &f - d * &e), solved(y, c * &e - a * &f)])
}
