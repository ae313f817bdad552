//! What a grid misses of the terms that the solution makes on it, although it resolves the solution itself.

use std::array::from_fn;
use std::collections::BTreeSet;

use super::ResolutionCheck;
use crate::grid::{MAX_AXES, Position};
use crate::run::guards::SweepCheck;
use crate::space::samples::Samples;
use crate::space::transform::amplitudes;

/// The outputs that are looked at, evenly spread and with the last among them.
const FRAMES: usize = 4;
/// The harmonics beyond the highest that a grid must carry. Odd nonlinearities skip every other one.
const SPARE_HARMONICS: usize = 2;
/// The last three levels differ by at least this share of the finest one's modes.
const COMPARED_SHARE: f64 = 0.36;
/// How many times finer the next grid is after one that has a narrow range of a field between two nodes.
const AFTER_NARROW_RANGE: f64 = 2.0;

/// A part of the equation's terms that several grids may all have dropped.
#[derive(Clone, Copy)]
pub struct Overlooked {
    pub place: Option<Position>,
    /// How many times finer a grid might see it.
    pub refinement: f64,
}

impl ResolutionCheck<'_> {
    /// Parts of a field below the `harmless` share of its magnitude are taken as nothing.
    pub fn look_at_terms(&self, samples: &Samples, magnitudes: &[f64], harmless: f64) -> Option<Overlooked> {
        if samples.grid.is_empty() {
            return None;
        }
        let times = (0..samples.times.len()).rev().step_by(samples.times.len().div_ceil(FRAMES).max(1));
        self.narrow_range(samples, times.clone(), magnitudes)
            .or_else(|| self.dropped_harmonics(samples, times, magnitudes, harmless))
    }

    /// A term may peak in a range of a field that lies between the values at two nodes. Steps find such a range only
    /// if a node passes through it.
    fn narrow_range(
        &self,
        samples: &Samples,
        times: impl Iterator<Item = usize>,
        magnitudes: &[f64],
    ) -> Option<Overlooked> {
        let mut check = SweepCheck::new(self.analysis, &samples.grid, None)?;
        let has_formed = |&time: &usize| samples.times[time] > self.analysis.domain.time[0];
        let place =
            times.filter(has_formed).find_map(|time| check.peak_between_nodes(samples, time, 1.0, magnitudes))?;
        Some(Overlooked { place: Some(place), refinement: AFTER_NARROW_RANGE })
    }

    /// Products of a few short waves are harmonics with wide gaps between them, and grids whose last mode falls in the
    /// same gap agree to the last digit.
    fn dropped_harmonics(
        &self,
        samples: &Samples,
        times: impl Iterator<Item = usize>,
        magnitudes: &[f64],
        harmless: f64,
    ) -> Option<Overlooked> {
        let (analysis, grid) = (self.analysis, &samples.grid);
        let partials = analysis.instance.description.pointwise.partials.dependence();
        if !samples.space.is_spectral() || !(partials.jet || partials.space) {
            return None;
        }
        let mut present: [BTreeSet<usize>; MAX_AXES] = from_fn(|_| BTreeSet::from([0]));
        let mut note = |values: &[f64], magnitude: f64| {
            for (numbers, _) in amplitudes(grid, values).filter(|&(_, amplitude)| amplitude > harmless * magnitude) {
                present.iter_mut().zip(numbers).for_each(|(present, number)| present.extend([number]));
            }
        };
        let times: Vec<usize> = times.collect();
        for (field, &magnitude) in magnitudes.iter().enumerate().filter(|(_, magnitude)| **magnitude > 0.0) {
            note(&analysis.instance.point_values(field, &analysis.domain, grid).ok()?, magnitude);
            times.iter().for_each(|&time| note(samples.frame(field, time), magnitude));
        }
        let needed = grid.iter().zip(&present).filter_map(|(nodes, present)| {
            let gap = present.iter().zip(present.iter().skip(1)).map(|(low, high)| high - low).max()?;
            let (spare, carried) = ((SPARE_HARMONICS * gap) as f64, 0.5 * nodes.x.len() as f64);
            (spare > COMPARED_SHARE * carried).then_some((*present.last()? as f64 + spare + 1.0) / carried)
        });
        let refinement = needed.reduce(f64::max).filter(|&refinement| refinement > 1.0)?;
        Some(Overlooked { place: None, refinement })
    }
}
