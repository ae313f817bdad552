//! Three dimensions as users meet them: the macro, arrays, files, pictures and the mathematics.

use approx::assert_abs_diff_eq;
use burgers::{Picture, PlotOptions, RandomField, Solution, Solver, Space, Time, pde};

use crate::support::{assert_says, problem, run_on};

pde!(
    Block,
    "u_t + u_z = 0.1*(u_xx + u_yy + u_zz); x in [0, 1]; y in [0, 2]; z in [0, 2*pi]; periodic z; t in [0, 0.1]
     exact u = exp(-0.6*t)*sin(2*x)*cos(y)*sin(z - t)"
);

fn truth(at: [f64; 3], t: f64) -> f64 {
    (-0.6 * t).exp() * (2.0 * at[0]).sin() * at[1].cos() * (at[2] - t).sin()
}

fn coarse() -> Solver {
    Solver::new().space(Space::Fd6).time(Time::Lsrk4).intervals([8, 9, 14]).dt(0.025)
}

#[test]
fn the_macro_agrees_with_the_text() {
    for time in [Time::Lsrk4, Time::Adomian] {
        let solver = coarse().time(time);
        let (compiled, parsed) = (solver.solve(&Block::default()), solver.solve(&problem(Block::SOURCE)));
        assert_abs_diff_eq!(
            compiled.unwrap().values("u").unwrap(),
            parsed.unwrap().values("u").unwrap(),
            epsilon = 1e-13
        );
    }
}

#[test]
fn results_are_stored_and_start_other_runs() {
    let (folder, block) = (tempfile::tempdir().unwrap(), problem(Block::SOURCE));
    let first = coarse().times([0.0]).solve(&block).unwrap();
    assert_eq!(first.shape(), [1, 9, 10, 14]);
    assert_eq!(Solution::from_npz(&first.to_npz()).unwrap(), first);
    let from_file = |name: &str| {
        first.save(folder.path().join(name)).unwrap();
        block.clone().initial_file("u", folder.path().join(name))
    };
    let from_array = block.clone().initial_values("u", &[9, 10, 14], first.values("u").unwrap());
    for restarted in [from_file("u.npz"), from_file("u.csv"), from_array] {
        let (at, solution) = ([0.31, 1.43, 4.0], coarse().intervals(12).solve(&restarted.unwrap()).unwrap());
        assert_abs_diff_eq!(solution.probe("u", &at, 0.1).unwrap(), truth(at, 0.1), epsilon = 1e-4);
    }
}

#[test]
fn vtk_files_close_the_period_and_run_along_x_first() {
    let folder = tempfile::tempdir().unwrap();
    let solution = coarse().times([0.05, 0.1]).solve(&problem(Block::SOURCE)).unwrap();
    ["u.vtr", "u.vtk", "u.pvd"].into_iter().for_each(|name| solution.save(folder.path().join(name)).unwrap());
    let read = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
    assert_says(String::from_utf8(read("u.pvd")).unwrap(), r#"<DataSet timestep="0.05" file="u_vtr/0000.vtr"/>"#);
    assert_eq!(read("u.vtr"), read("u_vtr/0001.vtr"));
    type Decode = fn([u8; 8]) -> f64;
    let formats: [(_, &[u8], _, Decode); 2] =
        [("u.vtr", b"raw\">\n_", 8, f64::from_le_bytes), ("u.vtk", b"u 1 1350 double\n", 0, f64::from_be_bytes)];
    for (name, mark, skipped, decode) in formats {
        let bytes = read(name);
        let start = bytes.windows(mark.len()).position(|window| window == mark).unwrap() + mark.len() + skipped;
        let value = |[i, j, k]: [usize; 3]| decode(bytes[start..].as_chunks().0[i + 9 * (j + 10 * k)]);
        let at = [3.0 / 8.0, 4.0 / 9.0, 5.0 * std::f64::consts::TAU / 14.0];
        assert_abs_diff_eq!(value([3, 2, 5]), truth(at, 0.1), epsilon = 1e-4);
        assert_eq!(value([3, 2, 14]), value([3, 2, 0]));
    }
    assert_says(
        run_on(folder.path(), "solve", "y_t = y; y(0) = 1; t in [0, 1]", "-o y.vtr").exits(2).stderr,
        "no grid",
    );
}

#[test]
fn pictures_show_slices() {
    let (folder, solution) = (tempfile::tempdir().unwrap(), coarse().solve(&problem(Block::SOURCE)).unwrap());
    let (path, map) = (folder.path().join("u.svg"), PlotOptions::new(Picture::Map));
    let drawn = |options| solution.plot_as(&path, options).map(|()| std::fs::read_to_string(&path).unwrap());
    let planes = drawn(map.clone()).unwrap();
    ["u (x = 0.5)", "u (y = 1)", "u (z = 3.142)"].into_iter().for_each(|title| assert_says(&planes, title));
    assert_says(drawn(map.clone().slice("y", 0.3)).unwrap(), "u (y = 0.3)");
    assert_says(drawn(map.slice("y", 2.5)).unwrap_err(), "outside the domain");
}

#[test]
fn a_random_field_has_its_amplitude_and_vanishes_at_the_walls() {
    let (block, field) = (problem(Block::SOURCE), RandomField::new(3).modes(2));
    let members: Vec<_> = (0..400).map(|number| field.member(&block, number).unwrap()).collect();
    let places = (0..400).map(|k| [0.8192, 0.6711, 0.5497].map(|step| (f64::from(k) * step).fract()));
    let squares = members.iter().zip(places).map(|(member, [x, y, z])| member(&[x, 2.0 * y, 6.3 * z]).powi(2));
    assert_abs_diff_eq!(squares.sum::<f64>() / 400.0, 1.0, epsilon = 0.3);
    assert_eq!(members[0](&[0.3, 2.0, 1.0]), 0.0);
}

#[test]
fn the_mathematics_takes_three_coordinates() {
    let text = "u_t + u*(u_x + u_y + u_z) = 0; x, y, z in [0, 1]; t in [0, 0.1]; exact u = (x + y + z)/(1 + 3*t)";
    let printed = |verb: &str, text: &str, options: &str| run_on(&std::env::temp_dir(), verb, text, options);
    printed("check", text, "").exits(0);
    assert_ne!(printed("check", &text.replace("+ z)/", "+ 2*z)/"), "").code, 0);
    assert_says(printed("adomian", text, "").exits(0).stdout, "u0*u0_z");
    assert_says(printed("jacobian", text, "").exits(0).stdout, "i,j,k+1");
    assert_says(printed("series", text, "").exits(0).stdout, "9*t^2");
}
