//! Pictures.

use std::fs;
use std::path::Path;

use burgers::{Markers, Picture, PlotOptions, Refine, Solver, Space, Time};
use tempfile::tempdir;

use crate::support::{PLATE, WOOD, assert_says, problem, quick};

/// The texts of the SVG picture that `draw` writes.
fn labels(draw: impl Fn(&Path) -> Result<(), burgers::Error>) -> Vec<String> {
    let folder = tempdir().unwrap();
    let path = folder.path().join("picture.svg");
    draw(&path).unwrap();
    let svg = fs::read_to_string(path).unwrap();
    assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"));
    svg.split("<text").skip(1).map(|text| text.split(['>', '<']).nth(1).unwrap().trim().to_owned()).collect()
}

#[track_caller]
fn assert_shows(labels: &[String], wanted: &[&str]) {
    for label in wanted {
        assert!(labels.iter().any(|shown| shown == label), "`{label}` is not among {labels:?}");
    }
}

#[test]
fn a_solution_is_drawn_with_what_it_has() {
    let line = quick().times((0..=20).map(|step| f64::from(step) / 20.0)).solve(&problem(WOOD)).unwrap();
    assert_shows(&labels(|path| line.plot(path)), &["x", "t", "t = 0.2", "u over space and time", "error in u"]);
    let plate = quick().intervals(8).solve(&problem(PLATE)).unwrap();
    assert_shows(&labels(|path| plate.plot(path)), &["x", "y", "v at t = 0.1", "error in u at t = 0.1"]);
    let flat = Solver::new().solve(&problem("θ_t = 0; θ(0) = 0; t in [0, 1]")).unwrap();
    assert_shows(&labels(|path| flat.plot(path)), &["theta", "t"]);
    assert_says(flat.plot_as("never.svg", Picture::Error).unwrap_err(), "exact");
}

#[test]
fn the_analyses_are_drawn() {
    let (solver, wood) = (Solver::new().space(Space::Fd2).time(Time::Rk4).intervals(10).dt(0.01), problem(WOOD));
    assert_shows(&labels(|path| solver.converge(&wood, Refine::Space, 3)?.plot(path)), &["intervals", "40", "order 2"]);
    assert_shows(&labels(|path| solver.stability(&wood)?.plot(path)), &["eigenvalues", "stable region"]);
    assert_shows(&labels(|path| solver.sweep(&wood, &[("nu", &[0.1, 0.2])])?.plot(path)), &["nu = 0.2", "max"]);
}

#[test]
fn a_map_has_its_colours_where_the_values_are() {
    let ramp = problem("u_t = 1 + u_xx; x in [0, 1]; t in [0, 1]; exact u = x + t");
    let folder = tempdir().unwrap();
    let path = folder.path().join("map.png");
    quick().intervals(8).times([0.0, 0.5, 1.0]).solve(&ramp).unwrap().plot_as(&path, Picture::Map).unwrap();
    let mut reader = png::Decoder::new(fs::File::open(path).unwrap()).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    let at = |across: f64, down: f64| {
        let start = (down * f64::from(frame.height)) as usize * frame.line_size
            + 3 * (across * f64::from(frame.width)) as usize;
        [pixels[start], pixels[start + 1], pixels[start + 2]]
    };
    // Viridis runs from purple to yellow.
    let ([_, low_green, low_blue], [_, high_green, high_blue]) = (at(0.17, 0.77), at(0.76, 0.14));
    assert!(low_green < 60 && low_blue > 80 && high_green > 200 && high_blue < 80);
}

fn wood_at_five_times(solver: Solver) -> burgers::Solution {
    solver.times([0.0, 0.1, 0.2, 0.5, 1.0]).solve(&problem(WOOD)).unwrap()
}

