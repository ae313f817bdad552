//! The code for a named method, the general kernels and the interpreter give one solution, which is the true one.
//!
//! A kernel is found by its formula, so the kernels of one type serve every text here that has its equations.

use burgers::{Equation, pde};
use burgers_core::kernel::Compiled;
use burgers_core::{Instance, Request, Run, SimdLevel, Space, Time, with_simd_level};

use crate::support::{assert_says, problem};

pde!(
    Flux,
    "a = 0.5; s = sin(2*x + 1); c = cos(2*x + 1); e = a*exp(-t); x in [0, 1]; t in [0, 0.04]; exact u = 1 + e*s
     u_t + (u^2/2)_x = 0.05*u_xx + e*(2*c - 0.8*s) + 2*e^2*(s*c)",
    method = "fd6 lsrk4",
    method = "fd4 adomian 4",
    method = "fd6 crank-nicolson",
);

// With `v = 2 + sin(x - t)` and `u = log(v)`, every term that is not linear cancels against another.
pde!(
    Pair,
    "x in [0, 2*pi]; periodic x; t in [0, 0.04]; exact u = log(2 + sin(x - t)); exact v = 2 + sin(x - t)
     u_t = -v_x/v + if(v > 2, u_x*v - v_x, exp(u) - v); v_t = v_xxx + v^1.5 - v*sqrt(v)*exp(u)/v",
    method = "fd4 lsrk4",
    method = "fd4 adomian 3",
    method = "fd4 rosenbrock",
);

const FLUX_AT_ZERO: &str = "u(0, t) = 1 + e*sin(1)";

fn instance(equation: &impl Equation) -> Instance {
    burgers::__private::instance(equation).unwrap()
}

fn solve(instance: &Instance, request: &Request) -> Run {
    burgers_core::solve(instance, request).unwrap()
}

fn fixed(space: Space, order: Option<usize>, intervals: usize) -> Request {
    let time = Some(if order.is_some() { Time::Adomian } else { Time::Lsrk4 });
    let grid = Request { space: Some(space), time, order, intervals: Some(vec![intervals]), ..Request::default() };
    // More steps than one call takes, after an output that cuts one short.
    Request { dt: Some(1e-3), times: vec![0.0035, 0.04], ..grid }
}

fn adaptive(space: Space, intervals: usize) -> Request {
    Request { dt: None, tolerance: Some(1e-9), ..fixed(space, None, intervals) }
}

#[track_caller]
fn assert_same(a: &Run, b: &Run) {
    let method = &a.method;
    assert_eq!((&a.failure, a.reached, &a.samples.times), (&b.failure, b.reached, &b.samples.times), "{method:?}");
    assert_eq!((a.stats.steps, a.stats.rhs_evaluations), (b.stats.steps, b.stats.rhs_evaluations), "{method:?}");
    for (a, b) in a.samples.fields.concat().into_iter().zip(b.samples.fields.concat()) {
        assert!((a - b).abs() <= 1e-12, "{method:?}: {a} is not {b}");
    }
}

#[track_caller]
fn assert_true(run: &Run, bound: f64) {
    assert!(run.failure.is_none() && !run.errors.is_empty(), "{:?}", run.failure);
    assert!(run.errors.iter().all(|row| row.linf < bound), "{:?}: {:?}", run.method, run.errors);
}

/// Solves `text` on all three paths. Returns the run with the specialised code of `compiled`, and whether it took that.
#[track_caller]
fn on_all_paths(compiled: &impl Equation, text: &str, request: &Request) -> (Run, bool) {
    let (kernels, parsed) = (instance(compiled).kernels, instance(&problem(text)));
    let general: Vec<Compiled> = kernels.iter().map(|kernel| kernel.with_steps(&[]).with_bands(&[])).collect();
    let run = |kernels| solve(&Instance { kernels, ..parsed.clone() }, request);
    let named = run(kernels);
    for other in [run(general.leak()), run(&[])] {
        assert_eq!(other.stats.whole_steps + other.stats.compiled_bands, 0);
        assert_same(&named, &other);
    }
    let is_whole = named.stats.whole_steps + named.stats.compiled_bands > 0;
    (named, is_whole)
}

