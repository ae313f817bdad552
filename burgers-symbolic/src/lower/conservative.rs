//! The form for upwind schemes: face fluxes with their wave speeds, and biased slopes for the convection that is left.

use std::collections::{BTreeMap, BTreeSet};

use burgers_ir::{Entry, Form, MAX_AXES, Source};

use super::balance::Balances;
use super::convection::Transport;
use super::forms::{Draft, FaceDraft, Style, lone_axis};
use super::system::{Lowered, System};
use super::tapes::jet_of;
use crate::expr::{Expr, Function, Kind, Orders, Symbol};
use crate::model::jets;

/// The coefficient of one field's first derivative in another's equation, by row and column. Zeros are left out.
type Matrix = BTreeMap<(usize, usize), Expr>;

/// A transport in the equation of `row`, with what it adds to the coefficients of the fields' first derivatives.
struct Carried {
    row: usize,
    transport: Transport,
    jacobian: Matrix,
}

fn add_into<'a>(sum: &mut Matrix, entries: impl IntoIterator<Item = (&'a (usize, usize), Expr)>) {
    for (position, value) in entries {
        let total = sum.remove(position).map_or(value.clone(), |known| known + value);
        sum.extend((!total.is_zero()).then_some((*position, total)));
    }
}

/// Numbers are taken out, so that `-u` and `u` have one magnitude.
fn magnitude(value: &Expr) -> Expr {
    let (coefficient, rest) = value.split_coefficient();
    Expr::call(Function::Abs, Expr::number(coefficient)) * Expr::call(Function::Abs, rest)
}

/// The fields that `matrix` links with `field`, either way round.
fn block_of(matrix: &Matrix, field: usize) -> BTreeSet<usize> {
    let mut block = BTreeSet::from([field]);
    while let Some(&(row, column)) = matrix.keys().find(|(row, column)| block.contains(row) != block.contains(column)) {
        block.extend([row, column]);
    }
    block
}

/// A bound on the wave speeds in one block.
///
/// Without two-way links the speeds are the diagonal. Otherwise this is the Laguerre-Samuelson bound from the traces
/// of `A` and `A^2`: exact for two fields, valid for any hyperbolic system, and independent of the fields' units.
fn spectral_bound(matrix: &Matrix, block: &BTreeSet<usize>) -> Expr {
    let diagonal: Vec<Expr> =
        block.iter().map(|&field| matrix.get(&(field, field)).cloned().unwrap_or_else(Expr::zero)).collect();
    let above = matrix.iter().filter(|((row, column), _)| row < column && block.contains(row));
    let links = Expr::sum(above.filter_map(|(&(row, column), value)| Some(value * matrix.get(&(column, row))?)));
    if links.is_zero() {
        return diagonal
            .iter()
            .filter(|value| !value.is_zero())
            .map(magnitude)
            .reduce(Expr::maximum)
            .unwrap_or_else(Expr::zero);
    }
    let count = block.len() as i64;
    let mean = Expr::sum(diagonal.iter().cloned()) * Expr::ratio(1, count);
    let spread = Expr::sum(diagonal.iter().map(|value| (value - &mean).powi(2))) + Expr::integer(2) * links;
    magnitude(&mean) + magnitude(&(spread * Expr::ratio(count - 1, count))).sqrt()
}

/// The speed of `sqrt(u_x^2 + u_y^2)` is 0/0 on a plateau, where there is nothing to upwind.
fn zero_where_singular(speed: Expr) -> Expr {
    let divides = |node: &Expr| matches!(node.kind(), Kind::Power(base, exponent) if base.holds_field() && exponent.has_minus_sign());
    match speed.any(divides) {
        true => Expr::select(speed.clone(), true, Expr::integer(10).powi(200), speed, Expr::zero()),
        false => speed,
    }
}

fn is_never_negative(multiplier: &Expr) -> bool {
    multiplier.factors().iter().all(|factor| {
        let (base, exponent) = factor.base_and_exponent();
        base.is_one()
            || exponent.as_integer().is_none_or(|count| count % 2 == 0) && exponent.as_number().is_some()
            || matches!(base.kind(), Kind::Call(Function::Exp | Function::Abs | Function::Cosh | Function::Sech, _))
    })
}

