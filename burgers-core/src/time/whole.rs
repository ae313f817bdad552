//! Steps that a kernel takes whole. What its walls will hold does not depend on the solution, so that is worked out
//! ahead for all of them.

use super::low_storage::{ERROR_ORDER, STAGE_SHARES};
use super::tableau::{LOW_STORAGE, LOW_STORAGE_ERROR};
use super::{Leap, MOST_LEAPT, Step, Stepper};
use crate::eval::Pass;
use crate::eval::whole_step::{STAGES, StepKind, WholeSteps};
use crate::method::{Method, Time};
use crate::simd::Buffer;
use crate::simd::vector::Sum;
use crate::system::{LineSystem, STAGE_WORK, SolveError, System, SystemInfo, WallData, level_work};

pub struct Whole {
    kernel: WholeSteps,
    /// Where the value of each Dirichlet condition stands in a state.
    slots: Vec<usize>,
    /// That value at the present stage, and its low-storage register.
    walls: Vec<[f64; 2]>,
    times: Vec<f64>,
    /// By time, then by condition.
    data: Vec<WallData>,
    error: Buffer,
}

impl Whole {
    /// `None` unless there is a kernel for this method and system.
    pub fn new(method: &Method, is_adaptive: bool, system: &mut dyn System) -> Option<Self> {
        let kind = match (method.time, method.order) {
            (Time::Lsrk4, _) => StepKind::LowStorage,
            // Adaptive steps read every level before they know their length.
            (Time::Adomian, Some(order)) if !is_adaptive => StepKind::Adomian { order },
            _ => return None,
        };
        let most_steps = if is_adaptive { 1 } else { MOST_LEAPT };
        let (kernel, slots) = (system.line()?.whole_steps(kind, most_steps)?, system.wall_slots());
        let most_times = most_steps * STAGE_SHARES.len();
        Some(Self {
            kernel,
            walls: vec![[0.0; 2]; slots.len()],
            times: Vec::with_capacity(most_times),
            data: vec![WallData::default(); most_times * slots.len()],
            error: Buffer::zeros(if is_adaptive { system.info().len } else { 0 }),
            slots,
        })
    }

    /// The walls' values are integrated as the inner ones are, and are exact at the end of a step.
    fn set_stages(&mut self, system: &mut dyn LineSystem, steps: &[[f64; 2]]) {
        let (Self { kernel, walls, times, data, .. }, info, moves) = (self, system.info(), system.has_moving_walls());
        times.clear();
        for &[t, h] in steps {
            times.extend_from_slice(&STAGE_SHARES.map(|share| info.time(t + share * h)));
        }
        if moves {
            system.wall_data(times, times.capacity(), data);
        }
        for (index, &[_, h]) in steps.iter().enumerate() {
            for (stage, &(keep, advance)) in LOW_STORAGE.iter().enumerate() {
                let (time, advance, count) = (index * STAGE_SHARES.len() + stage, advance * h, walls.len());
                let values = kernel.set(index * STAGES + stage, Pass::Value(times[time]), [keep, advance]);
                for (condition, (out, [value, sum])) in values.iter_mut().zip(&mut *walls).enumerate() {
                    if moves && stage + 1 == STAGES {
                        *value = data[(time + 1) * count + condition].value;
                    } else if moves {
                        *sum = keep * *sum + data[time * count + condition].slope;
                        *value += advance * *sum;
                    }
                    *out = *value;
                }
            }
        }
    }

    /// Each level of a wall is that of its data.
    fn set_levels(&mut self, system: &mut dyn LineSystem, steps: &[[f64; 2]], order: usize) {
        let moves = system.has_moving_walls();
        for (index, &[t, unit]) in steps.iter().enumerate() {
            let (start, end) = (system.info().time(t), system.info().time(t + unit));
            let pass = |level: usize| Pass::Series { t: start, unit, level, levels: order + 1 };
            for level in 0..order {
                let values = self.kernel.set(index * order + level, pass(level), [0.0, unit / (level + 1) as f64]);
                for (condition, (out, &[still, _])) in values.iter_mut().zip(&self.walls).enumerate() {
                    // A series is run from its first level.
                    if moves && level == 0 {
                        system.wall_level(condition, pass(0));
                    }
                    *out = match (moves, level + 1 == order) {
                        (true, true) => system.wall_level(condition, Pass::Value(end)),
                        (true, false) => system.wall_level(condition, pass(level + 1)),
                        (false, true) => still,
                        (false, false) => 0.0,
                    };
                }
            }
        }
    }
}

impl Leap for Whole {
    fn work_of_step(&self, info: &SystemInfo) -> f64 {
        info.cost
            * match self.kernel.kind() {
                StepKind::LowStorage => STAGES as f64 * STAGE_WORK,
                StepKind::Adomian { order } => (0..order).map(level_work).sum(),
            }
    }

    fn take(&mut self, system: &mut dyn System, steps: &[[f64; 2]], y: &[f64], negligible: f64, out: &mut [f64]) {
        let (system, kind) = (system.line().expect("the kernel came from this system"), self.kernel.kind());
        self.walls.iter_mut().zip(&self.slots).for_each(|(wall, &slot)| *wall = [y[slot], 0.0]);
        self.kernel.begin(steps.len());
        match kind {
            StepKind::LowStorage => self.set_stages(system, steps),
            StepKind::Adomian { order } => self.set_levels(system, steps, order),
        }
        self.kernel.run(&system.info().layout, y, negligible, out);
        system.fill_ghosts(out);
        let info = system.info_mut();
        info.work.seconds += steps.len() as f64 * self.work_of_step(info);
        info.work.evaluations += (steps.len() * kind.sweeps()) as u64;
        info.work.whole_steps += steps.len() as u64;
    }
}

impl Stepper for Whole {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        self.take(system, &[[step.t, step.h]], step.y, 0.0, out);
        if !step.estimate {
            return Ok(0.0);
        }
        self.kernel.combine_stages(&LOW_STORAGE_ERROR, &system.info().layout, &mut self.error);
        Ok(step.tolerance.ratio(Sum::of(&self.error), step.y))
    }

    /// Only low-storage steps are adaptive here.
    fn error_order(&self) -> usize {
        ERROR_ORDER
    }

    fn leap(&mut self) -> Option<&mut dyn Leap> {
        Some(self)
    }
}
