//! Where to sample a formula, so that a thin front or layer is not stepped over.

use super::{Place, Sampler, ends};
use crate::expr::{Expr, Function, Kind, Symbol, Variable};
use crate::model::{Model, Role};

const SCATTERED_PLACES: usize = 2_000;

/// Halvings on the way to a wall or a front: every width down to 1e-12 of the domain is visited.
const HALVINGS: usize = 40;

/// The operations that one survey may spend on its places.
const WORK: usize = 20_000_000;

/// A box in the variables that are free.
#[derive(Clone)]
pub(crate) struct Region {
    sides: Vec<(Variable, [f64; 2])>,
    pub constants: Vec<f64>,
}

pub(crate) enum Survey {
    Rounding {
        places: usize,
        largest: f64,
    },
    Significant {
        place: Place,
        largest: f64,
    },
    /// No place gave a number.
    Undefined,
}

impl Region {
    /// Where a bare text is silent, a range is of length 1 and a constant has some value of no special kind.
    pub fn new(model: &Model) -> Self {
        let own = |index: usize| 0.5 + (0.754_877_666_246_693 * (index + 1) as f64).fract();
        let free = |symbol| match symbol {
            Symbol::Constant(index) => own(index),
            _ => f64::NAN,
        };
        let constants = model.constants().iter().enumerate().map(|(index, constant)| match constant.role {
            Role::Free => own(index),
            _ if constant.value.is_nan() => model.exact_values(&Expr::constant(index)).evaluate(free),
            _ => constant.value,
        });
        let constants: Vec<f64> = constants.collect();
        let start = model.start.evaluate_constant(&constants);
        let axes = model
            .axes
            .iter()
            .enumerate()
            .map(|(axis, line)| (Variable::Axis(axis), ends(model, line.range.as_ref()).unwrap_or([0.0, 1.0])));
        let time = (Variable::Time, ends(model, model.time.as_ref()).unwrap_or([start, start + 1.0]));
        Self { sides: axes.chain([time]).collect(), constants }
    }

    pub fn without(&self, fixed: Variable) -> Self {
        Self { sides: self.sides.iter().copied().filter(|side| side.0 != fixed).collect(), ..self.clone() }
    }

    pub fn coordinates(&self, place: &Place) -> Vec<(Variable, f64)> {
        self.sides.iter().map(|side| (side.0, place.get(side.0))).collect()
    }

    /// Inner places, evenly spread: multiples of irrational steps.
    pub fn scattered(&self, count: usize) -> impl Iterator<Item = Place> {
        const STEPS: [f64; 4] =
            [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970, 0.414_213_562_373_095];
        (1..=if self.sides.is_empty() { 1 } else { count }).map(move |k| {
            self.sides.iter().zip(STEPS).fold(Place::default(), |place, (&(variable, [a, b]), step)| {
                place.with(variable, a + (b - a) * (k as f64 * step).fract())
            })
        })
    }

    fn near_walls(&self) -> impl Iterator<Item = Place> {
        self.sides.iter().flat_map(|&(variable, ends)| ends.map(|end| (variable, end))).flat_map(|(variable, end)| {
            self.scattered(2).flat_map(move |inner| {
                std::iter::successors(Some(inner), move |place| Some(place.midway(&inner.with(variable, end))))
                    .take(HALVINGS)
            })
        })
    }

    /// Bisections of segments on which `z` changes sign. Each is the list of its brackets, the tightest last.
    pub fn crossings(&self, z: &Expr) -> impl Iterator<Item = Vec<[Place; 2]>> {
        let segments = self.scattered(200).zip(self.scattered(200).skip(1));
        // On a line, further segments would mostly find the same zero.
        self.bisections(z, segments).take(if self.sides.len() == 1 { 2 } else { 6 })
    }

    /// Many more, on segments along one variable, which leaves the others spread evenly up to the ends of their ranges.
    pub fn crossings_throughout(&self, z: &Expr) -> impl Iterator<Item = Vec<[Place; 2]>> {
        let pairs = self.scattered(1000).zip(self.scattered(1000).skip(1)).zip(self.sides.iter().cycle());
        let segments = pairs.map(|((from, to), &(variable, _))| (from, from.with(variable, to.get(variable))));
        self.bisections(z, segments).take(if self.sides.len() == 1 { 10 } else { 100 })
    }

