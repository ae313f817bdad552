//! The modes of constant diffusion: on each axis, the eigenvectors of its matrix with the unknowns
//! that the walls set eliminated.
//!
//! A vector of modes is laid out as the state, with the modes of a line at the nodes that follow the equation.

use std::mem::take;
use std::ops::Range;

use burgers_ir::Source;

use super::StencilSystem;
use crate::grid::layout::Layout;
use crate::linear::band::{Band, Lu};
use crate::linear::diagonal::Diagonalization;
use crate::problem::diffusion::Diffusion;
use crate::simd::vector::Sum;
use crate::simd::{Buffer, level};
use crate::space::collocation::product::{AxisMatrix, Parts};
use crate::space::collocation::sheets::Sheets;
use crate::space::line::{Family, Line};
use crate::system::{Diagonalized, SolveError, System};

/// The diffusion of one field along one axis.
struct AxisModes {
    /// By node.
    eigenvalues: Vec<f64>,
    /// From values to modes, and back.
    transforms: [AxisMatrix; 2],
    /// The index of each unknown that a wall sets, and its weight in the diffusion at every node.
    wall_columns: Vec<(isize, Vec<f64>)>,
}

pub struct Modes {
    /// By field and axis.
    axes: Vec<Vec<AxisModes>>,
    eigenvalues: Buffer,
    /// What turns the walls' forcing of each mode into its lift; empty if their data are steady.
    lifting: Buffer,
    parts: Vec<Parts>,
    pub scratch: Buffer,
}

/// The nominal seconds of the eigenvectors of a line, over the cube of its nodes.
const EIGENVECTOR_COST: f64 = 1e-8;

const TO_MODES: usize = 0;
const TO_VALUES: usize = 1;

impl Modes {
    fn transform(&mut self, direction: usize, layout: &Layout, values: &mut [f64]) {
        for (field, axes) in self.axes.iter().enumerate() {
            for (axis, own) in axes.iter().enumerate() {
                let sheets = Sheets::whole((layout.row_start(field, 0), layout.row_spacing()), layout.shape, axis);
                sheets.split(&own.transforms[direction], level(), values, &mut self.parts);
                sheets.multiply(&own.transforms[direction], level(), &self.parts, values);
            }
        }
    }

    /// Overwrites the inner unknowns `r` with `(1 - γL)⁻¹ r`, and the rest with zeros.
    pub fn solve(&mut self, gamma: f64, layout: &Layout, r: &mut [f64]) {
        self.transform(TO_MODES, layout, r);
        r.iter_mut().zip(self.eigenvalues.iter()).for_each(|(mode, rate)| *mode /= 1.0 - gamma * rate.min(0.0));
        self.transform(TO_VALUES, layout, r);
    }

    /// The lift of a state that is zero but for the unknowns that the walls set.
    fn lift(&mut self, layout: &Layout, walls: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (field, axes) in self.axes.iter().enumerate() {
            for (axis, own) in axes.iter().enumerate() {
                for ((index, column), line) in
                    own.wall_columns.iter().flat_map(|wall| (0..layout.shape.lines(axis)).map(move |line| (wall, line)))
                {
                    let value = walls[layout.slot(field, axis, line as isize, *index)];
                    let nodes =
                        out[layout.slot(field, axis, line as isize, 0)..].iter_mut().step_by(layout.stride(axis));
                    nodes.zip(column).for_each(|(sum, weight)| *sum += weight * value);
                }
            }
        }
        self.transform(TO_MODES, layout, out);
        out.iter_mut().zip(self.lifting.iter()).for_each(|(mode, factor)| *mode *= factor);
    }
}

/// By a condition's number: each derivative across the wall that it reads, with its coefficient.
type WallTerms<'a> = &'a dyn Fn(usize) -> Vec<(usize, f64)>;

/// The diffusion along one line, and the conditions at its ends.
struct LineProblem {
    /// The nodes that follow the equation.
    evolving: Range<usize>,
    /// Among those, row by row, with the unknowns that the walls set eliminated.
    matrix: Vec<f64>,
    wall_columns: Vec<(isize, Vec<f64>)>,
}

impl StencilSystem {
    /// Readies the system for exponential steps. `false` if the diffusion has no basis of real modes.
    pub fn diagonalize(&mut self, diffusion: &[Diffusion]) -> bool {
        let terms_of = |index: usize| {
            let (residual, axis) = (&self.imposed[index].condition.residual, self.imposed[index].axis);
            let derivatives = residual.entries.iter().map(|entry| entry.jet.order[axis]);
            derivatives.zip(residual.partials.constants(&self.setting.instance.parameters)).collect()
        };
        self.modes = self.find_modes(diffusion, &terms_of).map(Box::new);
        let bounded = self.setting.grid.iter().filter(|nodes| nodes.period.is_none());
        self.info.work.seconds += bounded.map(|nodes| EIGENVECTOR_COST * nodes.x.len().pow(3) as f64).sum::<f64>();
        self.modes.is_some()
    }