#[test]
fn moving_walls_fluxes_and_sources_on_every_remainder_of_the_lanes() {
    let requests = [
        fixed(Space::Fd6, None, 63),
        fixed(Space::Fd4, Some(4), 64),
        adaptive(Space::Fd6, 65),
        Request { expand_fluxes: true, ..fixed(Space::Fd6, None, 66) },
        Request { expand_fluxes: true, ..fixed(Space::Fd4, Some(4), 61) },
    ];
    for request in requests {
        let (run, is_whole) = on_all_paths(&Flux::default(), Flux::SOURCE, &request);
        assert!(is_whole, "{:?}", run.method);
        assert_true(&run, if request.order.is_some() { 2e-7 } else { 2e-9 });
    }
}

#[test]
fn a_periodic_pair_with_every_kind_of_operation_on_every_instruction_set() {
    for (level, intervals) in SimdLevel::available().into_iter().zip([59, 62, 65]) {
        for request in [fixed(Space::Fd4, None, intervals), fixed(Space::Fd4, Some(3), intervals - 1)] {
            let request = Request { dt: Some(2e-4), times: vec![2e-3], ..request };
            let (run, is_whole) = with_simd_level(level, || on_all_paths(&Pair::default(), Pair::SOURCE, &request));
            assert!(is_whole);
            assert_true(&run, 2e-6);
        }
    }
}

#[test]
fn walls_that_are_still_or_that_switch() {
    let equation = Flux::SOURCE.replace("exact u = 1 + e*s", "u(x, 0) = 1 + x");
    for walls in ["u(0, t) = 1; u(1, t) = 2", "u(0, t) = if(t < 0.0125, 1 + t, 1.1); u(1, t) = 2"] {
        for request in [fixed(Space::Fd6, None, 60), fixed(Space::Fd4, Some(4), 60)] {
            let request = Request { times: vec![0.015], ..request };
            let (run, is_whole) = on_all_paths(&Flux::default(), &format!("{equation}; {walls}"), &request);
            assert!(is_whole);
            assert_eq!(run.samples.fields[0][0], if walls.contains("if") { 1.1 } else { 1.0 });
        }
    }
}

#[test]
fn what_a_whole_step_does_not_cover_takes_the_general_path() {
    let short = |request| Request { times: vec![0.004], ..request };
    let (lsrk4, text) = (short(fixed(Space::Fd6, None, 60)), Flux::SOURCE);
    let cases = [
        (format!("{text}; {FLUX_AT_ZERO}; u_x(1, t) = 2*e*cos(3)"), lsrk4.clone()),
        (format!("{text}; {FLUX_AT_ZERO}; u_x(1, t) + u(1, t)^2 = 2*e*cos(3) + (1 + e*sin(3))^2"), lsrk4.clone()),
        (
            text.into(),
            Request {
                mesh: Some(burgers_core::Mesh::Clustered),
                dt: Some(5e-5),
                times: vec![5e-4],
                ..short(fixed(Space::Fd6, None, 24))
            },
        ),
        (text.into(), short(fixed(Space::Fd6, None, 11))),
        (text.into(), short(fixed(Space::Fd8, None, 60))),
        (text.into(), short(fixed(Space::Fd4, Some(5), 60))),
        (text.into(), Request { dt: None, tolerance: Some(1e-9), ..short(fixed(Space::Fd4, Some(4), 60)) }),
        // The same right-hand side on another flux.
        (text.replace("(u^2/2)_x", "(u^2/2 + u^3 - (1 + e*s)^3)_x"), lsrk4),
    ];
    for (text, request) in cases {
        let (run, is_whole) = on_all_paths(&Flux::default(), &text, &request);
        assert!(!is_whole, "{text} with {:?}", run.method);
        assert_true(&run, 1e-5);
    }
}

