//! Conditions that give the flux of a conservation law.
//!
//! Such a condition cannot in general be solved for the wall's value: it has several roots, and only the entropy
//! condition picks one. So upwind schemes take it as the flux through the wall, and the value finds itself.

use burgers_ir::{Condition, Entry, Face, Jet, Node, Op, Point, Source, Tape, TapeBuilder};

use super::Start;
use crate::eval::with_inputs;
use crate::grid::{Position, order};
use crate::simd::vector::bounds;
use crate::space::faces::{WallFlux, axis_of};
use crate::space::sampled::SampledTape;

/// The states at which a condition is compared with a flux. The first is zero.
const PROBES: usize = 6;
/// And the times.
const TIMES: usize = 5;

pub(super) struct GivenFlux {
    /// The field whose equation has this flux.
    pub field: usize,
    pub faces: Vec<WallFlux>,
    /// What the flux of a state exceeds the given one by, signed as the wall's value gains from it.
    excess: Tape,
}

/// One wall, with the initial data.
#[derive(Clone, Copy)]
pub(super) struct FluxWall<'a> {
    pub start: &'a Start<'a>,
    pub axis: usize,
    pub side: usize,
}

impl FluxWall<'_> {
    /// The flux of `field` that a condition gives, if its residual is a multiple of that flux less some data. A linear
    /// condition gives values, which no closed wall could hold.
    pub fn given_by(self, condition: &Condition, field: usize) -> Option<GivenFlux> {
        let is_nonlinear = condition.residual.partials.dependence().jet && condition.evolves.is_empty();
        let terms = self.terms(field).filter(|_| is_nonlinear)?;
        let mut builder = TapeBuilder::default();
        // A weight reads the fields only through a density's slope, which is common to all the terms.
        let weights: Vec<Node> =
            terms.iter().map(|(_, weight, _)| builder.append(&self.at(weight, Some(1)))[0]).collect();
        let total = |builder: &mut TapeBuilder, probe: Option<usize>| {
            let fluxes: Vec<Node> = terms.iter().map(|(.., flux)| builder.append(&self.at(flux, probe))[0]).collect();
            dot(builder, &weights, &fluxes)
        };
        let pair = |probe| {
            [total(&mut builder, Some(probe)), builder.append(&self.at(&condition.residual.values, Some(probe)))[0]]
        };
        let pairs: Vec<[Node; 2]> = (0..PROBES).map(pair).collect();
        let tape = builder.finish(pairs.as_flattened());
        let seen: Vec<Vec<f64>> = self.points().map(|point| tape.evaluate(point, |_| f64::NAN)).collect();
        let [[flux, residual], [other_flux, other_residual]] = on_one_line(&seen)?.map(|probe| pairs[probe]);
        // Where that line has no residual.
        let products = [Op::Mul(flux, other_residual), Op::Mul(other_flux, residual)].map(|op| builder.push(op));
        let [above, below] =
            [Op::Sub(products[0], products[1]), Op::Sub(other_residual, residual)].map(|op| builder.push(op));
        let given = quotient(&mut builder, above, below);
        let own = total(&mut builder, None);
        let excess = builder.push(if self.side == 0 { Op::Sub(own, given) } else { Op::Sub(given, own) });
        // Only the sum counts, so each term takes a share in proportion to its weight.
        let squares = dot(&mut builder, &weights, &weights);
        let share = quotient(&mut builder, given, squares);
        let of_term = |(&(face, ..), &weight): (&(usize, Tape, &Tape), &Node)| {
            let value = builder.push(Op::Mul(share, weight));
            WallFlux { face, side: self.side, value: builder.finish(&[value]) }
        };
        Some(GivenFlux {
            field,
            faces: terms.iter().zip(&weights).map(of_term).collect(),
            excess: builder.finish(&[excess]),
        })
    }

    /// Whether a tape's outputs are zero whenever a field is, but not always.
    pub fn vanishes_with(self, tape: &Tape, field: usize) -> bool {
        let stopped =
            with_inputs(tape, |op| if op == Op::Jet(Jet::field(field, order::VALUE)) { Op::Number(0) } else { op });
        let is_zero = |tape: &Tape| {
            (1..3)
                .map(|probe| self.at(tape, Some(probe)))
                .all(|tape| self.points().all(|point| tape.evaluate(point, |_| f64::NAN) == [0.0]))
        };
        is_zero(&stopped) && !is_zero(tape)
    }

    /// The fluxes that are zero where a field is: those of mass and energy, where it is the flow across the wall.
    pub fn stopped_by(self, field: usize) -> Vec<WallFlux> {
        let faces = self.start.instance.description.conservative.faces.iter().enumerate();
        let is_stopped = |(_, face): &(usize, &Face)| matches!(face, Face::Convective { axis, flux, .. } if *axis == self.axis && self.vanishes_with(&flux.values, field));
        let zero = || Tape { ops: vec![Op::Number(0)], outputs: vec![0], ..Tape::default() };
        faces.filter(is_stopped).map(|(face, _)| WallFlux { face, side: self.side, value: zero() }).collect()
    }

    /// The density that a condition such as `h*u = 0` holds only as a factor of its flux. It is the flow that must vanish.
    pub fn density_in(self, condition: &Condition) -> Option<usize> {
        let residual = &condition.residual;
        let is_product = residual.partials.dependence().jet && residual.entries.len() > 1;
        let mut fields = residual.entries.iter().filter(|_| is_product).filter_map(|entry| entry.jet.as_field());
        fields.find(|&field| self.vanishes_with(&residual.values, field) && self.given_by(condition, field).is_some())
    }

    /// Each face in a field's rate along the axis, with its weight and its flux. `None` if anything else crosses the wall.
    fn terms(&self, field: usize) -> Option<Vec<(usize, Tape, &Tape)>> {
        let form = &self.start.instance.description.conservative;
        let mut terms = Vec::new();
        for (entry, &weight) in
            form.rate.entries.iter().zip(&form.rate.partials.outputs).filter(|(entry, _)| entry.output == field)
        {
            let is_shared =
                || form.rate.entries.iter().any(|other: &Entry| other.jet == entry.jet && other.output != field);
            match entry.jet.source {
                Source::Face(face) if axis_of(&form.faces[face]) == self.axis => match &form.faces[face] {
                    Face::Diffusive { .. } if is_shared() => return None,
                    Face::Convective { flux, .. } | Face::Diffusive { flux, .. } => {
                        terms.push((face, form.rate.partials.extract(&[weight]), &flux.values));
                    }
                    Face::MeanSlope { .. } => return None,
                    Face::SlopeGap { .. } => {}
                },
                _ if entry.jet.order[self.axis] > 0 => return None,
                _ => {}
            }
        }
        (!terms.is_empty() && self.start.instance.description.mass.is_none()).then_some(terms)
    }

    /// A tape on the wall, at one of the probing states if that is given.
    fn at(self, tape: &Tape, probe: Option<usize>) -> Tape {
        let value = |jet: Jet, probe: usize| {
            let Some(field) = jet.as_field().filter(|_| probe > 0) else { return 0.0 };
            let derivative = order::total(jet.order);
            let share = 0.15 + 0.8 * (0.618 * (probe * (1 + field + 3 * derivative)) as f64).fract();
            share * self.extreme(field) / self.start.domain.length(self.axis).powi(derivative as i32)
        };
        with_inputs(tape, |op| match (op, probe) {
            (Op::Coordinate(axis), _) if axis == self.axis => {
                Op::Number(self.start.domain.bounds[axis][self.side].to_bits())
            }
            (Op::Jet(jet), Some(probe)) => Op::Number(value(jet, probe).to_bits()),
            _ => op,
        })
    }

    /// A field's initial value of the largest magnitude, or 1 if it is zero.
    fn extreme(self, field: usize) -> f64 {
        let [low, high] = bounds(&self.start.values.dense(field));
        [1.0, low, high][usize::from(low != 0.0 || high != 0.0) * (1 + usize::from(high >= -low))]
    }

    /// Some times and places on the wall.
    fn points(&self) -> impl Iterator<Item = Point<'_>> {
        let (Start { instance, domain, .. }, share) =
            (self.start, |k: usize, step: f64| (0.1 + step * k as f64).fract());
        (0..TIMES).map(move |k| {
            let along = |[lower, upper]: [f64; 2], step: f64| lower + share(k, step) * (upper - lower);
            let x: Position =
                std::array::from_fn(|axis| domain.bounds.get(axis).map_or(0.0, |&ends| along(ends, 0.414)));
            Point { parameters: &instance.parameters, t: along(domain.time, 0.618), x }
        })
    }

    /// Whether some output of a tape passes a test against its peak, somewhere on the wall in the initial data.
    fn anywhere(self, tape: &Tape, test: impl Fn(f64, f64) -> bool) -> bool {
        let Start { instance, domain, grid, values, .. } = *self.start;
        let mut sampled = SampledTape::new(tape, instance.binding(), grid, usize::MAX);
        sampled.update(domain.time[0], values.view());
        let passes =
            |sample| (0..tape.outputs.len()).any(|output| test(sampled.value(output, sample), sampled.peak(output)));
        sampled.shape().face(self.axis, self.side).any(passes)
    }

    /// Whether the initial data have another flux.
    pub fn starts_off(self, flux: &GivenFlux) -> bool {
        self.anywhere(&flux.excess, |excess, peak| excess.abs() > 1e-7 * peak)
    }

    /// For a condition that holds slopes across the wall, whether the diffusion that they stand for vanishes there.
    pub fn degenerates(self, condition: &Condition) -> Option<bool> {
        let residual = &condition.residual;
        let slopes =
            residual.entries.iter().zip(&residual.partials.outputs).filter(|(entry, _)| entry.jet.order[self.axis] > 0);
        let slopes: Vec<Node> = slopes.map(|(_, &partial)| partial).collect();
        let mut builder = TapeBuilder::default();
        let slopes = builder.append(&residual.partials.extract(slopes.first().map(|_| &slopes[..])?));
        let size = dot(&mut builder, &slopes, &slopes);
        Some(self.anywhere(&builder.finish(&[size]), |square, peak| square <= 1e-18 * peak))
    }

    /// For the flux of a lone field, whether the wall's initial value would gain or lose for ever without reaching it.
    pub fn is_out_of_reach(self, flux: &GivenFlux) -> bool {
        let Start { instance, domain, grid, values, .. } = *self.start;
        let (unit, mut nodes) = (self.extreme(flux.field).abs(), Vec::new());
        let is_lone = flux.excess.jets().all(|jet| jet == Jet::field(flux.field, order::VALUE));
        grid.face(self.axis, self.side).filter(|_| is_lone).any(|node| {
            let point = Point { parameters: &instance.parameters, t: domain.time[0], x: grid.position(node) };
            let mut excess = |value: f64| {
                flux.excess.run(point, |_| value, &mut nodes);
                nodes[flux.excess.outputs[0]]
            };
            let start = values.get(flux.field, node);
            let (first, typical) = (excess(start), excess(start + unit).abs().min(excess(start - unit).abs()));
            // A root may be a double one, so it is enough that the excess falls far on the way.
            let way = (0..2500).map(|k| start + (1e-4 * unit * 1.01_f64.powi(k)).copysign(first));
            let mut most = first.abs();
            first.abs() > 1e-3 * typical
                && !way.map(|value| excess(value) * first.signum()).any(|left| {
                    most = most.max(left);
                    left < 1e-2 * most
                })
        })
    }
}

