//! The values of outputs, and of the gaps of events, on a frame of a solution.

mod hidden;
mod lines;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use burgers_ir::{Jet, Op, Operation, Output, Point, Reduction, Tape, VALUE};

use super::{Domain, Instance};
use crate::breaks::cover::Cover;
use crate::breaks::parts::{given_parts, with_fields_held};
use crate::eval::with_inputs;
use crate::grid::{MAX_AXES, order};
use crate::math::panels::Antiderivative;
use crate::math::search::FINE_SECTIONS;
use crate::message::{Refusal, number};
use crate::space::frame::{Frame, Place};
use crate::space::ruler::Stencil;

/// The nominal seconds of a formula at a station, and between the stations.
const STATION_COST: f64 = 2e-8;
const INTERPOLATED_COST: f64 = 1.2e-7;
/// The fields are held at this value, which is special to no formula, while the features of a body are sought.
const GENERIC_VALUE: f64 = 0.618;
/// The most boxes of a formula's cover whose ends are kept, if it reads one coordinate and if it reads more.
const MOST_FEATURES: [usize; 2] = [4096, 48];
/// In a box searches nest three deep. These golden sections find the height of a rounded peak to 1e-8 of its fall over
/// a cell.
const BOX_SECTIONS: usize = 20;

/// The reports of a problem, ready to evaluate. Their tapes read *leaves* by number: the reductions, and then the jets.
pub struct Observer {
    parameters: Vec<f64>,
    domain: Domain,
    reductions: Vec<Prepared>,
    jets: Vec<Jet>,
    pub outputs: Vec<Tape>,
    /// By output and axis, the middles of the stretches on which its data are smooth.
    output_features: Vec<Vec<Vec<f64>>>,
    pub gaps: Vec<Tape>,
}

struct Prepared {
    own: Reduction,
    /// Whether the body is as smooth as the fields are, so that its values at the stations tell all.
    is_smooth: bool,
    /// Whether it goes around a period as the fields do; true if there is none.
    is_seamless: bool,
    /// Places that set apart the features of the body's own data.
    features: Vec<f64>,
    /// Of the search for a peak.
    sections: usize,
}

impl Prepared {
    /// The tapes of `own` read leaves, among which are the `earlier` reductions.
    fn new(own: Reduction, features: Vec<f64>, earlier: &[Self], domain: &Domain) -> Self {
        let (axis, is_polynomial) = (own.axis, is_polynomial(&own.body));
        let inner =
            || own.body.jets().filter_map(|jet| earlier.get(leaf_of(jet))).filter(|inner| inner.own.varies[axis]);
        let is_linear = |inner: &Self| matches!(inner.own.operation, Operation::Integral | Operation::At);
        let is_smooth = is_polynomial && inner().all(|inner| inner.is_smooth && is_linear(inner));
        let has_seam = reads_place(&own.body, axis)
            || inner().any(|inner| reads_place(&inner.own.limits, axis) || reads_place(&inner.own.body, axis));
        let is_rounded = own.operation != Operation::ArgMax && is_polynomial;
        let sections = if is_rounded && domain.bounds.len() > 2 { BOX_SECTIONS } else { FINE_SECTIONS };
        Self { own, is_smooth, is_seamless: !(domain.periodic[axis] && has_seam), features, sections }
    }
}

fn reads_place(tape: &Tape, axis: usize) -> bool {
    tape.ops.contains(&Op::Coordinate(axis))
}