/// The lines are long enough to be factored in several pieces.
#[test]
fn bands_serve_every_implicit_stepper_and_kind_of_wall() {
    let robin = format!("{}; {FLUX_AT_ZERO}; u_x(1, t) + u(1, t)^2 = 2*e*cos(3) + (1 + e*sin(3))^2", Flux::SOURCE);
    let implicit = |space, time, intervals| Request {
        time: Some(time),
        dt: Some(1e-4),
        times: vec![2e-4],
        expand_fluxes: true,
        ..fixed(space, None, intervals)
    };
    for (text, time) in [(Flux::SOURCE, Time::CrankNicolson), (&robin, Time::Bdf2), (&robin, Time::Rosenbrock)] {
        let (run, is_named) = on_all_paths(&Flux::default(), text, &implicit(Space::Fd6, time, 501));
        assert!(is_named);
        assert_true(&run, 1e-8);
    }
    for (time, is_covered) in [(Time::CrankNicolson, true), (Time::CrankNicolsonLagged, false)] {
        let (run, is_named) = on_all_paths(&Pair::default(), Pair::SOURCE, &implicit(Space::Fd4, time, 131));
        assert_eq!(is_named, is_covered);
        assert_true(&run, 1e-8);
    }
}

#[test]
fn an_unstable_step_fails_at_the_same_time_and_keeps_the_same_outputs() {
    let request = Request { dt: Some(0.02), times: vec![0.02, 1.0], ..fixed(Space::Fd6, None, 63) };
    let (run, is_whole) = on_all_paths(&Flux::default(), &Flux::SOURCE.replace("0.04]", "1]"), &request);
    assert!(is_whole && run.samples.times == [0.02]);
    assert_says(run.failure.unwrap().message, "is unstable for lsrk4");
}

/// `k` is zero, but its term makes the equation more than the one transport that needs no macro.
#[test]
fn a_lone_transport_takes_whole_steps_from_text() {
    let front = "x in [0, 1]; t in [0, 0.04]; exact u = 0.5 - tanh(5*(x - 0.25 - 0.5*t))/2";
    let wave = "x in [0, 2*pi]; periodic x; t in [0, 0.04]; exact u = exp(-0.55*t)*sin(x - 2*t)";
    for (equation, data) in [("u_t = 0.05*u_xx - u*u_x", front), ("u_t = 0.05*u_xx - 2*u_x - u/2", wave)] {
        let [lone, general] =
            ["", " + k*u^3; k = 0"].map(|term| instance(&problem(&format!("{equation}{term}; {data}"))));
        for (k, space) in [Space::Fd2, Space::Fd4, Space::Fd6, Space::Fd8, Space::Fd10].into_iter().enumerate() {
            for (level, extra) in
                SimdLevel::available().into_iter().flat_map(|level| (0..4).map(move |extra| (level, extra)))
            {
                let intervals = 88 + k + extra;
                let request = if extra == 3 { adaptive(space, intervals) } else { fixed(space, None, intervals) };
                let [whole, by_stages] = [&lone, &general].map(|text| with_simd_level(level, || solve(text, &request)));
                assert_eq!(
                    (whole.stats.whole_steps, by_stages.stats.whole_steps),
                    (whole.stats.steps + whole.stats.rejected, 0)
                );
                assert_same(&whole, &by_stages);
                assert_true(&whole, [1e-4, 1e-6, 1e-7, 1e-7, 1e-7][k]);
            }
        }
    }
}

#[test]
fn emit_shows_the_steps_that_are_named_and_refuses_other_names() {
    let emit = |text: &str, method: &str| problem(text).emit_with_methods("Pde", &[method]);
    assert_says(emit(Flux::SOURCE, "fd4 adomian 3").unwrap(), "line.level::<2>();");
    assert!(!problem(Flux::SOURCE).emit("Pde").unwrap().contains("WholeStep"));
    let plane = emit(crate::support::PLATE, "fd4 lsrk4").unwrap();
    assert!(plane.contains("made for one space dimension only") && !plane.contains("impl WholeStep"));
    for (method, cure) in
        [("weno5 lsrk4", "`fd2` to `fd10`"), ("fd4 adomian", "an order from 2"), ("fd4 rk4", "by `lsrk4`")]
    {
        assert_says(emit(Flux::SOURCE, method).unwrap_err(), cure);
    }
}