/// From the flux and the residual of each probe at several points, two probes that span the line on which all lie.
fn on_one_line(seen: &[Vec<f64>]) -> Option<[usize; 2]> {
    let is_finite = |&probe: &usize| seen.iter().all(|values| (values[2 * probe] + values[2 * probe + 1]).is_finite());
    let probes: Vec<usize> = (0..PROBES).filter(is_finite).collect();
    let first = *probes.first().filter(|_| probes.len() > 3)?;
    let step = |values: &[f64], probe: usize| [0, 1].map(|part| values[2 * probe + part] - values[2 * first + part]);
    let reach = |probe: &usize| seen.iter().map(|values| step(values, *probe)[1].abs()).sum::<f64>();
    let far = *probes.iter().max_by(|a, b| reach(a).total_cmp(&reach(b)))?;
    let is_straight = |values: &Vec<f64>| {
        let [flux, residual] = step(values, far);
        let is_on_it = |[a, b]: [f64; 2]| (a * residual - b * flux).abs() <= 1e-9 * (flux * residual).abs();
        probes.iter().all(|&probe| is_on_it(step(values, probe)))
    };
    let slopes = |values: &Vec<f64>| step(values, far).iter().all(|&step| step != 0.0);
    (seen.iter().all(is_straight) && seen.iter().any(slopes)).then_some([first, far])
}

fn dot(builder: &mut TapeBuilder, a: &[Node], b: &[Node]) -> Node {
    let products: Vec<Node> = a.iter().zip(b).map(|(&a, &b)| builder.push(Op::Mul(a, b))).collect();
    products.into_iter().reduce(|sum, product| builder.push(Op::Add(sum, product))).expect("there is a term")
}

/// Zero where the divisor is, as at a moment when a coefficient stops the flow.
fn quotient(builder: &mut TapeBuilder, above: Node, below: Node) -> Node {
    let zero = builder.number(0.0);
    let [ratio, size] = [Op::Div(above, below), Op::Call(burgers_ir::Function::Abs, below)].map(|op| builder.push(op));
    builder.push(Op::Select { left: zero, right: size, then: ratio, otherwise: zero })
}
