//! The fields whose rates have to be found together.
//!
//! The eigenvalues of a symbol are those of its irreducible blocks. Terms without a derivative shift them by a bounded
//! amount, so many fields that only such terms couple are taken apart too.

use num_complex::Complex64;

use super::Frozen;
use crate::grid::order;
use crate::linear::eigen::{balance, divide, triangularize};
use crate::math::strong_components;
use crate::space::sampled::Sample;

/// Up to this many coupled fields are always taken together.
pub const FEW_FIELDS: usize = 8;

/// Fields that are taken together.
pub struct Group {
    pub size: usize,
    /// The entries among them, each with its place in their matrix.
    pub entries: Vec<(usize, usize)>,
    /// The places of the fields with no time derivative.
    algebraic: Vec<usize>,
}

pub struct Groups {
    pub groups: Vec<Group>,
    /// The entries that couple groups both ways, none with a derivative.
    loose: Vec<usize>,
}

impl Groups {
    /// Up to `few` coupled fields are never taken apart.
    pub fn new(frozen: &Frozen, few: usize) -> Self {
        let (count, all) = (frozen.fields, 0..frozen.entries.len());
        let ends = |entry: usize| (frozen.entries[entry].output, frozen.field(entry));
        let mut terms = vec![0; count];
        (0..frozen.rate_entries).for_each(|entry| terms[ends(entry).0] += 1);
        // An equation of one term, such as `u_t = v`, only names a rate.
        let is_tight = |&entry: &usize| {
            let is_constraint = frozen.is_algebraic[ends(entry).0] || frozen.is_algebraic[ends(entry).1];
            frozen.order(entry) != order::VALUE
                || is_constraint
                || entry >= frozen.rate_entries
                || terms[ends(entry).0] == 1
        };
        let tight = all.clone().filter(is_tight).map(ends);
        let (whole, parts) = (strong_components(count, all.clone().map(ends)), strong_components(count, tight.clone()));
        let mut stays: Vec<bool> =
            (0..count).map(|first| whole.iter().filter(|&&own| own == first).count() <= few).collect();
        tight.filter(|&(a, b)| whole[a] == whole[b] && parts[a] != parts[b]).for_each(|(a, _)| stays[whole[a]] = true);
        let first = |field: usize| if stays[whole[field]] { whole[field] } else { parts[field] };
        let (mut groups, mut places) = (Vec::<Group>::new(), Vec::<(usize, usize)>::new());
        for field in 0..count {
            let group = if first(field) == field { groups.len() } else { places[first(field)].0 };
            groups.resize_with(groups.len().max(group + 1), || Group {
                size: 0,
                entries: Vec::new(),
                algebraic: Vec::new(),
            });
            places.push((group, groups[group].size));
            groups[group].algebraic.extend(frozen.is_algebraic[field].then_some(places[field].1));
            groups[group].size += 1;
        }
        let mut loose = Vec::new();
        for (entry, (a, b)) in all.map(|entry| (entry, ends(entry))) {
            let ((own, row), (other, column)) = (places[a], places[b]);
            let group = &mut groups[own];
            if own == other {
                group.entries.push((entry, row * group.size + column));
            } else if whole[a] == whole[b] {
                loose.push(entry);
            }
        }
        Self { groups, loose }
    }

    /// Room for [`Group::rates`] of any of them.
    pub fn matrices(&self) -> [Vec<Complex64>; 2] {
        let most = self.groups.iter().map(|group| group.size).max().unwrap_or(0);
        [0, 1].map(|_| vec![Complex64::ZERO; most * most])
    }

    /// How far the coupling between the groups can move a rate: Gershgorin's radius, in units of the fields that make
    /// it small. Both `scratch` have a value for each field.
    pub fn shift(&self, frozen: &Frozen, sample: Sample, [units, sums]: &mut [Vec<f64>; 2]) -> f64 {
        const ROUNDS: usize = 8;
        if self.loose.is_empty() {
            return 0.0;
        }
        let mut least = f64::INFINITY;
        units.fill(1.0);
        for _ in 0..ROUNDS {
            sums.fill(0.0);
            for (&entry, row) in self.loose.iter().map(|entry| (entry, frozen.entries[*entry].output)) {
                sums[row] += frozen.significant(entry, sample, 0.0).abs() * units[frozen.field(entry)] / units[row];
            }
            let radius = sums.iter().copied().fold(0.0, f64::max);
            least = least.min(radius);
            units.iter_mut().zip(&*sums).for_each(|(unit, sum)| *unit *= (sum / radius).sqrt().max(1e-3));
        }
        least
    }
}

impl Group {
    /// Adds the eigenvalues of `M⁻¹F` to `rates`, where `term` gives each entry's part of its matrix. Returns the size of
    /// the balanced matrix, to which their rounding is in proportion.
    pub fn rates(
        &self,
        frozen: &Frozen,
        term: impl Fn(usize) -> Complex64,
        [rate, mass]: &mut [Vec<Complex64>; 2],
        rates: &mut Vec<Complex64>,
    ) -> f64 {
        let size = self.size;
        let (rate, mass) = (&mut rate[..size * size], &mut mass[..size * size]);
        rate.fill(Complex64::ZERO);
        mass.fill(Complex64::ZERO);
        for &(entry, place) in &self.entries {
            (if entry < frozen.rate_entries { &mut *rate } else { &mut *mass })[place] += term(entry);
        }
        self.algebraic.iter().for_each(|&field| eliminate(rate, size, field));
        if frozen.entries.len() > frozen.rate_entries {
            divide(mass, rate, size);
        }
        balance(rate, size);
        let norm = rate.iter().map(|entry| entry.l1_norm()).sum();
        triangularize(rate, mass, size);
        rates.extend((0..size).map(|k| rate[k * size + k]));
        norm
    }
}

/// Puts a field with no time derivative into the other equations, and leaves it a rate of zero. A wave that its own
/// equation does not see is not in that field.
fn eliminate(rate: &mut [Complex64], size: usize, field: usize) {
    let inverse = Some(rate[field * size + field].finv()).filter(|inverse| inverse.is_finite()).unwrap_or_default();
    for row in (0..size).filter(|&row| row != field) {
        let factor = std::mem::take(&mut rate[row * size + field]) * inverse;
        for column in (0..size).filter(|&column| column != field) {
            let own = rate[field * size + column];
            rate[row * size + column] -= factor * own;
        }
    }
    rate[field * size..][..size].fill(Complex64::ZERO);
}
