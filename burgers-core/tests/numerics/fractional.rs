//! Caputo derivatives, against Mittag-Leffler functions and manufactured solutions.

use burgers_core::{Request, Space, Time};

use crate::*;

/// The solution of `caputo(y, a) = -y` from 1 and at rest, up to about `t = 1`.
const DECAY: &str = "decay = sum((-1)^k*t^(a*k)/Gamma(a*k + 1), k, 0, 90)";

#[track_caller]
fn assert_met(text: &str, accuracy: f64, times: &[f64]) {
    let request = Request { accuracy: Some(accuracy), times: times.to_vec(), ..Request::default() };
    let run = finished(&instance(text), &request);
    let estimate = run.estimate.unwrap().error;
    assert!(run.warnings.is_empty(), "{:?} on {text}", run.warnings);
    assert!(error(&run) <= estimate && estimate <= accuracy, "{} and {estimate} on {text}", error(&run));
}

#[test]
fn relaxation_follows_mittag_leffler_at_every_order_from_the_first_instant() {
    for order in [0.2, 0.999, 1.0, 1.05, 1.7] {
        let at_rest = if order > 1.0 { "y_t(0) = 0" } else { "" };
        let text =
            format!("a = {order}; caputo(y, a) = -y; y(0) = 1; {at_rest}; t in [0, 1]; {DECAY}; exact y = decay");
        assert_met(&text, 1e-8, &[1e-8, 0.01, 1.0]);
    }
}

#[test]
fn fields_may_have_different_orders() {
    let text = "caputo(u, 0.4) = u_xx + v - t*x^2 + Gamma(1.4)*cos(x) + t^0.4*cos(x)
        v_t = v_xx - 2*t + x^2 + u - t^0.4*cos(x)
        caputo(w, 1.5) = w_xx + Gamma(2.5)*sin(x) + (t + t^1.5)*sin(x) + u*(v - t*x^2)
        x in [0, 1]; t in [0, 1]; exact u = t^0.4*cos(x); exact v = t*x^2; exact w = (t + t^1.5)*sin(x)";
    assert_met(text, 1e-6, &[]);
}

#[test]
fn a_plane_with_a_period_and_insulated_walls_decays_mode_by_mode() {
    let text = format!(
        "a = 0.6; caputo(u, a) = (u_xx + u_yy)/2; x in [0, 2*pi]; periodic x; y in [0, pi]; t in [0, 1]
         u_y(x, 0, t) = 0; u_y(x, pi, t) = 0; {DECAY}; exact u = decay*sin(x)*cos(y)"
    );
    assert_met(&text, 1e-3, &[]);
}

#[test]
fn a_source_that_switches_is_remembered() {
    let text = "caputo(y, 0.3) = if(t < 1, 1, 0); y(0) = 0; t in [0, 1000]
        exact y = (t^0.3 - max(t - 1, 0)^0.3)/Gamma(1.3)";
    // The steps after the switch go down to the rounding of its time.
    assert_met(text, 1e-10, &[0.5, 1.000_001, 1000.0]);
}

#[test]
fn the_work_grows_in_proportion_to_the_steps() {
    let instance = instance("caputo(u, 0.5) = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = sin(pi*x); u = 0 on boundary");
    let work =
        |dt| finished(&instance, &Request { dt: Some(dt), ..request(Space::Fd2, Time::Rosenbrock, 8) }).stats.work;
    assert!(work(1e-3) < 11.0 * work(1e-2));
}

#[test]
fn methods_that_keep_no_memory_are_refused() {
    let instance = instance("caputo(u, 0.5) = u_xx; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = sin(x)");
    for (space, time) in [
        (Space::Fd4, Time::Dopri5),
        (Space::Fd4, Time::Bdf2),
        (Space::Fourier, Time::Etdrk4),
        (Space::Elements, Time::Rosenbrock),
    ] {
        let refusal = burgers_core::solve(&instance, &request(space, time, 16)).unwrap_err();
        assert!(refusal.message.contains("`caputo`"), "{refusal:?}");
    }
    assert!(burgers_core::stability(&instance, &Request::default()).is_err());
    assert!(burgers_core::discretize(&instance, &Request::default()).is_err());
}
