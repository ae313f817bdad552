//! The values of the fields that stand for integrals and point values, and their linearization.
//!
//! Each is a formula at the nodes, summed along one axis with fixed weights, so its cost is linear in the nodes.

use std::collections::BTreeMap;

use burgers_ir::{Jet, Point, StandIn, Tape};

use super::observer::check_limits;
use super::{Domain, Instance};
use crate::eval::sweep::{Tap, prepared};
use crate::eval::{Binding, Evaluator, Pass, Points};
use crate::grid::layout::{Layout, Planes};
use crate::grid::{Grid, Shape};
use crate::math::gauss::gauss_legendre;
use crate::message::Refusal;
use crate::method::Space;
use crate::simd::vector::max_abs;
use crate::space::frame::plane_of;
use crate::space::interpolation::{Interpolant, map_each_axis};
use crate::space::ruler::Ruler;

/// By dimension, the intervals of the grid on which the first values are found for the analysis.
const FIRST_INTERVALS: [usize; 3] = [200, 48, 20];

/// The exponent at which a kernel has faded below rounding.
const FADED: f64 = 40.0;

/// Stations with their weights.
type Terms = Vec<(usize, f64)>;

/// From a formula along one line to the stand-in at that line's nodes.
enum Weights {
    /// The same at all of them.
    Fixed(Terms),
    /// The integral over each cell in the order of summation, and for each node the two ends of its own.
    Running { cells: Vec<Stretch>, ends: Vec<[End; 2]> },
}

/// The integral over a cell or a part of one, and the share of the sum before it that has not faded at its end.
struct Stretch {
    terms: Terms,
    kept: f64,
}

/// The integral up to a place: whole periods, whole cells, and a part of one more.
struct End {
    turns: f64,
    cell: usize,
    part: Stretch,
    /// The kernel between the place and the node.
    kernel: f64,
}

impl Stretch {
    /// With the weight `exp(rate*(s - to))`, which must not grow away from `to`.
    fn new(ruler: &Ruler, [from, to]: [f64; 2], rate: f64) -> Self {
        let exponent = rate * (to - from);
        let (reach, gauss) = (if exponent > FADED { FADED / rate } else { to - from }, gauss_legendre::<8>());
        let parts = (0.5 * rate * reach).ceil().max(1.0);
        let terms = merged(|add| {
            for part in (0..parts as usize).filter(|_| from != to) {
                let [near, far] = [part, part + 1].map(|count| reach * count as f64 / parts);
                let faded = gauss.map(|(share, weight)| (share, weight * (-rate * (far + share * (near - far))).exp()));
                ruler.integrate_cell(&faded, [to - far, to - near], &mut |station, weight| add(station, weight));
            }
        });
        Self { terms, kept: (-exponent).exp() }
    }

    fn after(&self, before: f64, line: &[f64]) -> f64 {
        self.kept * before + sum(&self.terms, line)
    }
}

struct Formula {
    evaluator: Evaluator,
    values: Planes,
}

struct Definition {
    field: usize,
    axis: usize,
    weights: Weights,
    /// The sum of the magnitudes of the weights, at most.
    gain: f64,
    /// Those with a partial derivative first, in that order.
    jets: Vec<Jet>,
    inputs: Planes,
    body: Formula,
    partials: Formula,
    time_partial: Option<Formula>,
}

pub struct StandIns {
    rulers: Vec<Ruler>,
    definitions: Vec<Definition>,
}

fn sum(terms: &Terms, line: &[f64]) -> f64 {
    terms.iter().map(|&(station, weight)| weight * line[station]).sum()
}

/// The weights that `fill` visits, added up by station.
fn merged(fill: impl FnOnce(&mut dyn FnMut(usize, f64))) -> Terms {
    let mut weights = BTreeMap::new();
    fill(&mut |station, weight| *weights.entry(station).or_insert(0.0) += weight);
    weights.into_iter().collect()
}

