//! A right-hand side on the nodes of the elements, and its exact derivative by their values and their edges.
//!
//! Inside an element, derivatives are those of its polynomial. At an edge, the highest derivative also takes the jump of
//! the one below it, spread over the edge's quadrature weight. That is the Galerkin method with a lumped mass matrix,
//! for an equation in any form: it keeps the flux continuous, also where a coefficient jumps.

use burgers_ir::{Differentiated, Face, Form, Jet, Op, Source, Tape, VALUE};

use super::cells::Cells;
use crate::eval::sweep::{Bank, Region, Tap, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points, with_inputs};
use crate::grid::layout::Planes;
use crate::problem::imposed::Imposed;
use crate::simd::{level, with_simd};
use crate::space::elements::basis::{BASIS, DEGREE, END_WEIGHT, NODES, Nodal};
use crate::space::elements::positions;

/// The value, and two derivatives.
const ORDERS: usize = 3;

/// The columns of an element's Jacobian: the nodes of each field, then its two edges, then time.
#[derive(Clone, Copy)]
pub struct Columns {
    pub fields: usize,
}

impl Columns {
    #[inline(always)]
    pub fn edge(self, side: usize) -> usize {
        self.fields * NODES + side
    }

    #[inline(always)]
    pub fn time(self) -> usize {
        self.fields * NODES + 2
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.fields * NODES + 3
    }
}

/// A derivative of a field or, numbered after the fields, of a flux.
#[derive(Clone, Copy)]
struct Input {
    source: usize,
    order: usize,
}

impl Input {
    #[inline(always)]
    fn plane(self) -> usize {
        self.source * ORDERS + self.order
    }

    #[inline(always)]
    fn lower(self) -> Self {
        Self { order: self.order - 1, ..self }
    }
}

/// A tape with its outputs.
struct Evaluated {
    evaluator: Evaluator,
    outputs: Planes,
}

impl Evaluated {
    #[inline(always)]
    fn run(&mut self, pass: Pass, inputs: &Planes, elements: usize) {
        let region = Region::whole([1, elements * NODES]);
        self.evaluator.run_on(region, pass, &prepared(inputs), self.outputs.sink());
    }

    #[inline(always)]
    fn nodal(&self, output: usize, element: usize) -> Nodal {
        Nodal::read(self.outputs.row(output, 0), element)
    }
}

/// Formulas with all their partial derivatives.
struct Formula {
    values: Evaluated,
    partials: Evaluated,
    /// The output and the input of each partial.
    entries: Vec<(usize, Input)>,
    by_time: Option<Evaluated>,
    /// The values as a series in the place, whose first term is the derivative by it.
    by_place: Option<Evaluated>,
}

impl Formula {
    fn outputs(&self) -> usize {
        self.values.outputs.layout.planes
    }

    fn differentiate(&mut self, t: f64, inputs: &Planes, unit_place: &Planes, elements: usize) {
        for formula in [Some(&mut self.partials), self.by_time.as_mut()].into_iter().flatten() {
            formula.run(Pass::Value(t), inputs, elements);
            formula.outputs.drop_non_finite();
        }
        if let Some(series) = &mut self.by_place {
            for (level, inputs) in [inputs, unit_place].into_iter().enumerate() {
                series.run(Pass::Series { t, unit: 0.0, level, levels: 2 }, inputs, elements);
            }
            series.outputs.drop_non_finite();
        }
    }

    /// Adds `weight` times the derivatives by the explicit time and place. The nodes move in proportion with the edges.
    #[inline(always)]
    fn add_explicit(
        &self,
        output: usize,
        element: usize,
        weight: f64,
        columns: Columns,
        mut add: impl FnMut(usize, Nodal),
    ) {
        if let Some(by_time) = &self.by_time {
            add(columns.time(), by_time.nodal(output, element) * weight);
        }
        if let Some(by_place) = &self.by_place {
            for side in 0..2 {
                add(columns.edge(side), by_place.nodal(output, element) * BASIS.hats[side] * weight);
            }
        }
    }
}

pub struct Operator {
    columns: Columns,
    rate: Formula,
    fluxes: Vec<Formula>,
    /// The highest derivative that is taken of each source.
    highest: Vec<usize>,
    /// Each input, then the place.
    inputs: Planes,
    unit_place: Planes,
    reads_place: bool,
    /// By plane, then by the element above an edge: what the jump there adds to the input.
    lifts: Vec<Vec<f64>>,
    /// By flux, then by column: the derivative of the flux in one element.
    flux_tangents: Vec<Nodal>,
}

