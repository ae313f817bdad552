//! Keeps the elements fine enough to see the given data, and the terms that are not polynomial in the fields.
//!
//! The tails of the fields cannot show a source that falls between the nodes, and understate one that is barely resolved.
//! Data of place alone have a cover, whose patches limit the widths. All else is enclosed over what each element sweeps
//! in a step, so a feature that the elements travel with costs no steps.

use burgers_ir::{Node, Op, Point, Tape, TapeBuilder};

use crate::analysis::Analysis;
use crate::analysis::data::Datum;
use crate::breaks::cover::{Cover, TIME};
use crate::breaks::step_caps::StepCaps;
use crate::math::Parabola;
use crate::math::enclosure::{Branches, Encloser, Enclosure, NEGLIGIBLE, VARIABLES};
use crate::math::interval::Interval;
use crate::method::Time;
use crate::run::guards::poles::{crosses_pole, divisors};
use crate::run::guards::{Capped, nonpolynomial_terms};
use crate::simd::vector::bounds;
use crate::space::elements::{Elements, positions};
use crate::time::guard::StepGuard;

/// The nodes of an element integrate a formula over this many patches as well as a patch's own points do over one.
const PATCHES: f64 = 2.0;
/// A crest that passes the nodes by less than this share of its field is not looked into.
const LEAST_CREST: f64 = 1e-6;

/// What an element passes over.
pub struct Sweep {
    /// At the start and at the end: the time, and the element's two edges.
    pub times: [f64; 2],
    pub edges: [[f64; 2]; 2],
    /// By field.
    pub values: Vec<Interval>,
}

impl Sweep {
    /// Of the elements from `first` to `last` together, standing still.
    pub fn at(t: f64, elements: &Elements, [first, last]: [usize; 2]) -> Self {
        let of_field = |field: usize| {
            let each = (first..=last).map(|element| Interval::from(bounds(&*elements.nodal(element, field))));
            each.fold(Interval::EMPTY, Interval::hull)
        };
        let edges = [elements.edges[first], elements.edges[last + 1]];
        Self { times: [t; 2], edges: [edges; 2], values: (0..elements.fields).map(of_field).collect() }
    }

    /// So many times as wide, about the same middle.
    pub fn widened(self, factor: f64) -> Self {
        let widen =
            |[lower, upper]: [f64; 2]| [-0.5, 0.5].map(|side| 0.5 * (lower + upper) + side * factor * (upper - lower));
        let values = self.values.iter().map(|range| widen([range.low, range.high]).into()).collect();
        Self { edges: self.edges.map(widen), values, ..self }
    }

    pub fn until(self, end: &Self) -> Self {
        let values = self.values.iter().zip(&end.values).map(|(before, after)| before.hull(*after)).collect();
        Self { times: [self.times[0], end.times[1]], edges: [self.edges[0], end.edges[1]], values }
    }
}

pub struct Sight<'a> {
    parameters: &'a [f64],
    magnitudes: &'a [f64],
    /// For each datum of place alone, the patches on which it varies, in order.
    patches: Vec<Vec<Interval>>,
    /// Of the data of time alone.
    caps: Option<Capped>,
    /// The formulas that are enclosed, each with the largest magnitude that it has had.
    terms: Tape,
    divisors: Vec<Node>,
    sizes: Vec<f64>,
    /// For each, the place of the wall if it is part of a condition.
    walls: Vec<Option<f64>>,
    /// The enclosure's variable for each field; none is left for some.
    variables: Vec<usize>,
    /// What is not resolved of a term may have this integral over an element, relative to the term's size.
    harmless_width: f64,
    undecided: Vec<bool>,
    encloser: Encloser,
}

/// The patches of a formula of place on which it varies, in order.
pub fn varying_patches(cover: &Cover) -> Vec<Interval> {
    let mut spans: Vec<Interval> = cover.varying_spans(0).collect();
    spans.sort_by(|a, b| a.low.total_cmp(&b.low));
    spans
}