    pub(super) fn find_modes(&self, diffusion: &[Diffusion], wall_terms: WallTerms<'_>) -> Option<Modes> {
        let (layout, grid, len) = (self.info.layout, &self.setting.grid, self.info.len);
        let (mut known, mut axes) = (Vec::<(Vec<f64>, Diagonalization)>::new(), Vec::new());
        let walls_move = self.walls.conditions.iter().any(|condition| condition.changes_in_time());
        let (mut eigenvalues, mut lifting) = (Buffer::zeros(len), Buffer::zeros(if walls_move { len } else { 0 }));
        for (field, diffusion) in diffusion.iter().enumerate() {
            let mut own = Vec::new();
            for (axis, nodes) in grid.iter().enumerate() {
                let LineProblem { evolving, matrix, wall_columns } =
                    self.line_problem(field, axis, diffusion, wall_terms)?;
                if known.iter().all(|(other, _)| *other != matrix) {
                    let found = match nodes.period {
                        Some(_) => Diagonalization::of_circulant(&matrix[..evolving.len()]),
                        None => Diagonalization::new(&matrix, evolving.len())?,
                    };
                    known.push((matrix.clone(), found));
                }
                let (size, found) = (nodes.x.len(), &known.iter().find(|(other, _)| *other == matrix)?.1);
                let embed = |inner: &Vec<f64>| {
                    let mut whole = vec![0.0; size * size];
                    for (node, row) in evolving.clone().zip(inner.chunks_exact(evolving.len())) {
                        whole[node * size..][evolving.clone()].copy_from_slice(row);
                    }
                    AxisMatrix::new(&whole, size, None, layout.shape.is_along_rows(axis))
                };
                let mut eigenvalues = vec![0.0; size];
                eigenvalues[evolving.clone()].copy_from_slice(&found.values);
                own.push(AxisModes {
                    eigenvalues,
                    transforms: [&found.inverse, &found.vectors].map(embed),
                    wall_columns,
                });
            }
            // About the rate of the longest wave. It stands in for that of the mean, which Neumann walls leave at zero.
            let slowest = grid.iter().zip(&diffusion.terms).flat_map(|(nodes, terms)| {
                terms
                    .iter()
                    .map(|&(derivative, coefficient)| coefficient.abs() / nodes.length().powi(derivative as i32))
            });
            let slowest = slowest.sum::<f64>().max(f64::MIN_POSITIVE);
            for node in layout.shape.nodes() {
                let rate: f64 = own.iter().zip(node).map(|(axis, index)| axis.eigenvalues[index as usize]).sum();
                let slot = layout.at(field, node);
                eigenvalues[slot] = rate + diffusion.reaction;
                lifting
                    .get_mut(slot)
                    .into_iter()
                    .for_each(|factor| *factor = eigenvalues[slot].abs().max(slowest).recip());
            }
            axes.push(own);
        }
        Some(Modes { axes, eigenvalues, lifting, parts: Vec::new(), scratch: Buffer::zeros(len) })
    }

