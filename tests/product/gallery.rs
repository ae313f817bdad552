//! Each equation of `docs/gallery.md` is solved with no method named, and held to something known about it.

use std::f64::consts::PI;
use std::fs;

use serde_json::Value;

use crate::support::{assert_says, repository, run_in};

/// The names of the `.pde` files in a folder of the repository.
fn names(folder: &str) -> Vec<String> {
    let files = fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    files.filter_map(|file| file.to_str()?.strip_suffix(".pde").map(str::to_owned)).collect()
}

/// The JSON report of a run that met its accuracy.
struct Report(Value);

fn solve(name: &str, options: &str) -> Report {
    let line = format!("solve examples/{name}.pde --json --threads 1 {options}");
    let report = run_in(&repository(), &line.split_whitespace().collect::<Vec<_>>()).exits(0).json();
    assert_eq!(report["accuracy_met"], true, "{line}: {}", report["warnings"]);
    Report(report)
}

impl Report {
    /// One column of a table, over the rows of one field and time. Probes come in the order given.
    fn column(&self, table: &str, key: &str, field: &str, t: f64) -> Vec<f64> {
        let rows = self.0[table].as_array().unwrap().iter();
        let rows = rows.filter(|row| row["field"] == field && (row["t"].as_f64().unwrap() - t).abs() < 1e-9);
        let column: Vec<f64> = rows.map(|row| row[key].as_f64().unwrap()).collect();
        assert!(!column.is_empty(), "no {table} of {field} at t = {t}");
        column
    }

    fn probes(&self, field: &str, t: f64) -> Vec<f64> {
        self.column("probes", "value", field, t)
    }

    fn summary(&self, key: &str, field: &str, t: f64) -> f64 {
        self.column("summary", key, field, t)[0]
    }

    #[track_caller]
    fn is_exact_within(&self, bound: f64) {
        let rows = self.0["errors"].as_array().unwrap();
        assert!(!rows.is_empty());
        for row in rows {
            assert!(row["linf"].as_f64().unwrap() < bound, "{row}");
        }
    }
}

#[track_caller]
fn assert_near(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance, "{got} is not within {tolerance} of {wanted}");
}

#[test]
fn every_example_is_shown_and_tested() {
    let page = fs::read_to_string(repository().join("docs/gallery.md")).unwrap();
    let examples = names("examples");
    assert!(examples.len() >= 15);
    assert_eq!(page.matches("$ burgers solve").count(), examples.len());
    for name in examples {
        assert_says(&page, &format!("$ burgers solve examples/{name}.pde "));
        assert_says(&page, &format!("](gallery/{name}.png)"));
        assert!(repository().join(format!("docs/gallery/{name}.png")).is_file(), "{name} has no picture");
        assert!(include_str!("gallery.rs").contains(&format!("solve(\"{name}\"")), "{name} has no test");
    }
}

#[test]
fn every_problem_of_the_papers_is_accepted_and_reported() {
    let page = fs::read_to_string(repository().join("docs/published-results.md")).unwrap();
    let problems = names("examples/papers");
    assert!(!problems.is_empty());
    for name in problems {
        let file = format!("examples/papers/{name}.pde");
        run_in(&repository(), &["solve", file.as_str(), "--space", "fd4", "-n", "16", "--times", "0.001"]).exits(0);
        assert_says(&page, &file);
    }
}

#[test]
fn travelling_fronts_match_their_closed_forms() {
    solve("front", "").is_exact_within(1e-5);
    solve("fletcher", "").is_exact_within(1e-5);
    solve("torus", "--accuracy 1e-4").is_exact_within(1e-4);
    solve("fisher", "").is_exact_within(1e-5);
    solve("burgers-huxley", "").is_exact_within(1e-5);
}

#[test]
fn solitons_and_breathers_match_their_closed_forms() {
    solve("kdv", "--accuracy 1e-2").is_exact_within(1e-2);
    solve("schroedinger", "--accuracy 1e-3").is_exact_within(1e-3);
    solve("sine-gordon", "--accuracy 1e-4").is_exact_within(1e-4);
}

#[test]
fn a_mound_in_a_porous_medium_spreads_as_barenblatt_found() {
    solve("porous-medium", "--accuracy 5e-3").is_exact_within(5e-3);
}

