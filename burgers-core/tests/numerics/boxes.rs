//! Three dimensions: orders, the likeness of the axes, threads, and estimates.

use burgers_core::{Mesh, Request, Space, Time};

use crate::*;

const BOX: &str = "x in [0, 1]; y in [0, 0.8]; z in [0.2, 1.4]; t in [0, 0.1]";
const WAVE: &str = "w = exp(-t)*sin(x + 2*y - 1.5*z + 0.3); exact u = w";
const TWISTED: &str = "U_t + U*(U_x - U_y + 2*U_z) - (U_xx + U_yy + U_zz)/2 - (U_xy + U_yz - U_xz)/10";
/// On [`WAVE`]: they meet each other on edges and at a corner, and meet the Dirichlet walls.
const SLOPES: &str = "u_x(0, y, z, t) = exp(-t)*cos(2*y - 1.5*z + 0.3); u_z(x, y, 0.2, t) = -1.5*exp(-t)*cos(x + 2*y)
    u_y(x, 0.8, z, t) + u(x, 0.8, z, t)^3 = 2*exp(-t)*cos(x + 1.9 - 1.5*z) + (exp(-t)*sin(x + 1.9 - 1.5*z))^3";

fn twisted(walls: &str) -> Instance {
    instance(&format!("{}; {WAVE}; {BOX}; {walls}", manufactured(TWISTED)))
}

fn on(space: Space, time: Time, intervals: [usize; 3]) -> Request {
    Request { intervals: Some(intervals.to_vec()), ..request(space, time, 0) }
}

#[test]
fn differences_keep_their_order_between_walls_of_all_kinds() {
    let problem = twisted(SLOPES);
    for (space, mesh) in [(Space::Fd2, Mesh::Uniform), (Space::Fd4, Mesh::Uniform), (Space::Fd2, Mesh::Clustered)] {
        let error_on = |intervals| {
            let own = Request { mesh: Some(mesh), tolerance: Some(1e-7), ..on(space, Time::Lsrk4, intervals) };
            error(&finished(&problem, &Request { times: vec![0.02], ..own }))
        };
        let order = order_of(error_on([6, 7, 8]), error_on([12, 14, 16]));
        assert!(order > 0.8 * space.order() as f64, "{space} on {mesh}: {order}");
    }
}

#[test]
fn all_steppers_find_the_same_solution() {
    let problem = twisted(SLOPES);
    let by = |time| Request { tolerance: Some(1e-6), ..on(Space::Fd4, time, [5, 6, 7]) };
    let values = |time| finished(&problem, &by(time)).samples.fields.concat();
    let reference = values(Time::Dopri5);
    for time in [Time::Adomian, Time::Lsrk4, Time::Ssprk43, Time::Rosenbrock, Time::Bdf2] {
        assert!(distance(&values(time), &reference) < 1e-5, "{time}");
    }
}

#[test]
fn factored_steps_are_of_second_order_under_moving_walls() {
    for walls in ["", SLOPES] {
        let by = |dt| Request { dt: Some(dt), ..on(Space::Fd6, Time::CrankNicolson, [9, 10, 11]) };
        let [coarse, fine] = [0.05, 0.025].map(|dt| error(&finished(&twisted(walls), &by(dt))));
        assert!(order_of(coarse, fine) > 1.8, "{coarse}, {fine}");
    }
}

/// A field is stored differently along each axis, so a fault in the indices of one shows when the axes change places.
#[test]
fn the_order_of_the_axes_changes_nothing() {
    let start = "u(X) = sin(2*pi*x + y)*cos(3*y + z) + z^2; t in [0, 0.004]";
    let walls = "periodic x; u_y = 0 on y = 0; u = t on y = 1; u = sin(2*pi*x) on z = 0; u_z + u = y on z = 1";
    let beam = "u_t = -(u_yyyy + u_zzzz + 2*u_yyzz + u_xxzz - u_xyz)/1000; periodic x
                u = 0 on y = 0; u_y = 0 on y = 0; u = 0 on y = 1; u_yy = 0 on y = 1
                u = 0 on z = 0; u_zz = 0 on z = 0; u = 0 on z = 1; u_z = 0 on z = 1";
    let flow =
        format!("u_t + (u^2/2)_x + u*u_y + z*u_z = ((1 + u^2)*(u_y + u_x/4 - u_z/5))_y/9 + (u_xx + u_zz)/9; {walls}");
    let mixed = format!("u_t + u*u_x = (u_xx + u_yy + u_zz + u_xy - u_yz + u_xz)/9; {walls}");
    let oblique = format!("u_t = laplace(u); {}", walls.replace("u_z + u", "u_z + u_x/4 - u_y/5"));
    let waves = "u_t + u*u_x + u*u_z = (u_yy + u_xyz)/9; periodic";
    for (text, space, time) in [
        (&flow[..], Space::Weno5, Time::Rk4),
        (&flow, Space::Upwind, Time::Rosenbrock),
        (&mixed, Space::Fd4, Time::Adomian),
        (&mixed, Space::Chebyshev, Time::Rk4),
        (&oblique, Space::Fd2, Time::Rk4),
        (beam, Space::Fd4, Time::Rk4),
        (beam, Space::Chebyshev, Time::Rk4),
        (waves, Space::Fourier, Time::Etdrk4),
    ] {
        // Where two walls meet, the condition of the earlier axis wins, so `y` stays before `z`.
        let [first, second, third] = [[0, 1, 2], [1, 0, 2], [1, 2, 0]].map(|order| {
            let names = order.map(|axis| ["x", "y", "z"][axis]).join(", ");
            let mut lines: Vec<String> = text.split([';', '\n']).map(|line| placed(line, &names)).collect();
            lines.push(format!("{}; {names} in [0, 1]", start.replace('X', &format!("{names}, 0"))));
            let intervals = order.map(|axis| [10, 8, 9][axis]);
            let run = finished(&instance(&lines.join(";")), &Request { dt: Some(1e-3), ..on(space, time, intervals) });
            let nodes = |axis| &run.samples.grid[order.iter().position(|&own| own == axis).unwrap()].x;
            let at = |node: [usize; 3]| order.map(|axis| nodes(axis)[node[axis]]);
            let probes = [[0, 4, 4], [9, 3, 5], [5, 1, 8]].map(|node| run.samples.probe(0, 0, &at(node)).unwrap());
            probes.to_vec()
        });
        assert!(
            distance(&first, &second).max(distance(&first, &third)) < 1e-10,
            "{space}: {first:?} {second:?} {third:?}"
        );
    }
}