/// What an [`Operator`] evaluates.
pub struct Terms<'a> {
    rate: &'a Differentiated,
    /// The fluxes that the rate differentiates, then those whose divergence it reads as a face.
    fluxes: Vec<&'a Differentiated>,
    fields: usize,
    wall_jets: Vec<Jet>,
}

impl<'a> Terms<'a> {
    /// `rate` reads the fluxes and the faces of `form`.
    pub fn new(form: &'a Form, rate: &'a Differentiated, imposed: &[Imposed]) -> Self {
        let diffusive = form.faces.iter().map(|face| match face {
            Face::Diffusive { flux, .. } => flux,
            _ => unreachable!("only the conservative form upwinds"),
        });
        let fluxes = std::iter::once(&form.fluxes).chain(diffusive).collect();
        let wall_jets = imposed.iter().flat_map(|imposed| imposed.condition.residual.values.jets()).collect();
        Self { fluxes, wall_jets, ..Self::pointwise(rate) }
    }

    pub fn pointwise(rate: &'a Differentiated) -> Self {
        Self { rate, fluxes: Vec::new(), fields: rate.values.outputs.len(), wall_jets: Vec::new() }
    }

    fn input(&self, jet: Jet) -> Input {
        match jet.source {
            Source::Field(field) => Input { source: field, order: jet.order[0] },
            Source::Flux(flux) => Input { source: self.fields + flux, order: jet.order[0] },
            Source::Face(face) => Input { source: self.fields + self.fluxes[0].values.outputs.len() + face, order: 1 },
        }
    }

    pub fn formulas(&self) -> impl Iterator<Item = &'a Differentiated> {
        std::iter::once(self.rate).chain(self.fluxes.iter().copied())
    }

    /// The highest derivative of each field and flux that is read.
    pub fn highest_derivatives(&self) -> Vec<usize> {
        let fluxes = self.fluxes.iter().map(|flux| flux.values.outputs.len()).sum::<usize>();
        let mut highest = vec![1; self.fields + fluxes];
        for jet in self.formulas().flat_map(|formula| formula.values.jets()).chain(self.wall_jets.iter().copied()) {
            let Input { source, order } = self.input(jet);
            highest[source] = highest[source].max(order);
        }
        highest
    }
}

impl Operator {
    /// With room for `capacity` elements.
    pub fn new(terms: &Terms<'_>, binding: Binding<'_>, capacity: usize) -> Self {
        let (highest, nodes) = (terms.highest_derivatives(), vec![0.0; capacity * NODES]);
        let (points, place_plane) = (Points::tensor([(0, &nodes[..])]), highest.len() * ORDERS);
        // The nodes move, so the place is an input like any jet.
        let place = Jet::field(highest.len(), VALUE);
        let evaluated = |tape: &Tape| {
            let tape = with_inputs(tape, |op| if let Op::Coordinate(_) = op { Op::Jet(place) } else { op });
            let tap = |jet| Tap { bank: Bank::Prepared, plane: terms.input(jet).plane() };
            Evaluated {
                evaluator: Evaluator::new(&tape, binding, &points, tap),
                outputs: points.planes(tape.outputs.len()),
            }
        };
        let formula = |formula: &Differentiated| Formula {
            values: evaluated(&formula.values),
            partials: evaluated(&formula.partials),
            entries: formula.entries.iter().map(|entry| (entry.output, terms.input(entry.jet))).collect(),
            by_time: formula.time_partials.as_ref().map(evaluated),
            by_place: formula.values.dependence().space.then(|| evaluated(&formula.values)),
        };
        let (columns, mut unit_place) = (Columns { fields: terms.fields }, points.planes(place_plane + 1));
        unit_place.row_mut(place_plane, 0).fill(1.0);
        Self {
            columns,
            rate: formula(terms.rate),
            fluxes: terms
                .fluxes
                .iter()
                .filter(|flux| !flux.values.outputs.is_empty())
                .map(|flux| formula(flux))
                .collect(),
            inputs: points.planes(place_plane + 1),
            unit_place,
            reads_place: terms.formulas().any(|formula| formula.values.dependence().space),
            lifts: vec![vec![0.0; capacity]; place_plane],
            flux_tangents: vec![Nodal::default(); (highest.len() - terms.fields) * columns.count()],
            highest,
        }
    }

