use burgers_core::{Request, SimdLevel, Space, Time, with_simd_level};

use crate::*;

#[test]
fn instruction_sets_agree_to_rounding() {
    let plane = format!("{}; {PLANE_WAVE}", manufactured("U_t + tanh(U)*U_x + exp(-U)*U_y - 0.1*(U_xx + U_yy)"));
    for text in [burgers(), periodic(), plane] {
        for (space, time) in [(Space::Fd10, Time::Lsrk4), (Space::Fd4, Time::Adomian), (Space::Weno5, Time::Rosenbrock)]
        {
            let (problem, request) = (instance(&text), Request { dt: Some(0.005), ..request(space, time, 21) });
            let at = |level| with_simd_level(level, || finished(&problem, &request).samples.fields.concat());
            for level in SimdLevel::available() {
                assert!(distance(&at(level), &at(SimdLevel::Portable)) < 1e-11, "{space} with {time} at {level:?}");
            }
        }
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let problem = instance(&format!("{}; {PLANE_WAVE}", manufactured("U_t + U*U_x + U*U_y - 0.001*(U_xx + U_yy)")));
    for time in [Time::Lsrk4, Time::Rk4] {
        let request = Request { dt: Some(1e-4), times: vec![2e-4], ..request(Space::Fd4, time, 370) };
        let [one, three] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| finished(&problem, &request))
        });
        assert!(one.samples == three.samples && error(&one) < 1e-9);
    }
}