impl Weights {
    /// `None` if an end leaves the domain.
    fn new(own: &StandIn, parameters: &[f64], domain: &Domain, ruler: &Ruler, nodes: &[f64]) -> Option<Self> {
        let (axis, whole) = (own.axis, domain.bounds[own.axis]);
        let limits_at = |x: f64| {
            let limits = own.limits.evaluate(Point { parameters, t: f64::NAN, x: [x; _] }, |_| f64::NAN);
            limits
                .into_iter()
                .map(|end| Some(domain.inside(axis, end)).filter(|end| !end.is_nan()))
                .collect::<Option<Vec<f64>>>()
        };
        if !own.limits.dependence().space {
            return Some(Self::Fixed(match limits_at(0.0)?[..] {
                [place] => ruler
                    .stencil(place.into())
                    .terms()
                    .map(|(station, weight)| (ruler.wrapped(station), weight))
                    .collect(),
                [from, to] => merged(|add| {
                    ruler.integrate([from.min(to), from.max(to)], |station, weight| {
                        add(station, (to - from).signum() * weight)
                    })
                }),
                _ => ruler.weights().iter().copied().enumerate().collect(),
            }));
        }
        // The sums run the way in which the kernel lets their earlier terms fade.
        let (mut breaks, rate) = (ruler.breaks(whole), own.fading.constants(parameters)[0]);
        if rate < 0.0 {
            breaks.reverse();
        }
        let end = |place: f64, x: f64| {
            let within = domain.wrapped(axis, place);
            let cell = breaks.partition_point(|&own| if rate < 0.0 { own >= within } else { own <= within }).max(1) - 1;
            let (turns, kernel) = (((place - within) / domain.length(axis)).round(), (rate * (place - x)).exp());
            End { turns, cell, part: Stretch::new(ruler, [breaks[cell], within], rate), kernel }
        };
        // A point value that moves with its own coordinate comes from the derivative of an integral.
        let ends = nodes.iter().map(|&x| match limits_at(x)?[..] {
            [from, to] => Some([end(from, x), end(to, x)]),
            [place] => {
                let part = ruler
                    .stencil(place.into())
                    .terms()
                    .map(|(station, weight)| (ruler.wrapped(station), weight))
                    .collect();
                Some([Vec::new(), part].map(|terms| End {
                    turns: 0.0,
                    cell: 0,
                    part: Stretch { terms, kept: 0.0 },
                    kernel: 1.0,
                }))
            }
            _ => None,
        });
        let cells = breaks.windows(2).map(|cell| Stretch::new(ruler, [cell[0], cell[1]], rate)).collect();
        Some(Self::Running { cells, ends: ends.collect::<Option<_>>()? })
    }

    fn apply(&self, line: &[f64], nodes: usize) -> Vec<f64> {
        match self {
            Self::Fixed(terms) => vec![sum(terms, line); nodes],
            Self::Running { cells, ends } => {
                let mut before = vec![0.0; cells.len() + 1];
                cells.iter().enumerate().for_each(|(cell, own)| before[cell + 1] = own.after(before[cell], line));
                let up_to =
                    |end: &End| end.kernel * end.part.after(end.turns * before[cells.len()] + before[end.cell], line);
                ends.iter().map(|[from, to]| up_to(to) - up_to(from)).collect()
            }
        }
    }
}

impl Formula {
    fn run(&mut self, t: f64, inputs: &Planes) {
        self.evaluator.run(Pass::Value(t), &prepared(inputs), self.values.sink());
    }
}

impl Definition {
    /// From values at the stations to the stand-in at the nodes.
    fn reduce(&self, rulers: &[Ruler], values: &[f64]) -> Vec<f64> {
        let along = |axis: usize, line: &[f64]| {
            let ruler = &rulers[axis];
            if axis == self.axis {
                self.weights.apply(line, ruler.nodes)
            } else {
                (0..ruler.nodes).map(|node| line[ruler.station_of(node)]).collect()
            }
        };
        if rulers.len() == 1 {
            return along(0, values);
        }
        map_each_axis(
            values,
            (0..rulers.len()).map(|axis| (rulers[axis].stations(), move |line: &[f64]| along(axis, line))),
        )
    }

    fn read(&mut self, rulers: &[Ruler], layout: &Layout, y: &[f64]) {
        let own = self.inputs.layout;
        self.jets
            .iter()
            .enumerate()
            .for_each(|(plane, &jet)| own.scatter(plane, &jet_of(rulers, layout, y, jet), &mut self.inputs));
    }
}

/// A jet of a state at the stations.
fn jet_of(rulers: &[Ruler], layout: &Layout, y: &[f64], jet: Jet) -> Vec<f64> {
    let mut dense = vec![0.0; layout.points()];
    layout.gather(Tap::source(jet).plane, y, &mut dense);
    plane_of(rulers, &dense, jet.order)
}