    fn bisections(
        &self,
        z: &Expr,
        segments: impl Iterator<Item = (Place, Place)>,
    ) -> impl Iterator<Item = Vec<[Place; 2]>> {
        let sampler = Sampler::new(std::slice::from_ref(z), &self.constants);
        segments.filter_map(move |(first, second)| {
            let value = sampler.at(&first).value;
            let halve = |&[a, b]: &[Place; 2]| {
                let middle = a.midway(&b);
                Some(if (sampler.at(&middle).value < 0.0) == (value < 0.0) { [middle, b] } else { [a, middle] })
            };
            (value * sampler.at(&second).value < 0.0)
                .then(|| std::iter::successors(Some([first, second]), halve).take(HALVINGS).collect())
        })
    }

    /// Fronts and pulses lie where a short sum such as `x - c*t` is zero.
    fn near_fronts(&self, terms: &[Expr]) -> Vec<Place> {
        let mut sums = Vec::new();
        for term in terms {
            term.visit(|node| {
                let short = |z: &&Expr| !z.is_constant() && z.size() < 60;
                sums.extend(
                    Some(node)
                        .filter(|node| matches!(node.kind(), Kind::Sum(_) | Kind::Symbol(_)))
                        .filter(short)
                        .cloned(),
                );
                true
            });
        }
        sums.sort_by_key(|sum| (sum.depth(), sum.identity()));
        sums.dedup();
        let bisections = sums.iter().flat_map(|sum| self.crossings(sum)).take(60);
        bisections.flatten().map(|[a, b]| a.midway(&b)).collect()
    }

    /// An inner place where a formula is not a number.
    pub fn undefined_place(&self, formula: &Expr) -> Option<Place> {
        // inf/inf in a steep front is a fault of floating point, not of the formula.
        let mut limited = Vec::new();
        formula.visit(|node| {
            match node.kind() {
                Kind::Power(base, exponent) if exponent.as_integer().is_none() => limited.push(base.clone()),
                Kind::Call(Function::Log, z) => limited.push(z.clone()),
                _ => {}
            }
            true
        });
        let sampler = Sampler::new(std::slice::from_ref(formula), &self.constants);
        let outside = |place: &Place| limited.iter().any(|z| place.value(z, &self.constants) < 0.0);
        self.scattered(500).find(|place| sampler.at(place).value.is_nan() && outside(place))
    }

    /// At most `most` places: `scattered` even ones, and ever closer ones at the walls and at the fronts of `formulas`.
    pub fn places(&self, formulas: &[Expr], scattered: usize, most: usize) -> Vec<Place> {
        let places: Vec<Place> =
            self.scattered(scattered).chain(self.near_walls()).chain(self.near_fronts(formulas)).collect();
        places.iter().copied().step_by(places.len().div_ceil(most.max(1))).collect()
    }

    /// Samples the sum of `terms`.
    pub fn survey(&self, terms: &[Expr]) -> Survey {
        let sampler = &Sampler::new(terms, &self.constants);
        let places = self.places(terms, SCATTERED_PLACES, WORK / sampler.cost().max(1));
        let samples = places.iter().map(|place| (*place, sampler.at(place)));
        let samples: Vec<_> = samples.filter(|(_, sample)| sample.value.is_finite()).collect();
        let significant = samples.iter().filter(|(_, sample)| sample.is_significant());
        match significant.max_by(|a, b| a.1.value.abs().total_cmp(&b.1.value.abs())) {
            Some(&(place, sample)) => self.climb(sampler, place, sample.value.abs()),
            None if samples.is_empty() => Survey::Undefined,
            None => {
                let largest = samples.iter().map(|(_, sample)| sample.value.abs()).fold(0.0, f64::max);
                Survey::Rounding { places: samples.len(), largest }
            }
        }
    }

    /// Walks uphill in ever shorter steps.
    fn climb(&self, sampler: &Sampler, mut place: Place, mut largest: f64) -> Survey {
        for fraction in (3..30).flat_map(|halvings| [0.5f64.powi(halvings); 4]) {
            for (variable, [a, b], direction) in
                self.sides.iter().flat_map(|side| [-1.0, 1.0].map(|direction| (side.0, side.1, direction)))
            {
                let trial = place.with(variable, (place.get(variable) + direction * fraction * (b - a)).clamp(a, b));
                let sample = sampler.at(&trial);
                if sample.value.is_finite() && sample.is_significant() && sample.value.abs() > largest {
                    (place, largest) = (trial, sample.value.abs());
                }
            }
        }
        Survey::Significant { place, largest }
    }
}