/// Rising places along an axis, between which the data in a formula are smooth.
fn features(body: &Tape, axis: usize, instance: &Instance, domain: &Domain) -> Vec<f64> {
    let parts = given_parts(body, |on| on.space).into_iter().chain(with_fields_held(body, |_| GENERIC_VALUE));
    let covers = parts
        .filter(|part| reads_place(part, axis) && !is_polynomial(part))
        .map(|part| Cover::new(part, &instance.parameters, domain.region(), 0.0));
    let of_cover = |cover: Cover| {
        let is_shape = (0..MAX_AXES).any(|other| other != axis && reads_place(&cover.tape, other));
        thinned(cover.patches.iter().map(|patch| patch.region[axis].low), MOST_FEATURES[usize::from(is_shape)])
    };
    let reductions = &instance.description.reports.reductions;
    let inner =
        body.jets().filter_map(|jet| reductions.get(leaf_of(jet).checked_sub(instance.description.fields.len())?));
    let of_inner = inner.filter(|own| own.axis != axis).flat_map(|own| features(&own.body, axis, instance, domain));
    thinned(covers.flat_map(of_cover).chain(of_inner), MOST_FEATURES[0])
}

/// Rising, and no more than `most`, which crowd where all did.
fn thinned(places: impl Iterator<Item = f64>, most: usize) -> Vec<f64> {
    let mut places: Vec<f64> = places.collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    let stride = places.len().div_ceil(most).max(1);
    places.into_iter().step_by(stride).collect()
}

/// Whether a tape only adds and multiplies what varies.
pub fn is_polynomial(tape: &Tape) -> bool {
    let on = tape.dependences();
    tape.ops.iter().zip(&on).all(|(op, own)| match *op {
        Op::Time | Op::Coordinate(_) | Op::Jet(_) | Op::Add(..) | Op::Sub(..) | Op::Mul(..) | Op::Neg(_) => true,
        Op::Div(_, divisor) => on[divisor].is_constant(),
        _ => own.is_constant(),
    })
}

/// The number of the leaf that a jet of an observer's tape reads.
pub fn leaf_of(jet: Jet) -> usize {
    jet.as_field().expect("leaves are numbered as fields")
}

impl Observer {
    pub fn new(instance: &Instance, domain: &Domain) -> Result<Self, Refusal> {
        let (reports, fields) = (&instance.description.reports, instance.description.fields.len());
        let jets = RefCell::new(Vec::new());
        let leaf = |jet: Jet| {
            leaf_of(jet).checked_sub(fields).unwrap_or_else(|| {
                let mut jets = jets.borrow_mut();
                let index = jets.iter().position(|known| *known == jet).unwrap_or(jets.len());
                if index == jets.len() {
                    jets.push(jet);
                }
                reports.reductions.len() + index
            })
        };
        let numbered = |tape: &Tape| {
            with_inputs(tape, |op| if let Op::Jet(jet) = op { Op::Jet(Jet::field(leaf(jet), VALUE)) } else { op })
        };
        let mut reductions: Vec<Prepared> = Vec::new();
        for own in &reports.reductions {
            check_limits(instance, domain, own.axis, &own.limits, &own.span)?;
            let (body, limits) = (numbered(&own.body), numbered(&own.limits));
            let features = if own.operation == Operation::At {
                Vec::new()
            } else {
                features(&own.body, own.axis, instance, domain)
            };
            reductions.push(Prepared::new(Reduction { body, limits, ..own.clone() }, features, &reductions, domain));
        }
        let outputs = reports.outputs.iter().map(|output| numbered(&output.value)).collect();
        let middles = |output: &Output, axis: usize| {
            let ends = [features(&output.value, axis, instance, domain), vec![domain.bounds[axis][1]]].concat();
            ends.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect()
        };
        let of_output = |output: &Output| (0..domain.bounds.len()).map(|axis| middles(output, axis)).collect();
        let output_features = reports.outputs.iter().map(of_output).collect();
        let gaps = reports.events.iter().map(|event| numbered(&event.gap)).collect();
        let (parameters, domain) = (instance.parameters.clone(), domain.clone());
        Ok(Self { parameters, domain, reductions, jets: jets.into_inner(), outputs, output_features, gaps })
    }