/// Whether the search for features finished in all the data whose covers elements rely on.
pub fn sees_data(analysis: &Analysis<'_>) -> bool {
    let mut data = analysis.initial_data().iter().chain(analysis.given_data());
    !analysis.switches().is_partial && data.all(|datum| datum.variables.len() > 1 || datum.cover.unexplored.is_none())
}

impl<'a> Sight<'a> {
    pub fn new(analysis: &'a Analysis<'a>, tolerance: f64) -> Self {
        let of = |variables: &'static [usize]| {
            analysis
                .given_data()
                .iter()
                .filter(move |datum: &&Datum| datum.variables == variables)
                .map(|datum| &datum.cover)
        };
        let (mut builder, mut outputs, mut sizes) = (TapeBuilder::default(), Vec::new(), Vec::new());
        for cover in of(&[0, TIME]) {
            outputs.extend(builder.append(&cover.tape));
            sizes.push(cover.size);
        }
        outputs.extend(builder.append(&nonpolynomial_terms(&analysis.instance.description.pointwise.values)));
        let mut walls = vec![None; outputs.len()];
        for imposed in analysis.plan.imposed.iter() {
            outputs.extend(builder.append(&nonpolynomial_terms(&imposed.condition.residual.values)));
            walls.resize(outputs.len(), Some(analysis.domain.bounds[0][imposed.side]));
        }
        sizes.resize(outputs.len(), 0.0);
        let terms = builder.finish(&outputs);
        let (on, read): (_, Vec<usize>) = (terms.dependence(), terms.jets().filter_map(|jet| jet.as_field()).collect());
        let is_free = |&variable: &usize| !((variable == 0 && on.space) || (variable == TIME && (on.space || on.time)));
        let mut free = (0..VARIABLES).filter(is_free);
        let variable = |field: usize| read.contains(&field).then(|| free.next()).flatten().unwrap_or(VARIABLES);
        Self {
            parameters: &analysis.instance.parameters,
            magnitudes: &analysis.magnitudes,
            patches: of(&[0]).map(varying_patches).collect(),
            caps: Capped::new(&StepCaps::new(of(&[TIME]), analysis.duration()), Time::Rosenbrock, tolerance),
            walls,
            sizes,
            variables: (0..analysis.magnitudes.len()).map(variable).collect(),
            harmless_width: tolerance * analysis.domain.length(0),
            undecided: vec![false; terms.ops.len()],
            encloser: Encloser::default(),
            divisors: divisors(&terms),
            terms,
        }
    }

    /// The longest step from `t`, up to `wanted`.
    pub fn limit(&self, t: f64, wanted: f64) -> f64 {
        self.caps.as_ref().map_or(wanted, |caps| caps.limit(t, wanted))
    }

    /// The nominal seconds of one call of [`Self::resolves`]; zero if it has nothing to look at.
    pub fn cost(&self) -> f64 {
        3e-8 * self.terms.ops.len() as f64
    }

    pub fn reads_fields(&self) -> bool {
        self.variables.iter().any(|&variable| variable < VARIABLES)
    }

    /// How many times too wide an element is for the data of place. The limit rises with the distance from each patch, so
    /// that no wide element stands ready to drift over a narrow one.
    pub fn excess_width(&self, lower: f64, upper: f64) -> f64 {
        let (own, width) = (Interval::new(lower, upper), upper - lower);
        let of_datum = |patches: &Vec<Interval>| {
            let near = &patches[patches.partition_point(|patch| patch.high < lower - width)..];
            let limits = near.iter().take_while(|patch| patch.low <= upper + width);
            limits.map(|patch| PATCHES * (patch.width() + patch.distance(own))).fold(f64::INFINITY, f64::min)
        };
        width / self.patches.iter().map(of_datum).fold(f64::INFINITY, f64::min)
    }

    /// Whether a term switches at a crest of a field, between the nodes of an element that stands still as `at_nodes`.
    pub fn misses_crest(&mut self, at_nodes: &Sweep, elements: &Elements, element: usize) -> bool {
        let (t, x) = (at_nodes.times[0], positions(&elements.edges, element));
        let mut with_crests = at_nodes.values.clone();
        for field in self.terms.jets().filter_map(|jet| jet.as_field()) {
            let values = elements.nodal(element, field);
            for (x, y) in x.windows(3).zip(values.windows(3)) {
                let parabola = Parabola::through([x[0], x[1], x[2]], [y[0], y[1], y[2]]);
                let nearest =
                    (0..3).min_by(|&a, &b| (parabola.bend * y[a]).total_cmp(&(parabola.bend * y[b]))).unwrap_or(1);
                let crest = parabola.crest(x[nearest], y[nearest]);
                if (x[0]..x[2]).contains(&parabola.turn)
                    && (crest - y[nearest]).abs() > LEAST_CREST * self.magnitudes[field].max(crest.abs())
                {
                    with_crests[field] = with_crests[field].including(crest);
                }
            }
        }
        if with_crests == at_nodes.values {
            return false;
        }
        let [seen, reached] = [&at_nodes.values, &with_crests].map(|values| {
            let input = |op: Op| match op {
                Op::Jet(jet) => Enclosure::anywhere_in(values[jet.as_field().expect("the terms read only fields")]),
                Op::Coordinate(_) => Enclosure::anywhere_in(at_nodes.edges[0].into()),
                _ => Enclosure::constant(t),
            };
            self.encloser.run(&self.terms, self.parameters, Branches::Both, input);
            self.encloser.nodes.iter().map(|node| node.range).collect::<Vec<Interval>>()
        });
        seen.iter().zip(reached).zip(self.terms.ops.iter()).any(|((seen, reached), op)| {
            matches!(op, Op::Select { .. } | Op::Call(..) | Op::Lookup { .. })
                && reached.width().is_finite()
                && reached.width() > 2.0 * seen.width() + 1e-9 * seen.magnitude()
        })
    }

    /// Whether every term is smooth over a sweep, on each side of at most one edge.
    pub fn resolves(&mut self, sweep: &Sweep) -> bool {
        let [[lower, upper], [last_lower, last_upper]] = sweep.edges;
        let in_step = |from: f64, to: f64| Enclosure::variable(TIME, from, to);
        let middle = Point { parameters: self.parameters, t: sweep.times[0], x: [0.5 * (lower + upper), 0.0, 0.0] };
        let ends = |field: usize| [sweep.values[field].low, sweep.values[field].high];
        if !self.divisors.is_empty() && crosses_pole(&self.terms, &self.divisors, middle, ends) {
            return false;
        }
        let width = in_step(upper - lower, last_upper - last_lower);
        let mut place = in_step(lower, last_lower) + Enclosure::variable(0, 0.0, 1.0) * width;
        place.range = Interval::new(lower.min(last_lower), upper.max(last_upper));
        let input = |op: Op| match op {
            Op::Jet(jet) => {
                let field = jet.as_field().expect("the terms read only fields");
                Enclosure::variable(self.variables[field], sweep.values[field].low, sweep.values[field].high)
            }
            Op::Coordinate(_) => place,
            _ => in_step(sweep.times[0], sweep.times[1]),
        };
        let harmless_share = NEGLIGIBLE.max(self.harmless_width / width.range.high);
        for below in [true, false] {
            self.encloser.run(
                &self.terms,
                self.parameters,
                Branches::Side { below, at_centre: &self.undecided },
                input,
            );
            for ((size, &term), wall) in self.sizes.iter_mut().zip(&self.terms.outputs).zip(&self.walls) {
                let term = self.encloser.nodes[term];
                // No element is fine enough for a pole, such as that of `1/r` at an axis.
                if !term.range.width().is_finite() || wall.is_some_and(|wall| !place.range.contains(wall)) {
                    continue;
                }
                *size = size.max(term.centre.abs());
                let harmless_share = if wall.is_some() { NEGLIGIBLE } else { harmless_share };
                if !(Enclosure { unresolved: 0.0, ..term }.is_resolved(*size)
                    && term.unresolved <= harmless_share * *size)
                {
                    return false;
                }
            }
            if self.encloser.edge.is_none() {
                break;
            }
        }
        true
    }
}
