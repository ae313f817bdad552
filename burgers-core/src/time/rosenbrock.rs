//! Steinebach's Rodas5P: eight stages of order five, L-stable and stiffly accurate, with one factorization per step.
//!
//! It is built for systems with constraints, so the walls' unknowns take part in every stage rather than being
//! completed, and moving boundary data cost it no order.

use num_complex::Complex64;

use super::{Step, Stepper, implicit};
use crate::simd::Buffer;
use crate::simd::vector::{Sum, Threads};
use crate::system::{Solve, SolveError, StageSystem, System};

pub(super) const STAGES: usize = 8;
pub const ORDER: usize = 5;
pub const GAMMA: f64 = 0.211_937_563_194_290_14;

/// The weights of the solution. Those of the last three stages are its leading parts.
pub(super) const WEIGHTS: [f64; STAGES] = [
    -7.502_846_399_306_121,
    2.561_846_144_803_919,
    -11.627_539_656_261_098,
    -0.182_687_676_599_422_56,
    0.030_198_172_008_377_946,
    1.0,
    1.0,
    1.0,
];

pub(super) const STATES: [&[f64]; STAGES] = [
    &[],
    &[3.0],
    &[2.849_394_379_747_939, 0.458_422_422_044_639_23],
    &[-6.954_028_509_809_101, 2.489_845_061_869_568, -10.358_996_098_473_584],
    &[2.802_998_627_562_896_4, 0.507_246_473_622_820_6, -0.398_831_254_177_052_4, -0.047_211_872_304_046_41],
    WEIGHTS.split_at(5).0,
    WEIGHTS.split_at(6).0,
    WEIGHTS.split_at(7).0,
];

#[rustfmt::skip]
pub(super) const COUPLINGS: [&[f64]; STAGES] = [
    &[],
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
      -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
      -54.66780262877968, -9.48861652309627],
];

/// Each stage's time, and its weight of `f_t`. They follow from integrating time as one more unknown.
const TIMES: [(f64, f64); STAGES] = {
    let (mut times, mut stage) = ([(0.0, GAMMA); STAGES], 1);
    while stage < STAGES {
        let mut earlier = 0;
        while earlier < stage {
            times[stage].0 += STATES[stage][earlier] * times[earlier].1;
            times[stage].1 += GAMMA * COUPLINGS[stage][earlier] * times[earlier].1;
            earlier += 1;
        }
        stage += 1;
    }
    times
};

/// [`TIMES`], without the rounding in those of the last three stages.
pub(super) fn stage_time(stage: usize) -> (f64, f64) {
    if stage < 5 { TIMES[stage] } else { (1.0, 0.0) }
}

/// The relative residual to which a stage is solved, where that takes an iteration.
pub(super) fn linear_tolerance(step: Step<'_>) -> f64 {
    if step.estimate { (0.1 * step.tolerance.tolerance).clamp(1e-13, 1e-5) } else { 1e-13 }
}

/// What one step multiplies a solution of `y' = λy` by, for `z = λh`.
pub fn amplification(z: Complex64) -> Complex64 {
    let mut stages = [Complex64::ZERO; STAGES];
    let weighted =
        |weights: &[f64], stages: &[Complex64]| weights.iter().zip(stages).map(|(w, k)| k * w).sum::<Complex64>();
    for stage in 0..STAGES {
        let right = z * (1.0 + weighted(STATES[stage], &stages)) + weighted(COUPLINGS[stage], &stages);
        stages[stage] = right * GAMMA / (1.0 - z * GAMMA);
    }
    1.0 + weighted(&WEIGHTS, &stages)
}

/// The stages of one step, with `f` and `f_t` at its start.
pub struct Stages {
    pub start: Buffer,
    pub time_partial: Buffer,
    increments: Vec<Buffer>,
    forcing: Buffer,
}

impl Stages {
    pub fn new(len: usize) -> Self {
        let [start, time_partial, forcing] = [0, 1, 2].map(|_| Buffer::zeros(len));
        Self { increments: Buffer::several(STAGES, len), start, time_partial, forcing }
    }

    /// Steps by `h` from `y` at `t`, on a system that is factored for `GAMMA * h`. Returns the error estimate.
    pub fn run(
        &mut self,
        system: &mut dyn StageSystem,
        [t, h]: [f64; 2],
        is_autonomous: bool,
        threads: Threads,
        y: &[f64],
        out: &mut [f64],
    ) -> Result<&[f64], SolveError> {
        let timed = f64::from(!is_autonomous);
        for (stage, (time, time_weight)) in (0..STAGES).map(stage_time).enumerate() {
            let (known, rest) = self.increments.split_at_mut(stage);
            if stage > 0 {
                Sum::of(y).plus_all(1.0, STATES[stage], known).write_to(threads, out);
                system.forcing(t + h * time, out, &mut self.forcing);
            }
            let forcing = Sum::default().plus(GAMMA * h, if stage == 0 { &self.start } else { &self.forcing });
            forcing.plus(timed * GAMMA * h * h * time_weight, &self.time_partial).write_to(threads, &mut rest[0]);
            system.add_mass_times(Sum::default().plus_all(GAMMA, COUPLINGS[stage], known), &mut rest[0]);
            system.solve(&mut rest[0])?;
        }
        // The last stage corrects the embedded solution, so it is the error estimate too.
        let last = &self.increments[STAGES - 1];
        Sum::of(last).add_to(threads, out);
        Ok(last)
    }
}

pub struct Rosenbrock {
    stages: Stages,
    /// Whether the stages hold `f` and `f_t` at the state.
    is_linearized: bool,
}

impl Rosenbrock {
    pub fn new(len: usize) -> Self {
        Self { stages: Stages::new(len), is_linearized: false }
    }
}

impl Stepper for Rosenbrock {
    fn attempt(&mut self, system: &mut dyn System, step: Step<'_>, out: &mut [f64]) -> Result<f64, SolveError> {
        let (system, Step { t, h, y, .. }) = (implicit(system), step);
        let is_autonomous = system.info().is_autonomous;
        if !self.is_linearized {
            out.copy_from_slice(y);
            system.forcing(t, out, &mut self.stages.start);
            system.linearize(t, y)?;
            if !is_autonomous {
                system.time_partial(t, y, &mut self.stages.time_partial);
            }
            self.is_linearized = true;
        }
        let tolerance = linear_tolerance(step);
        system.factor(GAMMA * h, Solve::Exact { tolerance })?;
        let error = self.stages.run(system, [t, h], is_autonomous, step.threads, y, out)?;
        system.settle(t + h, out)?;
        Ok(if step.estimate { step.tolerance.ratio(Sum::of(error), y) } else { 0.0 })
    }

    fn error_order(&self) -> usize {
        ORDER
    }

    fn accept(&mut self) {
        self.restart();
    }

    fn restart(&mut self) {
        self.is_linearized = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_amplification_is_of_order_five_and_l_stable() {
        let error = |z: f64| (amplification(z.into()).re - z.exp()).abs();
        // The term in z^6 nearly vanishes too.
        assert!((6.0..7.0).contains(&(error(-0.2) / error(-0.1)).log2()));
        assert!(amplification((-1e9).into()).norm() < 1e-7);
        assert!((-30..60).all(|k| amplification(Complex64::new(0.0, 1.2_f64.powi(k))).norm() <= 1.0 + 1e-12));
        assert!(TIMES[5..].iter().all(|(time, weight)| (time - 1.0).abs() < 1e-12 && weight.abs() < 1e-12));
    }
}