/// `u_z + u = y on z = 1` as a condition with its arguments in the order of `names`. Other lines stay as they are.
fn placed(line: &str, names: &str) -> String {
    let Some((condition, wall)) = line.split_once(" on ") else { return line.to_owned() };
    let ((left, right), (axis, end)) = (condition.split_once('=').unwrap(), wall.split_once(" = ").unwrap());
    let place = |word: &str| match word.split_once('/').unwrap_or((word, "1")) {
        (jet, divisor) if jet.starts_with('u') => format!("{jet}({}, t)/{divisor}", names.replace(axis, end)),
        _ => word.to_owned(),
    };
    format!("{} = {right}", left.split_whitespace().map(place).collect::<String>())
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let text = "u_t + u*(u_x + u_z) = laplace(u)/100; x, y, z in [0, 2*pi]; periodic; t in [0, 0.01]
                u(x, y, z, 0) = sin(x + y)*cos(z)";
    for (space, time) in [(Space::Fd4, Time::Lsrk4), (Space::Fd4, Time::Adomian), (Space::Fourier, Time::Etdrk4)] {
        let request = Request { dt: Some(0.01), ..on(space, time, [25, 36, 40]) };
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| finished(&instance(text), &request))
        });
        assert!(one.samples == three.samples, "{space} with {time}");
    }
}

/// Short rows are padded to several times their length, which brings this grid to the size where stages overwrite.
#[test]
fn stages_in_place_follow_moving_walls() {
    let text = "u_t = u + 1e-9*laplace(u); x, y, z in [0, 1]; t in [0, 1]; exact u = exp(t)*(x + 2*y + 3*z)";
    let request = Request { tolerance: Some(1e-4), times: vec![0.2], ..on(Space::Fd2, Time::Lsrk4, [724, 724, 2]) };
    let run = finished(&instance(text), &request);
    assert!(error(&run) < 1e-5 && run.stats.steps < 5, "{} in {} steps", error(&run), run.stats.steps);
}

#[test]
fn walls_that_disagree_on_an_edge_are_measured_in_the_mean() {
    let text =
        "u_t = laplace(u); x, y, z in [0, 1]; t in [0, 0.5]; u(x, y, z, 0) = 0; u(x, y, 1, t) = 1; u(x, y, 0, t) = 0
                u(0, y, z, t) = 0; u(1, y, z, t) = 0; u(x, 0, z, t) = 0; u(x, 1, z, t) = 0";
    let run = finished(&instance(text), &Request { accuracy: Some(0.05), budget: Some(0.1), ..Request::default() });
    // Six such cubes, turned, add up to one at a uniform temperature.
    assert!((run.samples.probe(0, 0, &[0.5; 3]).unwrap() - 1.0 / 6.0).abs() < 1e-3 && has_warning(&run, "wall-jump"));
}

#[test]
fn growth_that_only_an_oblique_wave_has_is_refused() {
    let text =
        "u_t = laplace(u) - 1.1*(u_xy + u_yz + u_xz); x, y, z in [0, 1]; periodic; t in [0, 1]; u(x, y, z, 0) = 1";
    let refusal = burgers_core::solve(&instance(text), &Request::default()).err().unwrap();
    assert!(refusal.message.contains("ill-posed"), "{refusal:?}");
}

/// A product of line solves alone would leave GMRES far from either answer.
#[test]
fn stiff_systems_are_solved_with_a_mass_matrix_and_with_layers() {
    let text = "2*u_t - (u_xxt + u_yyt + u_zzt) = laplace(u); x, y, z in [0, 1]; t in [0, 0.1]
                exact u = exp(-0.6*t)*sin(x + y - z)";
    let request = Request { dt: Some(0.1), ..on(Space::Fd4, Time::Rk4, [10, 11, 12]) };
    assert!(error(&finished(&instance(text), &request)) < 1e-6);
    let text = "u_t = (K*u_x)_x + (K*u_y)_y + (K*u_z)_z; K = if(z < 0.25, 1, 3); x, y, z in [0, 1]; periodic x, y
                t in [0, 100]; u(x, y, z, 0) = z + sin(2*pi*(x + y))*z*(1 - z); u(x, y, 0, t) = 0; u(x, y, 1, t) = 1";
    let run = finished(&instance(text), &Request { dt: Some(50.0), ..on(Space::Fd2, Time::Rosenbrock, [12; 3]) });
    assert!((run.samples.probe(0, 0, &[0.3, 0.4, 0.25]).unwrap() - 0.5).abs() < 1e-3);
}