impl System<'_> {
    pub fn conservative(&mut self) -> Lowered<Form> {
        let mut draft = Draft::new(Style::Conservative);
        let (mut rates, mut carried) = (Vec::new(), Vec::new());
        let mut slopes: [Matrix; MAX_AXES] = Default::default();
        let balances = self.balances()?;
        for row in 0..self.rows.len() {
            let rate = self.with_diffusive_fluxes(&balances.rates[row])?;
            let (transports, rest) = self.convection(&rate)?;
            for transport in transports {
                let jacobian = self.jacobian_row(&transport.flux, row, |orders| orders == Orders::NONE)?;
                carried.push(Carried { row, transport, jacobian: for_fields(&balances, jacobian) });
            }
            let rest = self.without_fluxes(&rest, row, &mut draft)?;
            for (axis, matrix) in slopes.iter_mut().enumerate() {
                matrix.append(&mut self.jacobian_row(&rest, row, |orders| lone_axis(orders) == Some(axis))?);
            }
            rates.push(with_slopes(&rest, 0, &mut draft));
        }
        self.charge(|budget| budget.spend((carried.len() as u64).pow(2)))?;
        for one in &carried {
            rates[one.row] = &rates[one.row] + face_terms(one, &balances.densities[one.row], &carried, &mut draft);
        }
        let (rates, slopes) = (balances.solve(rates), slopes.map(|slopes| for_fields(&balances, slopes)));
        let mut frozen = Vec::new();
        for (axis, slopes) in slopes.iter().enumerate() {
            for (field, speed) in gap_speeds(axis, slopes, &carried, self.rows.len()) {
                // On a ridge the mean slope is zero, and only the slopes on its two sides show how fast it moves.
                let [left, right] = [-1, 1].map(|lean| zero_where_singular(with_slopes(&speed, lean, &mut draft)));
                let speed = if left == right { left } else { Expr::maximum(left, right) };
                frozen.push((Entry { output: field, jet: draft.face_jet(FaceDraft::SlopeGap { axis, field }) }, speed));
            }
        }
        self.finish(draft, &rates, &frozen)
    }

    /// The derivatives of `expr` by the fields' jets of the chosen order.
    fn jacobian_row(&mut self, expr: &Expr, row: usize, is_chosen: impl Fn(Orders) -> bool) -> Lowered<Matrix> {
        let mut matrix = Matrix::new();
        for (field, orders) in
            jets(expr).filter(|&(field, orders)| is_chosen(orders) && jet_of(field, orders).as_field().is_some())
        {
            let partial = self.partial(expr, Symbol::Field(field, orders))?;
            matrix.extend((!partial.is_zero()).then_some(((row, field), partial)));
        }
        Ok(matrix)
    }
}

/// From coefficients in the equations of the densities, those in the equations of the fields.
fn for_fields(balances: &Balances, matrix: Matrix) -> Matrix {
    if balances.are_of_fields() {
        return matrix;
    }
    let (columns, mut solved): (BTreeSet<usize>, _) =
        (matrix.keys().map(|(_, column)| *column).collect(), Matrix::new());
    for column in columns {
        let entries =
            (0..balances.rates.len()).map(|row| matrix.get(&(row, column)).cloned().unwrap_or_else(Expr::zero));
        let entries = balances.solve(entries.collect()).into_iter().enumerate();
        solved.extend(entries.filter(|(_, value)| !value.is_zero()).map(|(row, value)| ((row, column), value)));
    }
    solved
}

/// With each first derivative biased to the left, centred, or biased to the right, as `lean` is -1, 0 or 1.
fn with_slopes(expr: &Expr, lean: i64, draft: &mut Draft) -> Expr {
    expr.rewrite(|node| match node.as_symbol() {
        Some(Symbol::Field(field, orders)) if jet_of(field, orders).source == Source::Field(field) => {
            let axis = lone_axis(orders)?;
            let mean = draft.face(FaceDraft::MeanSlope { axis, field });
            Some(if lean == 0 {
                mean
            } else {
                mean + Expr::integer(lean) * draft.face(FaceDraft::SlopeGap { axis, field })
            })
        }
        _ => (!node.holds_field()).then(|| node.clone()),
    })
}

/// `m*(f)_x` in faces whose multipliers are negative. Where `m` may change sign there is one face for each sign,
/// since a flux with `sign(m)` in it would jump.
fn face_terms(one: &Carried, density: &Expr, all: &[Carried], draft: &mut Draft) -> Expr {
    let Transport { axis, multiplier, flux } = &one.transport;
    let alike = all.iter().filter(|other| other.transport.axis == *axis && other.transport.multiplier == *multiplier);
    let mut matrix = Matrix::new();
    add_into(&mut matrix, alike.flat_map(|other| &other.jacobian).map(|(position, value)| (position, value.clone())));
    let speed = spectral_bound(&matrix, &block_of(&matrix, one.row));
    let mut face = |flux: Expr| {
        draft.face(FaceDraft::Convective { axis: *axis, density: density.clone(), flux, speed: speed.clone() })
    };
    let against = face(Expr::sum(flux.terms().iter().map(|term| -term)));
    if is_never_negative(multiplier) {
        return -(multiplier * against);
    }
    Expr::minimum(Expr::zero(), multiplier.clone()) * face(flux.clone())
        - Expr::maximum(Expr::zero(), multiplier.clone()) * against
}

/// The fields whose waves along `axis` the faces do not damp in full, each with a bound on their speed.
fn gap_speeds(axis: usize, slopes: &Matrix, carried: &[Carried], fields: usize) -> Vec<(usize, Expr)> {
    let carried: Vec<&Carried> = carried.iter().filter(|one| one.transport.axis == axis).collect();
    if slopes.is_empty() && carried.iter().all(|one| one.transport.multiplier == carried[0].transport.multiplier) {
        return Vec::new();
    }
    let mut whole = slopes.clone();
    for one in &carried {
        add_into(
            &mut whole,
            one.jacobian.iter().map(|(position, value)| (position, value * &one.transport.multiplier)),
        );
    }
    let speed = |field: usize| {
        let block = block_of(&whole, field);
        let is_two_way = whole
            .keys()
            .any(|&(row, column)| row != column && block.contains(&row) && whole.contains_key(&(column, row)));
        let multipliers: BTreeSet<&Expr> =
            carried.iter().filter(|one| block.contains(&one.row)).map(|one| &one.transport.multiplier).collect();
        match is_two_way && (multipliers.len() > 1 || slopes.keys().any(|(row, _)| block.contains(row))) {
            true => Some(spectral_bound(&whole, &block)),
            false => slopes.get(&(field, field)).map(magnitude),
        }
    };
    (0..fields).filter_map(|field| Some((field, speed(field)?))).collect()
}
