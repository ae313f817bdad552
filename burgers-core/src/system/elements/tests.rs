use burgers_symbolic::{Model, lower};

use super::*;

/// The largest residual of `(M - γJ) k = r` for the `k` that the system finds, with `J k` from differences of `f`; and the
/// largest error of `f_t`. Both are relative. The fields are far from smooth, so that every term at an edge counts.
fn residuals(text: &str, fixed: &[f64]) -> [f64; 2] {
    let description = lower(&Model::parse(text, &[]).unwrap()).unwrap();
    let (instance, mut imposed) = (Instance::new(description.clone().into()), Vec::new());
    for (side, wall) in description.axes[0].walls.iter().flatten().enumerate() {
        let each = wall.conditions.iter().cloned().enumerate();
        imposed.extend(each.map(|(field, condition)| Imposed {
            weak: None,
            axis: 0,
            side,
            field,
            depth: 0,
            evolves: false,
            condition,
        }));
    }
    let (fields, edges) = (description.fields.len(), vec![0.0, 0.13, 0.4, 0.47, 0.8, 1.0]);
    let mut elements = Elements::new(edges, vec![0.0; 5 * fields * NODES], fields, imposed.is_empty()).unwrap();
    for field in 0..fields {
        let rough = |x: &f64| 1.0 + 0.3 * (9.0 * x + field as f64).sin() + 0.01 * (200.0 * x * x).sin();
        elements.set_field(field, &elements.positions().iter().map(rough).collect::<Vec<_>>());
    }
    elements.join();
    let (mut system, ranges, t, gamma) = (ElementSystem::new(&instance, &imposed, fixed), vec![1.0; fields], 0.3, 0.01);
    let [mut y, mut rates, mut by_time, mut source, mut right] = [0; 5].map(|_| Buffer::zeros(system.len(5)));
    system.linearize(t, &elements, &ranges, &mut y, &mut rates).unwrap();
    system.factor(gamma, &ranges, &y, &rates, &mut by_time).unwrap();
    system.forcing(t, &mut y, &mut source);
    Sum::default().plus(gamma, &source).write_to(Threads::One, &mut right);
    let mut change = right.clone();
    system.solve(&mut change).unwrap();
    let mut derivative = |along: f64, in_time: f64| {
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let [mut state, mut out] = [0; 2].map(|_| y.clone());
            Sum::default().plus(step * along, &change).add_to(Threads::One, &mut state);
            system.forcing(t + step * in_time, &mut state, &mut out);
            out
        });
        ahead.iter().zip(&*behind).map(|(a, b)| (a - b) / 2e-6).collect::<Vec<f64>>()
    };
    let (by_state, differenced) = (derivative(1.0, 0.0), derivative(0.0, 1.0));
    let mut left = Buffer::zeros(y.len());
    system.add_mass_times(Sum::of(&change), &mut left);
    let rows = 0..system.offsets()[1];
    let missed: Vec<f64> = rows.clone().map(|row| left[row] - gamma * by_state[row] - right[row]).collect();
    let in_time: Vec<f64> = rows.map(|row| differenced[row] - by_time[row]).collect();
    assert!(missed.iter().chain(&in_time).all(|value| value.is_finite()) && max_abs(&change) > 1e-3, "{text}");
    [max_abs(&missed) / max_abs(&right), max_abs(&in_time) / max_abs(&source)]
}

#[test]
fn the_factored_matrix_is_the_exact_jacobian() {
    const RANGES: &str = "x in [0, 1]; t in [0, 1]";
    const WALLS: &str = "u_x(0, t) = u(0, t)^4 - t; u(1, t) = sin(t)";
    for (equations, fixed) in [
        ("u_t + u*u_x = 0.01*u_xx; periodic x".into(), &[][..]),
        ("u_t + v*u_x = 0.01*u_xx + 0.003*v_xx; v_t = u*u_x - v*v_x; periodic x".into(), &[]),
        (format!("u_t = (0.02*(1 + x*u^2)*u_x)_x + sin(5*x - t)*u_x^2/10; {WALLS}"), &[0.0, 1.0]),
        (format!("k = if(x < 0.4, 1 + t, 3*x); u_t = (k*u*u_x)_x/50 - (k*u^2)_x; {WALLS}"), &[0.0, 0.4, 1.0]),
        (format!("u_t = (if(u < 1.1, 0.01, 0.03)*u_x)_x; {WALLS}"), &[0.0, 1.0]),
        ("u_t = 0.01*u_xx - u*u_x; 2*u_t(0, t) = u_x(0, t) + t; u(1, t) = 1".into(), &[0.0, 1.0]),
        (format!("u_t - 0.01*(1 + x)*u_xxt = u*u_x; {WALLS}"), &[0.0, 1.0]),
        ("u_t + 2*v_t = 0.01*u_xx - u*u_x + t; v_t - u_t = 0.02*v_xx + u; periodic x".into(), &[]),
    ] {
        let found = residuals(&format!("{equations}; {RANGES}"), fixed);
        assert!(found.iter().all(|&residual| residual < 1e-6), "{found:?} on {equations}");
    }
}
