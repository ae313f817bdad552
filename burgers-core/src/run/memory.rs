//! Gives the fields with a Caputo derivative their memory.

use crate::analysis::Analysis;
use crate::math::power_kernel::PowerKernel;
use crate::method::{Method, Stepping};
use crate::simd::Buffer;
use crate::system::System;
use crate::system::memory::MemorySystem;

/// The kernel's error, as a share of the steps' tolerance; so runs with different tolerances differ in it too.
const TOLERANCE_SHARE: f64 = 0.03;
/// The tolerance that the kernel is made for under fixed steps.
const FIXED_STEP_TOLERANCE: f64 = 1e-11;
/// The kernel holds from this share of the time range on, or from the shortest time that the data or the outputs set.
const SHORTEST_SHARE: f64 = 1e-4;

/// The kernel of each field that has one, for a run with these output times.
pub fn kernels(analysis: &Analysis<'_>, method: &Method, times: &[f64]) -> Vec<(usize, PowerKernel)> {
    if !analysis.instance.description.has_memory() {
        return Vec::new();
    }
    let (start, duration, switches) = (analysis.domain.time[0], analysis.duration(), &analysis.switches().pairs);
    let lag = |&t: &f64| {
        let before = switches.partition_point(|[_, after]| *after < t - 1e-12 * duration);
        t - before.checked_sub(1).map_or(start, |last| switches[last][1])
    };
    let of_data = analysis.step_caps().shortest().clamp(1e-12 * duration, SHORTEST_SHARE * duration);
    let shortest = times.iter().map(lag).filter(|&lag| lag > 0.0).fold(of_data, f64::min).max(1e-30 * duration);
    let tolerance = match method.stepping {
        Stepping::Adaptive { tolerance } => tolerance,
        Stepping::Fixed(_) => FIXED_STEP_TOLERANCE,
    };
    let tolerance = (TOLERANCE_SHARE * tolerance).clamp(1e-16, 1e-4);
    let orders = analysis.instance.description.fields.iter().map(|field| field.order_in_time).enumerate();
    let fractional = orders.filter(|(_, order)| *order < 1.0);
    fractional.map(|(field, order)| (field, PowerKernel::new(order, [shortest, duration], tolerance))).collect()
}

/// The system and its initial state with memory for these kernels, if there are any.
pub fn attach(system: Box<dyn System>, y: Buffer, kernels: Vec<(usize, PowerKernel)>) -> (Box<dyn System>, Buffer) {
    if kernels.is_empty() {
        return (system, y);
    }
    let system = MemorySystem::new(system, kernels);
    let mut whole = Buffer::zeros(system.info().len);
    whole[..y.len()].copy_from_slice(&y);
    (Box::new(system), whole)
}