    fn line_problem(
        &self,
        field: usize,
        axis: usize,
        diffusion: &Diffusion,
        wall_terms: WallTerms<'_>,
    ) -> Option<LineProblem> {
        let (own, terms) = (self.setting.scheme.along(axis), &diffusion.terms[axis]);
        let (line, closure) = (&own.line, own.closure(Source::Field(field)));
        // Wide closures have complex modes. Those of second-order differences are real, and precondition as well.
        let narrow = (!self.setting.scheme.is_collocation()).then(|| {
            // Diffusion on faces takes no derivative of the line.
            let highest = line.highest.max(2);
            let narrow = Line::new(line.nodes.clone(), Family::Differences { half: 1 }, highest);
            let closure = narrow.closure(closure.extra, highest);
            (narrow, closure)
        });
        let (line, closure) = narrow.as_ref().map_or((line, closure), |(line, closure)| (line, closure));
        let [first, last] = line.ends(closure);
        let place = |index: isize| (index - first) as usize;
        let row_of = |terms: &[(usize, f64)], node: usize| {
            let mut row = vec![0.0; place(last) + 1];
            for &(derivative, coefficient) in terms {
                line.for_each_weight(closure, derivative, node, |index, weight| {
                    row[place(index)] += coefficient * weight
                });
            }
            row
        };
        let walls = self.walls.conditions.iter().zip(0..);
        let walls: Vec<_> = walls.filter(|(wall, _)| (wall.field, wall.axis) == (field, axis)).collect();
        let is_set = |node: usize| usize::from(walls.iter().any(|(wall, _)| wall.index == node as isize));
        let (size, walls) = (line.len(), if terms.is_empty() { &[][..] } else { &walls[..] });
        let evolving = is_set(0)..size - is_set(size - 1);

        let (mut block, mut factors, mut conditions) = (Band::new(walls.len(), walls.len()), Lu::default(), Vec::new());
        for (row, &(wall, index)) in walls.iter().enumerate() {
            let weights = row_of(&wall_terms(index), wall.side * (size - 1));
            walls.iter().enumerate().for_each(|(column, (wall, _))| block.add(row, column, weights[place(wall.index)]));
            conditions.push(weights);
        }
        if !walls.is_empty() {
            factors.factor(&mut block).ok()?;
        }
        // By evolving node, how far the walls' unknowns fall when it rises.
        let follow = |node: usize| {
            let mut response: Vec<f64> = conditions.iter().map(|weights| weights[place(node as isize)]).collect();
            if !walls.is_empty() {
                factors.solve(&mut response);
            }
            response
        };
        let responses: Vec<Vec<f64>> = evolving.clone().map(follow).collect();
        let mut wall_columns: Vec<_> = walls.iter().map(|(wall, _)| (wall.index, vec![0.0; size])).collect();
        let mut matrix = Vec::with_capacity(evolving.len().pow(2));
        for node in evolving.clone() {
            let row = row_of(terms, node);
            wall_columns.iter_mut().for_each(|(index, column)| column[node] = row[place(*index)]);
            matrix.extend(evolving.clone().zip(&responses).map(|(other, response)| {
                let through_walls = wall_columns.iter().zip(response).map(|((_, column), share)| column[node] * share);
                row[place(other as isize)] - through_walls.sum::<f64>()
            }));
        }
        Some(LineProblem { evolving, matrix, wall_columns })
    }

    pub(super) fn count_transforms(&mut self, count: f64) {
        let layout = self.info.layout;
        let products =
            self.setting.grid.iter().map(|nodes| 2.0 * super::cost::product_cost(&self.setting.grid, nodes.x.len()));
        self.info.work.seconds +=
            count * 1e-9 * (layout.planes * layout.points()) as f64 * (2.0 + products.sum::<f64>());
    }

    /// Counts the work of this many transforms, and lends out the modes.
    fn with_modes<R>(&mut self, transforms: f64, work: impl FnOnce(&mut Self, &mut Modes) -> R) -> R {
        self.count_transforms(transforms);
        let mut modes = self.modes.take().expect("the system was diagonalized");
        let result = work(self, &mut modes);
        self.modes = Some(modes);
        result
    }
}

impl Diagonalized for StencilSystem {
    fn eigenvalues(&self) -> &[f64] {
        self.modes.as_ref().map_or(&[], |modes| &modes.eigenvalues)
    }

    fn modal_rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.rate(t, y, out)?;
        self.with_modes(1.0, |system, modes| modes.transform(TO_MODES, &system.info.layout, out));
        Ok(())
    }

    fn add_modes(&mut self, sum: Sum<'_>, y: &[f64], out: &mut [f64]) {
        sum.write_to(self.info.threads, out);
        self.with_modes(1.0, |system, modes| modes.transform(TO_VALUES, &system.info.layout, out));
        Sum::of(y).add_to(self.info.threads, out);
    }

    fn has_lift(&self) -> bool {
        self.modes.as_ref().is_some_and(|modes| !modes.lifting.is_empty())
    }

    fn lift(&mut self, t: f64, y: &[f64], [value, rate]: [&mut [f64]; 2]) -> Result<(), SolveError> {
        self.with_modes(3.0, |system, modes| {
            let (t, layout, mut walls) = (system.info.time(t), system.info.layout, take(&mut modes.scratch));
            // Only differences of the lift matter, so the inner unknowns may be any that stay the same.
            walls.copy_from_slice(y);
            let mut found = system.complete(t, &mut walls);
            modes.lift(&layout, &walls, value);
            rate.fill(0.0);
            found = found.and_then(|()| system.add_wall_rates(t, &walls, rate));
            walls.copy_from_slice(rate);
            modes.lift(&layout, &walls, rate);
            modes.scratch = walls;
            found
        })
    }
}
