//! Which formula gives each row: a field's equation, a wall's condition, or continuity across a joint.
//!
//! A wall's first condition takes the place of the equation at the wall's nodes, and its second at the nodes next to
//! them. A joint between two pieces has as many conditions as the field's order.

use std::ops::Range;

use burgers_ir::{Description, Differentiated, Entry, Jet, Op, TapeBuilder};

use super::Setting;
use super::formula::Formula;
use crate::eval::Binding;
use crate::grid::{MAX_AXES, order};
use crate::problem::constraints::{flux_across, own_order};
use crate::problem::imposed::Imposed;

/// An output of a formula at one of its nodes.
#[derive(Clone, Copy)]
pub struct Term {
    pub formula: usize,
    pub output: usize,
    pub local: usize,
}

/// A term, less another at a joint.
#[derive(Clone, Copy)]
pub struct Row {
    pub term: Term,
    pub less: Option<Term>,
}

impl Row {
    #[inline]
    pub fn terms(self) -> impl Iterator<Item = (f64, Term)> {
        [(1.0, self.term)].into_iter().chain(self.less.map(|term| (-1.0, term)))
    }

    /// Whether it is the field's own equation.
    #[inline]
    pub fn is_inner(&self) -> bool {
        self.term.formula == 0
    }
}

pub struct Rows {
    /// The equations stand first.
    pub formulas: Vec<Formula>,
    /// The number of the formula that has the equations with the chain rule applied throughout.
    pub pointwise: usize,
    pub jets: Vec<Jet>,
    /// By field, then by node.
    pub rows: Vec<Row>,
}

/// By field and axis, towards which wall its odd derivatives lean: 1 for the lower one, and -1 for the upper.
pub fn leans(setting: &Setting<'_>) -> Vec<[isize; MAX_AXES]> {
    let (description, grid) = (&*setting.instance.description, setting.grid);
    let lean = |field: usize, axis: usize| match grid.get(axis) {
        Some(nodes) if setting.is_sought(field) && own_order(description, field, axis) % 2 == 1 => {
            let own = setting.imposed.iter().filter(|imposed| (imposed.field, imposed.axis) == (field, axis));
            let surplus: isize = own.map(|imposed| 1 - 2 * imposed.side as isize).sum();
            if nodes.period.is_some() { 1 } else { surplus.signum() }
        }
        _ => 0,
    };
    (0..description.fields.len()).map(|field| std::array::from_fn(|axis| lean(field, axis))).collect()
}

/// What is the same on both sides of a joint: each derivative below the field's order, or the flux for the slope.
fn continuous(description: &Description, field: usize, axis: usize, derivative: usize) -> Differentiated {
    if let Some(flux) = flux_across(description, field, axis).filter(|_| derivative == 1) {
        return flux.clone();
    }
    let (jet, mut builder) = (Jet::field(field, order::along(axis, derivative)), TapeBuilder::default());
    let [values, partials] = [builder.push(Op::Jet(jet)), builder.number(1.0)].map(|node| builder.finish(&[node]));
    Differentiated { values, partials, entries: vec![Entry { output: 0, jet }], time_partials: None }
}

impl Rows {
    pub fn new(setting: &Setting<'_>, pieces: &[Vec<Range<usize>>], leans: &[[isize; MAX_AXES]]) -> Self {
        let (instance, grid, mut jets) = (setting.instance, setting.grid, Vec::new());
        let (description, points) = (&*instance.description, grid.shape().points());
        let mut formulas = Vec::new();
        for of in
            setting.takes_fluxes().then_some(&description.expanded.rate).into_iter().chain([&description.pointwise])
        {
            formulas.push(Formula::new(of, instance.binding(), grid, None, &mut jets));
        }
        let pointwise = formulas.len() - 1;
        let inner =
            |row: usize| Row { term: Term { formula: 0, output: row / points, local: row % points }, less: None };
        let mut rows: Vec<Row> = (0..description.fields.len() * points).map(inner).collect();
        // Where two claim a node, the one that is nearer to its own wall has it, and else the one that gives a value.
        let mut ranks = vec![usize::MAX; rows.len()];
        let mut claim =
            |of: &Differentiated, (field, axis): (usize, usize), at: &[usize], index: usize, rank: usize| {
                let (binding, formula) = (Binding { kernels: &[], ..instance.binding() }, formulas.len());
                formulas.extend(at.iter().map(|&at| Formula::new(of, binding, grid, Some((axis, at)), &mut jets)));
                for (local, point) in formulas[formula].points.iter().enumerate() {
                    let row = field * points + point + index * grid.stride(axis) - at[0] * grid.stride(axis);
                    let term = |formula: usize| Term { formula, output: 0, local };
                    if rank < ranks[row] {
                        (ranks[row], rows[row]) =
                            (rank, Row { term: term(formula), less: at.get(1).map(|_| term(formula + 1)) });
                    }
                }
            };
        for imposed in setting.imposed {
            let (last, depth) = (grid[imposed.axis].x.len() - 1, imposed.depth);
            let (index, rank) =
                ([depth, last - depth][imposed.side], 3 * depth + usize::from(imposed.condition.fixed.is_none()));
            claim(&imposed.condition.residual, (imposed.field, imposed.axis), &[imposed.side * last], index, rank);
        }
        for (axis, above) in
            pieces.iter().enumerate().flat_map(|(axis, own)| own[1..].iter().map(move |piece| (axis, piece.start)))
        {
            for (field, lean) in leans.iter().enumerate() {
                // An odd condition goes to the side that the field is carried to.
                for derivative in 0..own_order(description, field, axis) {
                    let (depth, is_above) = (derivative / 2, derivative.is_multiple_of(2) == (lean[axis] >= 0));
                    let (of, index) = (
                        continuous(description, field, axis, derivative),
                        if is_above { above + depth } else { above - 1 - depth },
                    );
                    claim(&of, (field, axis), &[above, above - 1], index, 3 * depth + 2);
                }
            }
        }
        let mut rows = Self { formulas, pointwise, jets, rows };
        rows.mend_corners(setting);
        rows
    }

    /// Where a field's rows at two walls hold conditions on another field, as a vorticity's do at no-slip walls, two of
    /// those repeat the others at the corner. That other field's equation takes their place.
    fn mend_corners(&mut self, setting: &Setting<'_>) {
        let (instance, grid, shape) = (setting.instance, setting.grid, setting.grid.shape());
        let lender = |imposed: &Imposed| {
            let mut read = imposed.condition.residual.entries.iter().filter_map(|entry| entry.jet.as_field());
            read.clone().next().filter(|_| imposed.depth == 0 && read.all(|field| field != imposed.field))
        };
        for (wall, output) in setting.imposed.iter().filter_map(|wall| Some((wall, lender(wall)?))) {
            let meets =
                |other: &&Imposed| other.field == wall.field && other.axis < wall.axis && lender(other).is_some();
            for other in setting.imposed.iter().filter(meets) {
                let (binding, formula) = (Binding { kernels: &[], ..instance.binding() }, self.formulas.len());
                let face = Some((wall.axis, shape.end(wall.axis, wall.side) as usize));
                self.formulas.push(Formula::new(&instance.description.pointwise, binding, grid, face, &mut self.jets));
                for (local, &point) in self.formulas[formula].points.iter().enumerate() {
                    if shape.node(point)[other.axis].abs_diff(shape.end(other.axis, other.side)) <= 1 {
                        let term = Term { formula, output, local };
                        self.rows[wall.field * shape.points() + point] = Row { term, less: None };
                    }
                }
            }
        }
    }
}
