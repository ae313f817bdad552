//! Traps in a cube, in which a feature of one axis may lie along any of the three.

use std::f64::consts::{PI, TAU};

use super::families::{INSIDE, integral, with_images};
use super::profile::{Peak, Shape, erf};
use super::{Dice, Trap};

/// On the unit cube and the unit time, in the place `X`, `Y`, `Z` and the time `S`.
struct Posed {
    diffusivity: f64,
    source: String,
    from: String,
    /// Or else the walls are insulated.
    is_periodic: bool,
    truth: Box<dyn Fn([f64; 3]) -> f64>,
    /// Where its feature is.
    centre: [f64; 3],
}

type Family = (&'static str, fn(&mut Dice) -> Posed);

const FAMILIES: [Family; 5] = [
    ("spot in a box", |dice| spot(dice, 3)),
    ("thread in a box", |dice| spot(dice, 2)),
    ("ball in a box", ball),
    ("brief spot in a box", brief_spot),
    ("ripple in a box", ripple),
];
const PLACES: [&str; 3] = ["X", "Y", "Z"];

pub fn draw(seed: u64, dice: &mut Dice) -> Trap {
    let (family, pose) = FAMILIES[seed as usize % FAMILIES.len()];
    let Posed { diffusivity, source, from, is_periodic, truth, centre } = pose(dice);
    let [length, duration, unit] = [(); 3].map(|()| dice.decades(1e-3, 1e3));
    let corner = [(); 3].map(|()| dice.pick(&[0.0, 1.0]) * dice.between(-20.0, 20.0) * length);
    let mut text = format!(
        "u_t*T = {diffusivity:e}*L^2*laplace(u) + U*({source}); u(x, y, z, 0) = U*({from}); t in [0, T]; S = t/T; {}
         L = {length:e}; T = {duration:e}; U = {unit:e}",
        if is_periodic { "periodic" } else { "u_n = 0 on boundary" }
    );
    for ((name, place), low) in ["x", "y", "z"].into_iter().zip(PLACES).zip(corner) {
        text += &format!("; {name} in [{low:e}, {low:e} + L]; {place} = ({name} - ({low:e}))/L");
    }
    let spread = (0..24).map(|k| [0.8192, 0.6711, 0.5497].map(|step| (f64::from(k) * step).fract()));
    let near = [0.0, 0.02, 0.05].map(|shift| centre.map(|x| x + shift));
    let probe = |at: [f64; 3]| ((0..3).map(|axis| corner[axis] + length * at[axis]).collect(), unit * truth(at));
    let probes: Vec<(Vec<f64>, f64)> = spread.chain(near).map(probe).collect();
    let size = probes.iter().map(|(_, value)| value.abs()).fold(0.0, f64::max);
    let accuracy = size * dice.decades(1e-4, 1e-2);
    Trap { family, text, observed: "u", is_steady: false, accuracy, rounding: 1e-10 * size, probes }
}

/// Gaussians along this many of the axes, with their text and what diffusion makes of them by the end of a `lag`.
fn gaussians(
    dice: &mut Dice,
    axes: usize,
    is_periodic: bool,
) -> (String, [f64; 3], impl Fn([f64; 3], f64) -> f64 + use<>) {
    let (peak, first) = (Peak::draw(dice, &[Shape::Gaussian], INSIDE), dice.pick(&[0, 1, 2]));
    let (centre, used) = ([(); 3].map(|()| dice.between(0.2, 0.8)), (first..first + axes).map(|axis| axis % 3));
    let factors: Vec<String> =
        used.clone().map(|axis| Peak { centre: centre[axis], ..peak }.density(PLACES[axis])).collect();
    let spread = move |at: [f64; 3], lag: f64| {
        used.clone()
            .map(|axis| with_images(at[axis], centre[axis], peak.width.powi(2) + 4.0 * lag, is_periodic))
            .product()
    };
    (factors.join("*"), centre, spread)
}

fn spot(dice: &mut Dice, axes: usize) -> Posed {
    let (diffusivity, is_periodic) = (dice.decades(5e-3, 0.1), dice.pick(&[false, true]));
    let (from, centre, spread) = gaussians(dice, axes, is_periodic);
    Posed {
        diffusivity,
        source: "0".into(),
        from,
        is_periodic,
        truth: Box::new(move |at| spread(at, diffusivity)),
        centre,
    }
}

fn brief_spot(dice: &mut Dice) -> Posed {
    let (diffusivity, until) = (dice.decades(1e-2, 0.3), dice.between(0.05, 0.7));
    let (shape, centre, spread) = gaussians(dice, 3, false);
    let truth = Box::new(move |at| integral([0.0, until], |time| spread(at, diffusivity * (1.0 - time))));
    Posed {
        diffusivity,
        source: format!("if(S < {until}, {shape}, 0)"),
        from: "0".into(),
        is_periodic: false,
        truth,
        centre,
    }
}

fn ball(dice: &mut Dice) -> Posed {
    let (diffusivity, radius) = (dice.decades(5e-3, 0.02), dice.decades(1e-3, 0.05));
    let centre = [(); 3].map(|()| dice.between(0.2, 0.8));
    let width = 2.0 * diffusivity.sqrt();
    let at_distance = move |r: f64| {
        let [inner, outer] = [radius - r, radius + r].map(|gap| gap / width);
        0.5 * (erf(inner) + erf(outer))
            - width * ((-inner * inner).exp() - (-outer * outer).exp()) / (2.0 * r * PI.sqrt())
    };
    let truth = move |at: [f64; 3]| {
        let image = |index: i32| {
            let shifts = [index % 5, index / 5 % 5, index / 25].map(|shift| f64::from(shift - 2));
            at_distance(
                (0..3).map(|axis| (at[axis] - centre[axis] - shifts[axis]).powi(2)).sum::<f64>().sqrt().max(1e-5),
            )
        };
        (0..125).map(image).sum::<f64>() / radius.powi(3)
    };
    let [a, b, c] = centre;
    let from = format!("if((X - {a})^2 + (Y - {b})^2 + (Z - {c})^2 < {radius:e}^2, {radius:e}^-3, 0)");
    Posed { diffusivity, source: "0".into(), from, is_periodic: true, truth: Box::new(truth), centre }
}

/// A short, low wave on a long one. Its number is a multiple of the size of a coarse grid.
fn ripple(dice: &mut Dice) -> Posed {
    let (waves, axis) = (dice.pick(&[10.0, 12.0, 20.0, 60.0]), dice.pick(&[0, 1, 2]));
    let (height, diffusivity) = (dice.decades(1e-3, 1.0), dice.decades(0.1, 100.0) / (TAU * waves).powi(2));
    let wave = move |waves: f64, x: f64| (TAU * waves * x).cos() * (-diffusivity * (TAU * waves).powi(2)).exp();
    let truth = Box::new(move |at: [f64; 3]| wave(1.0, at[(axis + 1) % 3]) + height * wave(waves, at[axis]));
    let from = format!("cos(2*pi*{}) + {height:e}*cos({waves}*2*pi*{})", PLACES[(axis + 1) % 3], PLACES[axis]);
    Posed { diffusivity, source: "0".into(), from, is_periodic: true, truth, centre: [0.5; 3] }
}