#[test]
fn an_undular_bore_advances_at_the_speed_of_a_shock() {
    let bore = solve("kdv-burgers", "--accuracy 1e-3");
    // The flux u^2/2 comes in at the left wall. Only dispersion can lift u above the inflow.
    assert_near(bore.summary("integral", "u", 40.0), 20.0 + 40.0 / 2.0, 0.05);
    assert!(bore.summary("max", "u", 40.0) > 1.2);
}

#[test]
fn a_bbm_solitary_wave_has_the_speed_that_its_height_sets() {
    let spacing = 0.1;
    let probes: Vec<String> = (450..750).map(|node| format!("--probe={}", spacing * f64::from(node))).collect();
    let waves = solve("bbm-burgers", &format!("--times 28,35 {}", probes.join(" ")));
    let crest = |t: f64| waves.probes("u", t).into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let ((from, before), (to, after)) = (crest(28.0), crest(35.0));
    let height = (before + after) / 2.0;
    assert_near(spacing * (to - from) as f64 / 7.0, 1.0 + height / 3.0, 0.03);
    assert_near(waves.summary("integral", "u", 35.0), 12.0 * PI.sqrt(), 1e-3);
}

#[test]
fn kuramoto_sivashinsky_grows_to_a_bounded_state_of_zero_mean() {
    let flame = solve("kuramoto-sivashinsky", "--accuracy 1e-2");
    // The data stay below 1.4, and cells reach about 3.
    assert!((1.5..4.0).contains(&flame.summary("max", "u", 100.0)));
    assert_near(flame.summary("integral", "u", 100.0), 0.0, 1e-6);
}

#[test]
fn allen_cahn_lingers_and_then_leaves_one_kink() {
    let phases = solve("allen-cahn", "--times 20,60 --probe 0.2");
    assert!(phases.probes("u", 20.0)[0] < -0.5);
    assert_near(phases.probes("u", 60.0)[0], (0.2 / 0.02_f64.sqrt()).tanh(), 1e-4);
}

#[test]
fn cahn_hilliard_separates_the_phases_and_conserves_them() {
    let mixture = solve("cahn-hilliard", "--accuracy 1e-3");
    assert_near(mixture.summary("integral", "u", 3.0), 0.2 * PI, 1e-6);
    assert_near(mixture.summary("max", "u", 3.0), 1.0, 0.05);
    assert_near(mixture.summary("min", "u", 3.0), -1.0, 0.05);
}

#[test]
fn buckley_leverett_has_the_shock_of_welges_tangent() {
    let height = (0.5_f64 / 1.5).sqrt();
    let speed = height / (height.powi(2) + 0.5 * (1.0 - height).powi(2));
    let shock = 0.1 + 0.5 * speed;
    let core = solve("buckley-leverett", &format!("--accuracy 5e-3 --probe {} --probe {}", shock - 0.02, shock + 0.02));
    assert_near(core.probes("s", 0.5)[0], height, 0.02);
    assert_near(core.probes("s", 0.5)[1], 0.0, 1e-3);
}

#[test]
fn a_queue_of_cars_has_a_shock_behind_and_a_fan_ahead() {
    let road = solve("traffic", "--accuracy 5e-3 --times 1 --probe 1.18 --probe 1.32 --probe 2.2");
    // The shock moves from 1.5 at the speed 1 - 1 - 0.25, and the fan is (1 - (x - 2.5)/t)/2.
    for (got, wanted) in road.probes("rho", 1.0).into_iter().zip([0.25, 1.0, 0.65]) {
        assert_near(got, wanted, 0.01);
    }
}

#[test]
fn a_broken_dam_leaves_the_state_that_joins_a_rarefaction_to_a_bore() {
    let flood = solve("shallow-water", "--accuracy 3e-2 --probe 0.5");
    let (g, h) = (9.81_f64, flood.probes("h", 0.8)[0]);
    let velocity = flood.probes("q", 0.8)[0] / h;
    assert_near(velocity, 2.0 * ((2.0 * g).sqrt() - (g * h).sqrt()), 0.01);
    assert_near(velocity, (h - 1.0) * (g * (h + 1.0) / (2.0 * h)).sqrt(), 0.01);
}