    /// Whether a tape reads something that can jump while the fields change smoothly, as a root does.
    pub fn can_leap(&self, tape: &Tape) -> bool {
        tape.jets().filter_map(|jet| self.reductions.get(leaf_of(jet))).any(|Prepared { own, .. }| {
            matches!(own.operation, Operation::Root | Operation::ArgMax)
                || !is_polynomial(&own.body)
                || self.can_leap(&own.body)
                || self.can_leap(&own.limits)
        })
    }

    pub fn leaves(&self) -> usize {
        self.reductions.len() + self.jets.len()
    }

    /// Integrals aim at this `accuracy`, as a share of the integral of the magnitude.
    pub fn look<'a>(&'a self, frame: &'a Frame, t: f64, accuracy: f64) -> View<'a> {
        let (known, antiderivatives, registers, work) = Default::default();
        let (planes, phases) = (vec![OnceCell::new(); self.jets.len()], vec![Cell::new(0.0); self.reductions.len()]);
        View {
            observer: self,
            frame,
            t,
            accuracy,
            nudges: Vec::new(),
            planes,
            known,
            antiderivatives,
            registers,
            phases,
            work,
        }
    }
}

/// Refuses a fixed place outside the domain.
pub(super) fn check_limits(
    instance: &Instance,
    domain: &Domain,
    axis: usize,
    limits: &Tape,
    span: &burgers_ir::Span,
) -> Result<(), Refusal> {
    let on = limits.dependences();
    let fixed =
        limits.outputs.iter().zip(limits.constants(&instance.parameters)).filter(|(node, _)| on[**node].is_constant());
    let Some(outside) = fixed.map(|(_, x)| x).find(|&x| domain.inside(axis, x).is_nan()) else { return Ok(()) };
    let (name, [lower, upper]) = (&instance.description.axes[axis].name, domain.bounds[axis].map(number));
    let message = format!("{name} = {} is outside the domain", number(outside));
    Err(Refusal::new(message, format!("choose {name} in [{lower}, {upper}]")).at(span))
}

impl Domain {
    /// A place that is inside but for rounding, moved inside; NaN for any other. On a periodic axis, all nearby are inside.
    pub fn inside(&self, axis: usize, x: f64) -> f64 {
        const MOST_PERIODS: f64 = 100.0;
        let ([lower, upper], length) = (self.bounds[axis], self.length(axis));
        match ((lower - x).max(x - upper) / length, self.periodic[axis]) {
            (..=MOST_PERIODS, true) => x,
            (..=1e-9, false) => x.clamp(lower, upper),
            _ => f64::NAN,
        }
    }

    /// A place of a periodic axis, brought into its range.
    pub(super) fn wrapped(&self, axis: usize, x: f64) -> f64 {
        let [lower, upper] = self.bounds[axis];
        if self.periodic[axis] && !(lower..=upper).contains(&x) {
            lower + (x - lower).rem_euclid(upper - lower)
        } else {
            x
        }
    }
}

/// A reduction with the bits of the coordinates that it changes with.
type Key = (usize, [u64; MAX_AXES]);

/// An observer on one frame. It remembers what it has worked out.
pub struct View<'a> {
    observer: &'a Observer,
    frame: &'a Frame,
    t: f64,
    accuracy: f64,
    /// By jet, the size of a smooth change that is added to it; empty for none.
    nudges: Vec<f64>,
    planes: Vec<OnceCell<Vec<f64>>>,
    known: RefCell<BTreeMap<Key, f64>>,
    antiderivatives: RefCell<BTreeMap<Key, Rc<Antiderivative>>>,
    registers: RefCell<Vec<Vec<f64>>>,
    /// By reduction, where among the elements its point or its ends last were.
    phases: Vec<Cell<f64>>,
    /// In nominal seconds.
    pub work: Cell<f64>,
}

