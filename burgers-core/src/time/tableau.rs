//! Explicit Runge-Kutta methods as their coefficients.

use crate::method::Time;

pub struct Tableau {
    pub order: usize,
    /// The weights of each stage after the first. A stage's time is the sum of its weights.
    pub a: &'static [&'static [f64]],
    pub b: &'static [f64],
    /// The weights of the error, if there is an embedded method. One more than `b` takes the rate at the new state.
    pub error: &'static [f64],
    /// The weights of the quartic term of the dense output, if there is one.
    pub dense: &'static [f64],
    /// Whether it takes [`ExplicitStages`](crate::system::ExplicitStages). The others impose the boundary values at
    /// each stage, as the published results that they reproduce do.
    pub integrates_boundary: bool,
}

const RK4: Tableau = Tableau {
    order: 4,
    a: &[&[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]],
    b: &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0],
    error: &[],
    dense: &[],
    integrates_boundary: false,
};

/// Butcher's, with six stages.
const RK5: Tableau = Tableau {
    order: 5,
    a: &[
        &[0.25],
        &[0.125, 0.125],
        &[0.0, -0.5, 1.0],
        &[3.0 / 16.0, 0.0, 0.0, 9.0 / 16.0],
        &[-3.0 / 7.0, 2.0 / 7.0, 12.0 / 7.0, -12.0 / 7.0, 8.0 / 7.0],
    ],
    b: &[7.0 / 90.0, 0.0, 32.0 / 90.0, 12.0 / 90.0, 32.0 / 90.0, 7.0 / 90.0],
    error: &[],
    dense: &[],
    integrates_boundary: false,
};

/// Dormand and Prince's pair, with Shampine's dense output.
const DOPRI5: Tableau = Tableau {
    order: 5,
    a: &[
        &[0.2],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    ],
    b: &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
    error: &[71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339_200.0, 22.0 / 525.0, -1.0 / 40.0],
    dense: &[
        -12_715_105_075.0 / 11_282_082_432.0,
        0.0,
        87_487_479_700.0 / 32_700_410_799.0,
        -10_690_763_975.0 / 1_880_347_072.0,
        701_980_252_875.0 / 199_316_789_632.0,
        -1_453_857_185.0 / 822_651_844.0,
        69_997_945.0 / 29_380_423.0,
    ],
    integrates_boundary: true,
};

/// Strong-stability preserving up to twice the Euler step. Equal weights give the embedded method.
const SSPRK43: Tableau = Tableau {
    order: 3,
    a: &[&[0.5], &[0.5, 0.5], &[1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0]],
    b: &[1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0, 0.5],
    error: &[-1.0 / 12.0, -1.0 / 12.0, -1.0 / 12.0, 0.25],
    dense: &[],
    integrates_boundary: false,
};

/// Carpenter and Kennedy's five stages of order four in two registers: `q = keep q + f; y += advance h q`.
pub const LOW_STORAGE: [(f64, f64); 5] = [
    (0.0, 1_432_997_174_477.0 / 9_575_080_441_755.0),
    (-567_301_805_773.0 / 1_357_537_059_087.0, 5_161_836_677_717.0 / 13_612_068_292_357.0),
    (-2_404_267_990_393.0 / 2_016_746_695_238.0, 1_720_146_321_549.0 / 2_090_206_949_498.0),
    (-3_550_918_686_646.0 / 2_091_501_179_385.0, 3_134_564_353_537.0 / 4_481_467_310_338.0),
    (-1_275_806_237_668.0 / 842_570_457_699.0, 2_277_821_191_437.0 / 14_882_151_754_819.0),
];

/// Their error, as weights of the state before the step and after each stage. Up to a factor it is the only sum of
/// those that vanishes to third order. On `y' = λy` it is `z⁴/300` for `z = λh`, and the step's true error is `z⁵/300`.
pub const LOW_STORAGE_ERROR: [f64; 6] = [
    33.953_778_176_175_355 / 300.0,
    -78.241_461_396_062_46 / 300.0,
    101.704_690_690_542_72 / 300.0,
    -85.210_476_713_926_62 / 300.0,
    17.564_013_894_510_16 / 300.0,
    10.229_455_348_760_851 / 300.0,
];

/// The same error as weights of each stage's rate.
pub fn low_storage_error_by_rate() -> Vec<f64> {
    let rows = rows(Time::Lsrk4);
    let states = || rows.iter().zip(&LOW_STORAGE_ERROR[1..]);
    (0..rows.len()).map(|stage| states().skip(stage).map(|(row, weight)| weight * row[stage]).sum()).collect()
}