    /// A derivative of a field, as last evaluated.
    #[inline(always)]
    pub fn jet(&self, field: usize, order: usize, element: usize) -> Nodal {
        Nodal::read(self.inputs.row(Input { source: field, order }.plane(), 0), element)
    }

    /// The right-hand side as last evaluated. The two sides of an edge are not yet averaged.
    #[inline(always)]
    pub fn rate(&self, field: usize, element: usize) -> Nodal {
        self.rate.values.nodal(field, element)
    }

    /// The derivative of a field's rate by its own jet of this order, as last differentiated.
    pub fn own_partial(&self, field: usize, order: usize, element: usize) -> Option<Nodal> {
        let is_own = |&(output, input): &(usize, Input)| (output, input.source, input.order) == (field, field, order);
        self.rate.entries.iter().position(is_own).map(|entry| self.rate.partials.nodal(entry, element))
    }

    /// `values` are by element, then by field.
    pub fn evaluate(&mut self, t: f64, cells: &Cells, values: &[f64]) {
        let (fields, count) = (self.columns.fields, cells.count());
        for field in 0..fields {
            differentiate(&mut self.inputs, field, self.highest[field], cells, &values[field * NODES..], fields);
        }
        if self.reads_place {
            let places = self.inputs.row_mut(self.highest.len() * ORDERS, 0);
            (0..count).for_each(|element| positions(&cells.edges, element).write(places, element));
        }
        let mut source = fields;
        for flux in &mut self.fluxes {
            flux.values.run(Pass::Value(t), &self.inputs, count);
            for output in 0..flux.outputs() {
                differentiate(
                    &mut self.inputs,
                    source,
                    self.highest[source],
                    cells,
                    flux.values.outputs.row(output, 0),
                    1,
                );
                source += 1;
            }
        }
        for (source, &highest) in self.highest.iter().enumerate() {
            for input in
                (1..=highest).rev().map(|order| Input { source, order }).filter(|&input| is_lifted(input, fields))
            {
                lift(&mut self.inputs, input, cells, &mut self.lifts[input.plane()]);
            }
        }
        self.rate.values.run(Pass::Value(t), &self.inputs, count);
    }

    /// Takes the partial derivatives at the state last evaluated.
    pub fn differentiate(&mut self, t: f64, cells: &Cells) {
        for formula in self.fluxes.iter_mut().chain([&mut self.rate]) {
            formula.differentiate(t, &self.inputs, &self.unit_place, cells.count());
        }
    }