impl StandIns {
    pub fn new(
        instance: &Instance,
        domain: &Domain,
        grid: &Grid,
        space: Space,
        interfaces: &[Vec<f64>],
    ) -> Result<Self, Refusal> {
        let ruler = |(axis, nodes)| Ruler::of_nodes(nodes, space, interfaces.get(axis).map_or(&[], Vec::as_slice));
        let rulers: Vec<Ruler> = grid.iter().enumerate().map(ruler).collect();
        let points = Points::tensor(rulers.iter().map(Ruler::places).enumerate());
        let define = |own: &StandIn| {
            check_limits(instance, domain, own.axis, &own.limits, &own.span)?;
            let weights = Weights::new(own, &instance.parameters, domain, &rulers[own.axis], &grid[own.axis].x)
                .ok_or_else(|| {
                    Refusal::new("an end of this integral leaves the domain", "hold it inside with `min` and `max`")
                        .at(&own.span)
                })?;
            let mut jets: Vec<Jet> = own.body.entries.iter().map(|entry| entry.jet).collect();
            jets.extend(own.body.values.jets().filter(|jet| own.body.entries.iter().all(|entry| entry.jet != *jet)));
            let formula = |tape: &Tape| Formula {
                evaluator: Evaluator::new(tape, Binding { kernels: &[], ..instance.binding() }, &points, |jet| {
                    Tap::among(&jets, jet)
                }),
                values: points.planes(tape.outputs.len()),
            };
            Ok(Definition {
                field: own.field,
                axis: own.axis,
                weights,
                gain: if own.limits.outputs.len() == 1 { 1.0 } else { domain.length(own.axis) },
                inputs: points.planes(jets.len()),
                body: formula(&own.body.values),
                partials: formula(&own.body.partials),
                time_partial: own.body.time_partials.as_ref().map(formula),
                jets,
            })
        };
        let definitions = instance.description.stand_ins.iter().map(define).collect::<Result<_, _>>()?;
        Ok(Self { rulers, definitions })
    }

    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.definitions.iter().map(|definition| definition.field)
    }

    /// Sets each stand-in of a state in turn. Returns the size that each could have had, which is that of its rounding.
    pub fn fill(&mut self, t: f64, layout: &Layout, y: &mut [f64]) -> Vec<f64> {
        let fill = |own: &mut Definition| {
            own.read(&self.rulers, layout, y);
            own.body.run(t, &own.inputs);
            let values = own.body.values.dense(0);
            layout.scatter(own.field, &own.reduce(&self.rulers, &values), y);
            own.gain * max_abs(&values)
        };
        self.definitions.iter_mut().map(fill).collect()
    }

    pub fn linearize(&mut self, t: f64, layout: &Layout, y: &[f64]) {
        for own in &mut self.definitions {
            own.read(&self.rulers, layout, y);
            for formula in [&mut own.partials].into_iter().chain(&mut own.time_partial) {
                formula.run(t, &own.inputs);
                formula.values.drop_non_finite();
            }
        }
    }

    /// Writes the derivative of each by the explicit time, at the state last linearized.
    pub fn time_partials(&self, layout: &Layout, out: &mut [f64]) {
        for (own, formula) in self.definitions.iter().filter_map(|own| Some((own, own.time_partial.as_ref()?))) {
            layout.scatter(own.field, &own.reduce(&self.rulers, &formula.values.dense(0)), out);
        }
    }

    /// As [`Self::fill`], for a `change` of the state last linearized. `more` is added, and holds each stand-in in turn.
    pub fn fill_tangent(&self, layout: &Layout, change: &mut [f64], more: &[f64]) -> Vec<f64> {
        let stations = Shape::new(self.rulers.iter().map(Ruler::stations)).points();
        let fill = |(own, more): (&Definition, &[f64])| {
            let mut values = vec![0.0; stations];
            for (entry, &jet) in own.jets.iter().enumerate().take(own.partials.values.layout.planes) {
                let terms = own.partials.values.dense(entry).into_iter().zip(jet_of(&self.rulers, layout, change, jet));
                values.iter_mut().zip(terms).for_each(|(value, (partial, jet))| *value += partial * jet);
            }
            let reduced: Vec<f64> =
                own.reduce(&self.rulers, &values).into_iter().zip(more).map(|(own, more)| own + more).collect();
            layout.scatter(own.field, &reduced, change);
            own.gain * max_abs(&values) + max_abs(more)
        };
        self.definitions.iter().zip(more.chunks_exact(layout.points())).map(fill).collect()
    }
}

impl Instance {
    /// Drops the items of the hidden fields from a list by field.
    pub fn keep_shown<T>(&self, items: &mut Vec<T>) {
        let mut fields = self.description.fields.iter();
        items.retain(|_| fields.next().is_none_or(|field| !field.is_hidden));
    }

    /// Refuses a problem that has hidden fields, for `what` cannot take them.
    pub(crate) fn require_local(&self, what: &str, help: &str) -> Result<(), Refusal> {
        let Some(field) = self.description.fields.iter().find(|field| field.is_hidden) else { return Ok(()) };
        let message = format!("{what} cannot take integrals and point values as unknowns, nor unknowns of time alone");
        Err(Refusal::new(message, help).at(&field.span))
    }

    /// Gives the stand-ins among initial `values` theirs. `grid` may be coarse or cover a part of the domain, so they are
    /// found on another.
    pub(super) fn fill_stand_ins(&self, domain: &Domain, grid: &Grid, values: &mut Planes) -> Result<(), Refusal> {
        if self.description.stand_ins.is_empty() {
            return Ok(());
        }
        let whole = domain.uniform(&[FIRST_INTERVALS[grid.dimensions() - 1]; crate::grid::MAX_AXES]);
        let (mut own, mut stand_ins) =
            (self.given_values(domain, &whole)?, StandIns::new(self, domain, &whole, Space::Fd4, &[])?);
        stand_ins.fill(domain.time[0], &own.layout.clone(), &mut own);
        let onto = Interpolant::polynomial(&whole, 3, grid.iter().map(|nodes| &nodes.x[..]));
        for StandIn { field, span, .. } in &self.description.stand_ins {
            let (field, dense) = (*field, onto.apply(&own.dense(*field)));
            if !dense.iter().all(|value| value.is_finite()) {
                let message = format!("{} is not finite at the start", self.description.fields[field].name);
                let help = "check what it holds for a pole or an overflow; write a kernel such as `cosh(x - s)` in exponentials";
                return Err(Refusal::new(message, help).at(span));
            }
            values.layout.clone().scatter(field, &dense, values);
        }
        Ok(())
    }
}
