//! Sweeps over a box. A kernel takes the rows of one slab at a time, and each thread has a run of slabs.

use std::ops::Range;

use super::interpreter::Registers;
use super::recurrences::Block;
use super::sweep::{Bank, Region, Sink, Sweep};

/// The values that a stencil's slabs may hold together in one band of rows, so that they stay in a second-level cache.
const CACHED_VALUES: usize = 1 << 15;
/// A narrower band would spend more on loading the rows around it.
const FEWEST_ROWS: usize = 8;

/// What one thread works on.
struct Share<'a> {
    slabs: Range<usize>,
    /// From the first of those slabs.
    sink: Sink<'a>,
    history: &'a mut [Block],
}

/// Goes through all slabs with one band of rows before it takes the next.
pub fn values<F>(registers: &mut [Registers], slabs: usize, sweep: &Sweep<'_>, sink: Sink<'_>, run: &F)
where
    F: Fn(&mut Registers, &Sweep<'_>, Sink<'_>) + Sync,
{
    let (rows, pitch) = (sweep.region.rows.len(), sweep.inputs[Bank::Fields as usize].rows.step.max(1));
    let most = sweep.central.map_or(rows, |central| CACHED_VALUES / ((2 * central.half + 1) * pitch));
    let band = rows.div_ceil(rows.div_ceil(most.max(FEWEST_ROWS)));
    divide(registers, Share { slabs: 0..slabs, sink, history: &mut [] }, &|registers, mut share| {
        for first in (0..rows).step_by(band) {
            for (index, slab) in share.slabs.clone().enumerate() {
                let sink = share.sink.skip(index * share.sink.rows.run_step() + first * share.sink.rows.step);
                on_slab(sweep, slab, first..rows.min(first + band), |sweep| run(registers, sweep, sink));
            }
        }
    });
}

/// Each slab has an equal part of the `history`.
pub fn series<F>(
    registers: &mut [Registers],
    slabs: usize,
    sweep: &Sweep<'_>,
    history: &mut [Block],
    sink: Sink<'_>,
    run: &F,
) where
    F: Fn(&mut Registers, &Sweep<'_>, &mut [Block], Sink<'_>) + Sync,
{
    let each = history.len() / slabs;
    divide(registers, Share { slabs: 0..slabs, sink, history }, &|registers, mut share| {
        for (index, slab) in share.slabs.enumerate() {
            let (history, sink) =
                (&mut share.history[index * each..], share.sink.skip(index * share.sink.rows.run_step()));
            on_slab(sweep, slab, sweep.region.rows.clone(), |sweep| run(registers, sweep, history, sink));
        }
    });
}

fn on_slab(sweep: &Sweep<'_>, slab: usize, rows: Range<usize>, run: impl FnOnce(&Sweep<'_>)) {
    run(&Sweep {
        inputs: &sweep.inputs.map(|view| view.at_slab(slab)),
        profiles: sweep.profiles.at_slab(slab),
        region: Region { rows, columns: sweep.region.columns.clone() },
        ..*sweep
    });
}

/// Gives each set of registers its share of the slabs, of which there are at least as many.
fn divide(registers: &mut [Registers], share: Share<'_>, work: &(dyn Fn(&mut Registers, Share<'_>) + Sync)) {
    if let [only] = registers {
        return work(only, share);
    }
    let Share { slabs, sink, history } = share;
    let count = slabs.len() * (registers.len() / 2) / registers.len();
    let (head_registers, tail_registers) = registers.split_at_mut(registers.len() / 2);
    let (head_history, tail_history) = history.split_at_mut(history.len() / slabs.len() * count);
    let (middle, offset) = (slabs.start + count, count * sink.rows.run_step());
    let (head_sink, tail_sink) = sink.split_at(offset);
    rayon::join(
        || divide(head_registers, Share { slabs: slabs.start..middle, sink: head_sink, history: head_history }, work),
        || divide(tail_registers, Share { slabs: middle..slabs.end, sink: tail_sink, history: tail_history }, work),
    );
}