#[test]
fn markers_stand_on_the_nodes_of_a_coarse_grid_and_else_on_the_exact_solution() {
    let folder = tempdir().unwrap();
    let circles = |solver: Solver, markers| {
        let path = folder.path().join("profile.svg");
        let options = PlotOptions::new(Picture::Profiles).markers(markers);
        solver.solve(&problem(WOOD)).unwrap().plot_as(&path, options).unwrap();
        let svg = fs::read_to_string(path).unwrap();
        let all: Vec<&str> = svg.lines().filter(|line| line.starts_with("<circle")).collect();
        (all.len(), all.iter().filter(|circle| circle.contains("fill=\"none\"")).count())
    };
    // One more of each is in the legend.
    assert_eq!(circles(quick().intervals(10), Markers::Auto), (12, 0));
    assert_eq!(circles(Solver::new(), Markers::Auto), (22, 22));
    assert_eq!(circles(quick().intervals(10), Markers::None), (0, 0));
}

#[test]
fn histories_and_surfaces_need_what_they_show() {
    let line = wood_at_five_times(quick());
    let history = PlotOptions::new(Picture::History).probe(&[0.25]).probe(&[0.5]);
    assert_shows(&labels(|path| line.plot_as(path, history.clone())), &["u at the probes", "x = 0.25", "exact", "t"]);
    assert_shows(&labels(|path| line.plot_as(path, Picture::Surface)), &["u over space and time", "x", "t", "u"]);
    assert_says(line.plot_as("never.svg", Picture::History).unwrap_err(), "--probe");
    assert_says(line.plot_as("never.svg", history.clone().probe(&[2.0])).unwrap_err(), "outside");
    assert_says(line.plot_as("never.gif", Picture::Map).unwrap_err(), "animated");
    assert_says(quick().solve(&problem(WOOD)).unwrap().plot_as("never.svg", history).unwrap_err(), "--times");
}

#[test]
fn the_times_of_a_field_share_one_colour_bar() {
    let text = "u_t = u_xx + u_yy; x in [0, 1]; y in [0, 1]; t in [0, 1]; exact u = exp(-2*t)*sin(x)*sin(y)";
    let plate = quick().intervals(8).times([0.0, 1.0]).solve(&problem(text)).unwrap();
    let bars = |own| {
        let options = PlotOptions::new(Picture::Profiles).own_colours(own);
        labels(|path| plate.plot_as(path, options.clone())).iter().filter(|label| *label == "u").count()
    };
    assert_eq!((bars(false), bars(true)), (1, 2));
}

#[test]
fn an_animation_has_a_frame_for_each_time_that_lasts_until_the_next() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("wood.gif");
    quick().times([0.0, 0.2, 1.0]).solve(&problem(WOOD)).unwrap().plot_as(&path, Picture::Error).unwrap();
    let mut decoder = gif::DecodeOptions::new().read_info(fs::File::open(path).unwrap()).unwrap();
    let frames: Vec<_> = std::iter::from_fn(|| decoder.read_next_frame().unwrap().cloned()).collect();
    assert_eq!(frames.iter().map(|frame| frame.delay).collect::<Vec<_>>(), [100, 400, 100]);
    assert!(frames[0].buffer != frames[1].buffer && frames[0].width == frames[2].width);
}

#[test]
fn schemes_are_drawn_side_by_side() {
    let schemes = Solver::new().intervals(12).compare(&problem(WOOD), &[("space", &["fd2", "weno5"])]).unwrap();
    assert_shows(&labels(|path| schemes.plot(path)), &["space = fd2", "space = weno5", "exact", "error in u"]);
}

#[test]
fn outputs_and_events_are_drawn_against_time_and_against_a_parameter() {
    let decay = problem("k = 1; y_t = -k*y; y(0) = 1; t in [0, 1]; output square = y^2; event half: y = 0.5");
    let solver = Solver::new().times([0.0, 0.5, 1.0]);
    assert_shows(&labels(|path| solver.solve(&decay)?.plot_as(path, Picture::History)), &["y", "square", "half"]);
    assert_shows(&labels(|path| solver.sweep(&decay, &[("k", &[1.0, 2.0])])?.plot(path)), &["square", "time of half"]);
}
