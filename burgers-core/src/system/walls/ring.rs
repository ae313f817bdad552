//! The conditions of a plane or a box as one band, for when derivatives along a wall couple its nodes.
//!
//! Taken by anti-diagonals, the nodes of all walls stand close to their neighbours. Two conditions that set the
//! same corner are added, each over its cell's width, as their fluxes would be in the corner's balance.

use std::collections::BTreeMap;

use super::WallJacobian;
use super::row::BoundaryRow;
use crate::grid::GridLine;
use crate::linear::band::{Band, Lu};
use crate::space::scheme::Scheme;
use crate::system::SolveError;

/// One condition on one line.
struct Equation {
    condition: usize,
    line: usize,
    /// Where its residual stands in the tail, and its unknown in the band.
    row: usize,
    place: usize,
    inverse_width: f64,
    /// The partial derivative, the place and the weight of each unknown that it reads.
    terms: Vec<(usize, usize, f64)>,
}

pub struct Ring {
    equations: Vec<Equation>,
    /// By place.
    slots: Vec<usize>,
    band: Band,
    /// How far from the diagonal a row of the band reaches.
    pub reach: usize,
    update: Vec<f64>,
}

/// A ring at one state.
#[derive(Clone, Default)]
pub struct RingFactors {
    lu: Lu,
    /// What each equation, and then each row of the band, was multiplied by.
    weights: Vec<f64>,
    scales: Vec<f64>,
}

impl Ring {
    pub fn new(conditions: &[BoundaryRow], scheme: &Scheme) -> Self {
        let each = |is_dirichlet: bool| {
            let own = conditions.iter().enumerate().filter(move |(_, own)| own.is_dirichlet == is_dirichlet);
            own.flat_map(|(index, own)| (0..own.lines).map(move |line| (index, own, line)))
        };
        let diagonal = |own: &BoundaryRow, line: usize| {
            let (shape, axis) = (scheme.layout.shape, own.axis);
            let node = GridLine { axis, origin: shape.line_origin(axis, line) }.node(shape.end(axis, own.side));
            scheme.each_axis().map(|(axis, along)| along.line.position(node[axis], 0)).sum::<usize>()
        };
        let mut places: BTreeMap<usize, usize> =
            each(false).map(|(_, own, line)| (own.slot(line), diagonal(own, line))).collect();
        each(true).for_each(|(_, own, line)| _ = places.remove(&own.slot(line)));
        let mut slots: Vec<usize> = places.keys().copied().collect();
        slots.sort_by_key(|slot| places[slot]);
        places = slots.iter().enumerate().map(|(place, &slot)| (slot, place)).collect();
        let equation = |(condition, own, line): (usize, &BoundaryRow, usize)| {
            let (place, nodes, mut terms) =
                (*places.get(&own.slot(line))?, &scheme.along(own.axis).line.nodes, Vec::new());
            for (entry, jet) in own.jets[..own.partial_count].iter().enumerate() {
                own.for_each_weight(jet, &scheme.layout, line, |slot, weight| {
                    terms.extend(places.get(&slot).map(|&place| (entry, place, weight)));
                });
            }
            let inverse_width = nodes.spacing(own.side * (nodes.x.len() - 1)).recip();
            Some(Equation { condition, line, row: own.first_row + line, place, inverse_width, terms })
        };
        let equations: Vec<Equation> = each(false).filter_map(equation).collect();
        let reaches = equations.iter().flat_map(|own| own.terms.iter().map(|(_, place, _)| place.abs_diff(own.place)));
        let reach = reaches.max().unwrap_or(0);
        Self { band: Band::new(slots.len(), reach), reach, update: vec![0.0; slots.len()], equations, slots }
    }

    pub fn factor(&mut self, conditions: &[BoundaryRow], jacobian: &mut WallJacobian) -> Result<(), SolveError> {
        self.band.clear();
        jacobian.ring.weights.clear();
        for equation in &self.equations {
            let own = &conditions[equation.condition];
            let value = |&(entry, _, weight): &(usize, usize, f64)| {
                weight * jacobian.partial(equation.condition, own.lines, entry, equation.line)
            };
            let across = equation
                .terms
                .iter()
                .filter(|&&(entry, place, _)| place == equation.place && own.jets[entry].tangential == 0);
            let weight = equation.inverse_width.copysign(across.map(value).sum());
            equation.terms.iter().for_each(|term| self.band.add(equation.place, term.1, weight * value(term)));
            jacobian.ring.weights.push(weight);
        }
        jacobian.ring.scales.clear();
        jacobian.ring.scales.extend((0..self.slots.len()).map(|row| self.band.normalize_row(row)));
        jacobian.ring.lu.factor(&mut self.band).map_err(|_| SolveError::Walls)
    }

    /// Solves for the residuals in `rows`. Returns the largest update, relative to the values on the walls.
    pub fn correct(&mut self, factors: &RingFactors, rows: &[f64], values: &mut [f64]) -> f64 {
        self.update.fill(0.0);
        for (equation, weight) in self.equations.iter().zip(&factors.weights) {
            self.update[equation.place] += factors.scales[equation.place] * weight * rows[equation.row];
        }
        factors.lu.solve(&mut self.update);
        let (mut change, mut size) = (0.0_f64, f64::MIN_POSITIVE);
        for (&slot, update) in self.slots.iter().zip(&self.update) {
            values[slot] += update;
            (change, size) = (change.max(update.abs().min(f64::INFINITY)), size.max(values[slot].abs()));
        }
        (change / size).min(f64::INFINITY)
    }
}