#[test]
fn gray_scott_balances_feed_against_removal() {
    let dish = solve("gray-scott", "--accuracy 1e-3 --times 49,50,51");
    let amount = |field: &str, t: f64| dish.summary("integral", field, t);
    // The reaction only turns u into v, and diffusion only moves them.
    let gain = (amount("u", 51.0) + amount("v", 51.0) - amount("u", 49.0) - amount("v", 49.0)) / 2.0;
    let (feed, removal) = (0.04 * (1600.0 - amount("u", 50.0)), 0.1 * amount("v", 50.0));
    assert!(amount("v", 50.0) > 10.0);
    assert_near(gain, feed - removal, 0.01);
}

#[test]
fn a_beam_rings_in_its_two_modes() {
    let [x, t, decay]: [f64; 3] = [0.4, 3.0, 0.25];
    let mode = |number: f64| {
        let omega = (0.1 * (number * PI).powi(4) - decay * decay).sqrt();
        (number * PI * x).sin() * (-decay * t).exp() * ((omega * t).cos() + decay / omega * (omega * t).sin())
    };
    let beam = solve("beam", "--accuracy 1e-4 --probe 0.4");
    assert_near(beam.probes("u", t)[0], (3.0 * mode(1.0) - mode(3.0)) / 4.0, 1e-4);
}

#[test]
fn the_centre_of_a_sphere_cools_as_its_series_says() {
    // At a Biot number of 1 the wavenumbers are the odd multiples of pi/2. The third term is below 1e-13.
    let term = |k: f64| 2.0 * k.sin() / k * (-k * k * 0.5).exp();
    let ball = solve("sphere", "--accuracy 1e-4 --probe 0");
    assert_near(ball.probes("T", 0.5)[0], term(0.5 * PI) + term(1.5 * PI), 1e-4);
}

#[test]
fn lotka_volterra_keeps_its_invariant() {
    let cycle = solve("lotka-volterra", "");
    let invariant = |prey: f64, predators: f64| prey + predators - (prey * predators).ln();
    let (prey, predators) = (cycle.probes("prey", 20.0)[0], cycle.probes("predators", 20.0)[0]);
    assert!(prey < 2.0);
    assert_near(invariant(prey, predators), invariant(3.0, 1.0), 1e-4);
}

#[test]
fn subdiffusion_decays_as_a_power_of_the_time() {
    solve("subdiffusion", "--times 0.001,0.1,4").is_exact_within(1e-5);
}

#[test]
fn a_thick_catalyst_has_the_profile_of_an_endless_one() {
    let slab = solve("catalyst", "--probe 0.95");
    assert_near(slab.probes("c", 0.0)[0], (1.0 + 1.5 / 6.0_f64.sqrt()).powi(-2), 1e-4);
}

#[test]
fn the_flow_at_the_centre_of_a_duct_is_that_of_its_series() {
    let term = |k: i32| (-1.0_f64).powi(k / 2) / (f64::from(k.pow(3)) * (f64::from(k) * PI / 2.0).cosh());
    let centre = 0.5 - 16.0 / PI.powi(3) * [1, 3, 5, 7].map(term).iter().sum::<f64>();
    assert_near(solve("duct", "--probe 0,0").probes("w", 0.0)[0], centre, 3e-5);
}

#[test]
fn cells_gather_into_a_boltzmann_distribution_and_keep_their_number() {
    let cells = solve("keller-segel", "--probe 0 --probe 1");
    let (u, c) = (cells.probes("u", 30.0), cells.probes("c", 30.0));
    assert_near((u[0] / u[1]).ln(), c[0] - c[1], 1e-2);
    assert_near(cells.summary("integral", "u", 30.0), 7.5, 1e-3);
}

#[test]
fn the_weaker_solute_rolls_up_to_the_plateau_of_equilibrium_theory() {
    // Both jump conditions at the slower front give 3 a^2 - 3 a - 2 = 0.
    let column = solve("chromatography", "--accuracy 1e-3 --probe 0.7");
    assert_near(column.probes("a", 1.5)[0], 0.5 + 33.0_f64.sqrt() / 6.0, 1e-2);
}

#[test]
fn the_total_that_shares_its_food_is_logistic() {
    let report = solve("shared-food", "");
    assert_near(report.summary("integral", "u", 8.0), 1.0 / (1.0 + 19.0 * (-8f64).exp()), 1e-5);
    assert_near(report.0["events"][0]["t"].as_f64().unwrap(), 19f64.ln(), 3e-5);
}