impl View<'_> {
    /// The same frame, with each field changed smoothly by up to its entry of `sizes`.
    pub fn nudged(&self, sizes: &[f64]) -> Self {
        let domain = &self.observer.domain;
        let nudge = |jet: &Jet| {
            let lengths = (0..domain.bounds.len()).map(|axis| domain.length(axis).powi(jet.order[axis] as i32));
            sizes[leaf_of(*jet)] / lengths.product::<f64>()
        };
        let nudges = self.observer.jets.iter().map(nudge).collect();
        let (known, antiderivatives, registers, work) = Default::default();
        let (planes, phases) = (self.planes.clone(), self.phases.clone());
        Self { nudges, planes, known, antiderivatives, registers, phases, work, ..*self }
    }

    /// A place at which to take what is the same everywhere.
    fn anywhere(&self) -> Place {
        self.frame.nodes().next().unwrap_or_default()
    }

    pub fn scalar(&self, tape: &Tape) -> f64 {
        self.value(tape, &self.anywhere())
    }

    /// At the nodes, in C order.
    pub fn field(&self, tape: &Tape) -> Vec<f64> {
        self.frame.nodes().map(|place| self.value(tape, &place)).collect()
    }

    /// One that is the same everywhere.
    pub fn leaf(&self, leaf: usize) -> f64 {
        self.leaf_at(leaf, &self.anywhere(), &OnceCell::new())
    }

    pub fn phases(&self) -> impl Iterator<Item = f64> {
        self.phases.iter().map(Cell::get)
    }

    fn value(&self, tape: &Tape, place: &Place) -> f64 {
        self.values::<1>(tape, place)[0]
    }

    fn values<const N: usize>(&self, tape: &Tape, place: &Place) -> [f64; N] {
        let (domain, stencils) = (&self.observer.domain, OnceCell::new());
        let x = std::array::from_fn(
            |axis| if axis < domain.bounds.len() { domain.wrapped(axis, place[axis].x) } else { 0.0 },
        );
        let mut registers = self.registers.borrow_mut().pop().unwrap_or_default();
        let point = Point { parameters: &self.observer.parameters, t: self.t, x };
        tape.run(point, |jet| self.leaf_at(leaf_of(jet), place, &stencils), &mut registers);
        let values = std::array::from_fn(|output| registers[tape.outputs[output]]);
        self.registers.borrow_mut().push(registers);
        self.work.set(self.work.get() + if stencils.get().is_some() { INTERPOLATED_COST } else { STATION_COST });
        values
    }

    fn leaf_at(&self, leaf: usize, place: &Place, stencils: &OnceCell<[Stencil; MAX_AXES]>) -> f64 {
        let Some(index) = leaf.checked_sub(self.observer.reductions.len()) else { return self.reduction(leaf, place) };
        let plane = self.planes[index].get_or_init(|| {
            let jet = self.observer.jets[index];
            let plane = self.frame.plane(jet);
            self.work.set(
                self.work.get()
                    + plane.len() as f64 * STATION_COST * if order::total(jet.order) > 0 { 1.0 } else { 0.2 },
            );
            plane
        });
        let value = match self.frame.station(place) {
            Some(station) => plane[station],
            None => self.frame.value(plane, stencils.get_or_init(|| self.frame.stencils(place))),
        };
        let Some(nudge) = self.nudges.get(index) else { return value };
        // An exponential has no symmetry, so no output is blind to it, and it is its own derivative.
        let domain = &self.observer.domain;
        let shares = (0..domain.bounds.len())
            .map(|axis| (domain.wrapped(axis, place[axis].x) - domain.bounds[axis][1]) / domain.length(axis));
        value + nudge * shares.sum::<f64>().exp()
    }

    fn reduction(&self, index: usize, place: &Place) -> f64 {
        let Reduction { axis, varies, .. } = self.observer.reductions[index].own;
        let key =
            (index, std::array::from_fn(|own| if varies[own] && own != axis { place[own].x.to_bits() } else { 0 }));
        if varies[axis] {
            return self.reduce(key, place);
        }
        if let Some(&known) = self.known.borrow().get(&key) {
            return known;
        }
        let value = self.reduce(key, place);
        self.known.borrow_mut().insert(key, value);
        value
    }
}