    /// Adds `weight` times an element's width times the derivative of its rates to `block`, which is by column, then by
    /// field. The rows of an edge hold this element's part alone.
    pub fn add_jacobian(&mut self, cells: &Cells, element: usize, weight: f64, block: &mut [Nodal]) {
        if !self.fluxes.is_empty() {
            self.differentiate_fluxes(cells, element);
        }
        let (columns, fields, width) = (self.columns, self.columns.fields, cells.widths[element]);
        with_simd!(level(), simd => {
            for (entry, &(output, input)) in self.rate.entries.iter().enumerate() {
                let (partial, mut ends) = (self.rate.partials.nodal(entry, element), Nodal::default());
                for side in (0..2).filter(|_| is_lifted(input, fields)) {
                    let Some(other) = cells.neighbour(element, side) else { continue };
                    let (node, across) = (side * DEGREE, cells.widths[other]);
                    let theirs = self.rate.partials.nodal(entry, other)[DEGREE - node];
                    let mean = weight * (width * partial[node] + across * theirs) / (width + across);
                    ends[node] = [1.0, -1.0][side] * mean / END_WEIGHT;
                    // A wider element spreads the same jump more thinly.
                    let thinning = mean * self.lifts[input.plane()][[element, other][side]];
                    block[columns.edge(0) * fields + output][node] += thinning;
                    block[columns.edge(1) * fields + output][node] -= thinning;
                }
                let orders = usize::from(is_lifted(input, fields)) + 1;
                for (lower, factor) in [partial * (weight * width), ends].into_iter().enumerate().take(orders) {
                    let input = Input { order: input.order - lower, ..input };
                    self.for_each_tangent(cells, element, input, #[inline(always)] |column, tangent, scale| {
                        let entries = &mut block[column * fields + output];
                        *entries = entries.plus_product(simd, factor * scale, tangent);
                    });
                }
            }
            for output in 0..fields {
                self.rate.add_explicit(output, element, weight * width, columns, |column, tangent| {
                    block[column * fields + output] += tangent;
                });
            }
        });
    }

    fn differentiate_fluxes(&mut self, cells: &Cells, element: usize) {
        let (columns, mut tangents) = (self.columns, std::mem::take(&mut self.flux_tangents));
        tangents.fill(Nodal::default());
        let mut each = tangents.chunks_exact_mut(columns.count());
        for flux in &self.fluxes {
            for (output, tangents) in (0..flux.outputs()).zip(&mut each) {
                for (entry, &(_, input)) in flux.entries.iter().enumerate().filter(|(_, entry)| entry.0 == output) {
                    let partial = flux.partials.nodal(entry, element);
                    self.for_each_tangent(cells, element, input, |column, tangent, scale| {
                        tangents[column] += partial * tangent * scale
                    });
                }
                flux.add_explicit(output, element, 1.0, columns, |column, tangent| tangents[column] += tangent);
            }
        }
        self.flux_tangents = tangents;
    }

    /// The derivative of a field's jet at one end of an element, by column.
    pub fn end_tangent(&self, cells: &Cells, element: usize, jet: Jet, node: usize, mut visit: impl FnMut(usize, f64)) {
        let input = Input { source: Tap::source(jet).plane, order: jet.order[0] };
        self.for_each_tangent(cells, element, input, |column, tangent, scale| visit(column, tangent[node] * scale));
    }

    /// Visits the columns by which an input changes, its lift aside: each with the change, and a factor of that.
    #[inline(always)]
    fn for_each_tangent(&self, cells: &Cells, element: usize, input: Input, mut visit: impl FnMut(usize, Nodal, f64)) {
        let (columns, inverse) = (self.columns, cells.widths[element].recip());
        let (matrix, scale) = (&BASIS.derivatives[input.order], [1.0, inverse, inverse * inverse][input.order]);
        match input.source.checked_sub(columns.fields) {
            None => {
                for (node, column) in matrix.iter().enumerate() {
                    visit(input.source * NODES + node, *column, scale);
                }
            }
            Some(flux) => {
                for (column, tangent) in
                    self.flux_tangents[flux * columns.count()..][..columns.count()].iter().enumerate()
                {
                    visit(column, tangent.transformed(matrix), scale);
                }
            }
        }
        if input.order > 0 {
            let (mut own, lifts) =
                (Nodal::read(self.inputs.row(input.plane(), 0), element), &self.lifts[input.plane()]);
            own[0] -= cells.neighbour(element, 0).map_or(0.0, |_| lifts[element]);
            own[DEGREE] -= cells.neighbour(element, 1).map_or(0.0, |above| lifts[above]);
            visit(columns.edge(0), own, input.order as f64 * inverse);
            visit(columns.edge(1), own, -(input.order as f64) * inverse);
        }
    }
}

/// Whether the input below this one can jump at an edge. Fields are continuous.
#[inline(always)]
fn is_lifted(input: Input, fields: usize) -> bool {
    input.order > usize::from(input.source < fields)
}

/// Writes a source and its derivatives to their planes. Each element is `stride` blocks of `values` after the last.
fn differentiate(inputs: &mut Planes, source: usize, highest: usize, cells: &Cells, values: &[f64], stride: usize) {
    let (first, layout) = (&BASIS.derivatives[1], inputs.layout);
    let starts: [usize; ORDERS] = std::array::from_fn(|order| layout.row_start(Input { source, order }.plane(), 0));
    with_simd!(level(), simd => {
        for (element, width) in cells.widths.iter().enumerate() {
            let (own, inverse) = (Nodal::read(values, element * stride), width.recip());
            let slope = own.centred().times(simd, first) * inverse;
            own.write(&mut inputs[starts[0]..], element);
            slope.write(&mut inputs[starts[1]..], element);
            if highest > 1 {
                (slope.times(simd, first) * inverse).write(&mut inputs[starts[2]..], element);
            }
        }
    });
}

fn lift(inputs: &mut Planes, input: Input, cells: &Cells, lifts: &mut [f64]) {
    let [lower, own] = [input.lower(), input].map(|input| inputs.layout.row_start(input.plane(), 0));
    for (below, above) in cells.pairs() {
        let [end, start] = [below * NODES + DEGREE, above * NODES];
        let jump = inputs[lower + start] - inputs[lower + end];
        lifts[above] = jump / (END_WEIGHT * (cells.widths[below] + cells.widths[above]));
        inputs[own + end] += lifts[above];
        inputs[own + start] += lifts[above];
    }
}