impl Tableau {
    pub fn of(time: Time) -> &'static Self {
        match time {
            Time::Rk4 => &RK4,
            Time::Rk5 => &RK5,
            Time::Dopri5 => &DOPRI5,
            Time::Ssprk43 => &SSPRK43,
            _ => unreachable!("{time} has no tableau"),
        }
    }
}

/// The rows of an explicit method's tableau, the weights last.
pub fn rows(time: Time) -> Vec<Vec<f64>> {
    if time != Time::Lsrk4 {
        let tableau = Tableau::of(time);
        return tableau.a.iter().chain([&tableau.b]).map(|row| row.to_vec()).collect();
    }
    let (mut register, mut row) = (Vec::new(), Vec::new());
    let stage = |(keep, advance): (f64, f64)| {
        register.iter_mut().for_each(|share| *share *= keep);
        register.push(1.0);
        row.push(0.0);
        row.iter_mut().zip(&register).for_each(|(weight, share)| *weight += advance * share);
        row.clone()
    };
    LOW_STORAGE.into_iter().map(stage).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For every rooted tree with `size` nodes: its elementary weight at each stage, and its density.
    fn trees(a: &[Vec<f64>], size: usize) -> Vec<(Vec<f64>, f64)> {
        if size == 1 {
            return vec![(vec![1.0; a.len() + 1], 1.0)];
        }
        let mut all = Vec::new();
        for branch_size in 1..size {
            for (branch, branch_density) in trees(a, branch_size) {
                let lifted = a.iter().map(|row| row.iter().zip(&branch).map(|(a, w)| a * w).sum());
                let lifted: Vec<f64> = [0.0].into_iter().chain(lifted).collect();
                for (trunk, density) in trees(a, size - branch_size) {
                    let density = density * branch_density * size as f64 / (size - branch_size) as f64;
                    all.push((trunk.iter().zip(&lifted).map(|(a, b)| a * b).collect(), density));
                }
            }
        }
        all
    }

    /// The order to which `weights` reach the point `fraction` of the way through a step.
    fn order_of(a: &[Vec<f64>], weights: &[f64], fraction: f64) -> usize {
        let holds = |size: &usize| {
            trees(a, *size).iter().all(|(tree, density)| {
                let sum: f64 = weights.iter().zip(tree).map(|(b, w)| b * w).sum();
                (sum - fraction.powi(*size as i32) / density).abs() < 1e-13
            })
        };
        (1..=6).take_while(holds).count()
    }

    #[test]
    fn every_tableau_meets_the_order_conditions_of_its_order_and_no_more() {
        for time in [Time::Rk4, Time::Rk5, Time::Dopri5, Time::Ssprk43, Time::Lsrk4] {
            let rows = rows(time);
            assert_eq!(Some(order_of(&rows, &rows[rows.len() - 1], 1.0)), time.order(), "{time}");
        }
    }

    #[test]
    fn embedded_methods_and_dense_output_are_one_order_lower() {
        let weight = |weights: &[f64], stage: usize| weights.get(stage).copied().unwrap_or(0.0);
        for time in [Time::Dopri5, Time::Ssprk43] {
            let tableau = Tableau::of(time);
            let embedded: Vec<f64> =
                (0..7).map(|stage| weight(tableau.b, stage) - weight(tableau.error, stage)).collect();
            assert_eq!(order_of(&rows(time), &embedded, 1.0), tableau.order - 1, "{time}");
        }
        let (low_storage, error) = (rows(Time::Lsrk4), low_storage_error_by_rate());
        let embedded: Vec<f64> = low_storage[4].iter().zip(error).map(|(b, error)| b - error).collect();
        assert_eq!(order_of(&low_storage, &embedded, 1.0), 3);
        assert!(LOW_STORAGE_ERROR.iter().sum::<f64>().abs() < 1e-16);
        let halfway = |stage: usize| {
            0.5 * weight(DOPRI5.b, stage)
                + (f64::from(stage == 0) - f64::from(stage == 6)) / 8.0
                + DOPRI5.dense[stage] / 16.0
        };
        assert_eq!(order_of(&rows(Time::Dopri5), &(0..7).map(halfway).collect::<Vec<_>>(), 0.5), 4);
    }
}
