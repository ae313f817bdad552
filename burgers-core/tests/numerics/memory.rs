//! The time loop does not allocate, and a run's memory is linear in its points.

use burgers_core::{Request, Space, Time};

use crate::*;

fn measure(instance: &Instance, request: &Request) -> allocation_counter::AllocationInfo {
    allocation_counter::measure(|| drop(finished(instance, request)))
}

#[test]
fn more_steps_allocate_no_more() {
    let steppers =
        [Time::Adomian, Time::Rk4, Time::Lsrk4, Time::Dopri5, Time::CrankNicolson, Time::Bdf2, Time::Rosenbrock];
    let walled = [Space::Fd4, Space::CubicSpline].into_iter().flat_map(|space| steppers.map(|time| (space, time)));
    let runs = walled.map(|pair| (with_nonlinear_walls("U_t + U*U_x - 0.1*U_xx"), pair));
    let front = "u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 0.5]; exact u = x/(1 + t)";
    for (text, (space, time)) in runs.chain([
        (periodic(), (Space::Fourier, Time::Etdrk4)),
        (burgers(), (Space::Weno5, Time::Ssprk43)),
        (front.into(), (Space::Fd2, Time::Lsrk4)),
    ]) {
        let instance = instance(&text);
        let count = |dt| measure(&instance, &Request { dt: Some(dt), ..request(space, time, 16) }).count_total;
        // The first run also fills caches that later ones share.
        let [_, few, many] = [5e-3, 5e-3, 5e-4].map(count);
        assert_eq!(few, many, "{space} {time}");
    }
}

#[test]
fn memory_is_linear_in_the_points_and_in_the_order() {
    let instance = instance("u_t + u*u_x = 0.1*u_xx; x in [0, 1]; t in [0, 1]; exact u = x/(1 + t)");
    let peak = |time, intervals, order| {
        let request = Request { dt: Some(1e-12), times: vec![2e-12], order, ..request(Space::Fd4, time, intervals) };
        measure(&instance, &request).bytes_max as f64
    };
    for (time, order) in [(Time::Adomian, Some(8)), (Time::Dopri5, None), (Time::CrankNicolson, None)] {
        let growth = peak(time, 10_000, order) / peak(time, 1000, order);
        assert!((5.0..10.5).contains(&growth), "{time}: {growth}");
    }
    assert!(peak(Time::Adomian, 1000, Some(32)) < 4.0 * peak(Time::Adomian, 1000, Some(8)));
}
