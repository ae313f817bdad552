//! The kinds of trap.

use std::f64::consts::{PI, TAU};

use super::profile::{ANY, Peak, SMOOTH, Shape, densities, erf_integral};
use super::{Dice, Posed, Sought};

pub type Family = (&'static str, fn(&mut Dice) -> Posed);

pub const FAMILIES: [Family; 19] = [
    ("doses", |dice| doses(dice, 0)),
    ("pulse train", pulse_train),
    ("pulsed decay", pulsed_decay),
    ("threshold", threshold),
    ("regrowth", regrowth),
    ("doses on a line", |dice| doses(dice, 1)),
    ("spikes", |dice| spikes(dice, 1)),
    ("ripple", ripple),
    ("brief source", |dice| brief_source(dice, 1)),
    ("steady source", steady_source),
    ("barrier", barrier),
    ("absorber", absorber),
    ("heated wall", heated_wall),
    ("carried peak", carried_peak),
    ("plucked string", plucked_string),
    ("burst", burst),
    ("doses on a plane", |dice| doses(dice, 2)),
    ("spots", |dice| spikes(dice, 2)),
    ("brief spot", |dice| brief_source(dice, 2)),
];

pub const INSIDE: [f64; 2] = [0.1, 0.9];
pub const LAPLACIAN: [&str; 4] = ["0", "V_XX", "(V_XX + V_YY)", "(V_XX + V_YY + V_ZZ)"];
pub const START: [&str; 4] = ["u({start})", "u(x, {start})", "u(x, y, {start})", "u(x, y, z, {start})"];
pub const INSULATED: [&str; 4] = [
    "",
    "; u_x({0}, t) = 0; u_x({1}, t) = 0",
    "; u_x({0}, y, t) = 0; u_x({1}, y, t) = 0; u_y(x, {Y0}, t) = 0; u_y(x, {Y1}, t) = 0",
    "; u_n = 0 on boundary",
];
const HELD: &str = "; u({0}, t) = B; u({1}, t) = B";

/// `equation` from the initial data `from`, with these further lines.
pub fn posed(
    dimensions: usize,
    [equation, from, lines]: [&str; 3],
    truth: impl Fn([f64; 2]) -> f64 + 'static,
) -> Posed {
    let text = format!("{equation}; {} = B + U*({from}){lines}", START[dimensions]);
    let (truth, sought) = (Box::new(truth), Sought::Final);
    Posed { dimensions, text, truth, marks: Vec::new(), takes_offset: true, observed: "u", sought, phase: None }
}

/// `exp(-(x - centre)^2/spread)/sqrt(spread)` with its images in two insulated walls, or around a period.
pub fn with_images(x: f64, centre: f64, spread: f64, is_periodic: bool) -> f64 {
    let gaussian = |centre: f64| (-(x - centre).powi(2) / spread).exp() / spread.sqrt();
    let second = if is_periodic { centre + 1.0 } else { -centre };
    (-8..=8).map(|k| 2.0 * f64::from(k)).map(|shift| gaussian(centre + shift) + gaussian(second + shift)).sum()
}

/// Simpson's rule, for integrands that are smooth on the scale of the range.
pub fn integral([from, to]: [f64; 2], integrand: impl Fn(f64) -> f64) -> f64 {
    const PARTS: i32 = 2000;
    let step = (to - from) / f64::from(PARTS);
    let weight = |k: i32| if k % PARTS == 0 { 1.0 } else { f64::from(2 + 2 * (k % 2)) };
    (0..=PARTS).map(|k| weight(k) * integrand(from + f64::from(k) * step)).sum::<f64>() * step / 3.0
}

/// Brief doses beside a mode that decays.
fn doses(dice: &mut Dice, dimensions: usize) -> Posed {
    let (peaks, diffusivity) = (Peak::several(dice, &ANY, [0.0, 1.0]), dice.decades(1e-3, 1.0));
    let equation = format!("V_S = {diffusivity:e}*{} + {}", LAPLACIAN[dimensions], densities(&peaks, "S"));
    let mass: f64 = peaks.iter().map(|peak| peak.mass(1.0)).sum();
    let mode = move |x: f64| if dimensions > 0 { (PI * x).cos() * (-PI * PI * diffusivity).exp() } else { 0.0 };
    let from = if dimensions > 0 { "cos(pi*X)" } else { "0" };
    posed(dimensions, [&equation, from, INSULATED[dimensions]], move |[x, _]| mass + mode(x))
}

fn pulse_train(dice: &mut Dice) -> Posed {
    let (count, dimensions) = (dice.decades(2.0, 500.0).round(), dice.pick(&[0, 0, 1]));
    let (width, phase) = (dice.decades(1e-5 * count, 0.1), dice.between(0.0, PI));
    let wave = format!("sin({count}*pi*S + {phase})");
    let (train, mean) = dice.pick(&[
        (format!("{width:e}/({width:e}^2 + {wave}^2)"), (1.0 + width * width).sqrt().recip()),
        (format!("if(abs({wave}) < {width:e}, 1/{width:e}, 0)"), 2.0 * width.asin() / (PI * width)),
    ]);
    let equation = format!("V_S = {}/100 + {train}", LAPLACIAN[dimensions]);
    posed(dimensions, [&equation, "0", INSULATED[dimensions]], move |_| mean)
}

fn pulsed_decay(dice: &mut Dice) -> Posed {
    let (peak, rate) = (Peak::draw(dice, &ANY, [0.0, 1.0]), dice.between(-1.0, 1.0));
    posed(0, [&format!("V_S = {rate}*V*{}", peak.density("S")), "1", ""], move |_| (rate * peak.mass(1.0)).exp())
}

/// A capacity that peaks in a narrow range of the field, as latent heat does.
fn threshold(dice: &mut Dice) -> Posed {
    let (peak, dimensions) = (Peak::draw(dice, &ANY, [0.1, 0.8]), dice.pick(&[0, 1]));
    let latent = dice.decades(0.01, 1.0);
    let heat = 1.0 + latent * peak.mass(1.0);
    let equation = format!("V_S = ({}/10 + {heat})/(1 + {latent}*{})", LAPLACIAN[dimensions], peak.density("V"));
    posed(dimensions, [&equation, "0", INSULATED[dimensions]], |_| 1.0)
}

/// A logistic population that is culled to next to nothing, and comes back.
fn regrowth(dice: &mut Dice) -> Posed {
    let (depth, until, dimensions) = (dice.decades(10.0, 300.0), dice.between(0.1, 0.6), dice.pick(&[0, 1]));
    let (growth, decay) = ((depth + dice.between(0.0, 10.0)) / (1.0 - until), depth / until);
    let cull = format!("if(S < {until}, {}, 0)", growth + decay);
    let equation = format!("V_S = {}/10 + {growth}*V*(1 - V) - {cull}*V", LAPLACIAN[dimensions]);
    let inverse = (1.0 + growth / decay) * depth.exp() - growth / decay;
    let truth = move |_| (1.0 + (inverse - 1.0) * (-growth * (1.0 - until)).exp()).recip();
    Posed { takes_offset: false, ..posed(dimensions, [&equation, "1", INSULATED[dimensions]], truth) }
}

/// Gaussians that spread and react. On a line with walls one may stand right at a wall.
fn spikes(dice: &mut Dice, dimensions: usize) -> Posed {
    let (mut peaks, is_periodic) = (Peak::several(dice, &[Shape::Gaussian], INSIDE), dice.pick(&[false, true]));
    let (diffusivity, rate) = (dice.decades([1e-7, 1e-3][dimensions - 1], 0.1), dice.between(-2.0, 2.0));
    if dimensions == 1 && !is_periodic && dice.pick(&[false, true]) {
        peaks[0].centre = 0.0;
    }
    let spots: Vec<[Peak; 2]> =
        peaks.iter().map(|&peak| [peak, Peak { centre: dice.between(0.1, 0.9), ..peak }]).collect();
    let text = |[along, across]: &[Peak; 2]| [along.density("X"), across.density("Y")][..dimensions].join("*");
    let from = spots.iter().map(text).collect::<Vec<_>>().join(" + ");
    let spread = move |peak: &Peak| peak.width.powi(2) + 4.0 * diffusivity;
    let marks = spots.iter().flat_map(|[a, b]| a.marks(0.0, spread(a).sqrt()).map(|[x, _]| [x, b.centre])).collect();
    let truth = move |at: [f64; 2]| {
        let factor = |(peak, x): (&Peak, f64)| {
            with_images(x, peak.centre, spread(peak), is_periodic) * if peak.centre == 0.0 { 0.5 } else { 1.0 }
        };
        let of_spot = |spot: &[Peak; 2]| spot.iter().zip(at).take(dimensions).map(factor).product::<f64>();
        rate.exp() * spots.iter().map(of_spot).sum::<f64>()
    };
    let equation = format!("V_S = {diffusivity:e}*{} + {rate}*V", LAPLACIAN[dimensions]);
    let walls = if is_periodic { "; periodic" } else { INSULATED[dimensions] };
    Posed { marks, ..posed(dimensions, [&equation, &from, walls], truth) }
}

/// A short, low wave on a long one. Its number is often a multiple of the sizes of coarse grids.
fn ripple(dice: &mut Dice) -> Posed {
    let number = TAU * dice.decades(1.0, 40.0).round() * dice.pick(&[7.0, 24.0, 30.0, 120.0]);
    let (height, speed) = (dice.decades(1e-4, 1.0), dice.between(-1.0, 1.0));
    let diffusivity = dice.decades(0.1, 100.0) / (number * number);
    let wave = move |number: f64, x: f64| (number * (x - speed)).cos() * (-diffusivity * number * number).exp();
    let equation = format!("V_S + {speed}*V_X = {diffusivity:e}*V_XX");
    let from = format!("cos(2*pi*X) + {height:e}*cos({}*2*pi*X)", (number / TAU).round());
    posed(1, [&equation, &from, "; periodic"], move |[x, _]| wave(TAU, x) + height * wave(number, x))
}

/// A Gaussian source that is on for a while.
fn brief_source(dice: &mut Dice, dimensions: usize) -> Posed {
    let along = Peak::draw(dice, &[Shape::Gaussian], INSIDE);
    let spot = [along, Peak { centre: dice.between(0.1, 0.9), ..along }];
    let (diffusivity, until) = (dice.decades([1e-5, 3e-3][dimensions - 1], 0.3), dice.between(0.05, 0.7));
    let shape = [spot[0].density("X"), spot[1].density("Y")][..dimensions].join("*");
    let equation = format!("V_S = {diffusivity:e}*{} + if(S < {until}, {shape}, 0)", LAPLACIAN[dimensions]);
    let truth = move |at: [f64; 2]| {
        integral([0.0, until], |time| {
            let spread = along.width.powi(2) + 4.0 * diffusivity * (1.0 - time);
            spot.iter().zip(at).take(dimensions).map(|(peak, x)| with_images(x, peak.centre, spread, false)).product()
        })
    };
    let marks = along.marks(0.0, diffusivity.sqrt()).map(|[x, _]| [x, spot[1].centre]).collect();
    Posed { marks, ..posed(dimensions, [&equation, "0", INSULATED[dimensions]], truth) }
}

/// Long enough for the steady state.
fn steady_source(dice: &mut Dice) -> Posed {
    let peak = Peak::draw(dice, &[Shape::Gaussian], INSIDE);
    let twice_integrated = move |x: f64| 0.5 * PI.sqrt() * peak.width * erf_integral((x - peak.centre) / peak.width);
    let truth =
        move |[x, _]: [f64; 2]| (1.0 - x) * twice_integrated(0.0) + x * twice_integrated(1.0) - twice_integrated(x);
    let equation = format!("V_S = 5*(V_XX + {})", peak.density("X"));
    Posed { marks: peak.marks(0.0, peak.width).collect(), ..posed(1, [&equation, "0", HELD], truth) }
}

/// The steady flow through a thin layer of high resistance.
fn barrier(dice: &mut Dice) -> Posed {
    let (peak, resistance) = (Peak::draw(dice, &ANY, INSIDE), dice.decades(0.01, 1.0));
    let equation = format!("V_S = 20*L*(V_X/(1 + {resistance}*{}))_x", peak.density("X"));
    let truth = move |[x, _]: [f64; 2]| (x + resistance * peak.mass(x)) / (1.0 + resistance * peak.mass(1.0));
    let walls = "; u({0}, t) = B; u({1}, t) = B + U";
    Posed { marks: peak.marks(0.0, peak.width).collect(), ..posed(1, [&equation, "X", walls], truth) }
}

/// The steady flow through a thin layer that absorbs.
fn absorber(dice: &mut Dice) -> Posed {
    let (peak, depth) = (Peak::draw(dice, &[Shape::Gaussian, Shape::SechSquared], [0.3, 0.9]), dice.between(0.1, 1.0));
    let equation = format!("V_S + 1.5*V_X = -1.5*{depth}*V*{}", peak.density("X"));
    let truth = move |[x, _]: [f64; 2]| (-depth * peak.mass(x)).exp();
    Posed { marks: peak.marks(0.0, peak.width).collect(), ..posed(1, [&equation, "1", "; u({0}, t) = B + U"], truth) }
}

/// A pulse in the flux through a wall or in its value, which reaches a thin skin. By Duhamel's integral.
fn heated_wall(dice: &mut Dice) -> Posed {
    let (pulse, is_flux) = (Peak::draw(dice, &[Shape::Gaussian], [0.1, 0.8]), dice.pick(&[false, true]));
    let diffusivity = dice.decades(1e-9, 3e-3);
    let kernel = move |x: f64, lag: f64| {
        let at_wall = (-x * x / (4.0 * diffusivity * lag)).exp() / (PI * diffusivity * lag).sqrt();
        at_wall * if is_flux { diffusivity.sqrt() } else { 0.5 * x / lag }
    };
    let during = [-6.0, 6.0].map(|z| pulse.centre + z * pulse.width);
    let truth =
        move |[x, _]: [f64; 2]| integral(during, |time| pulse.value(time) / pulse.width * kernel(x, 1.0 - time));
    let wall = match is_flux {
        true => format!("-{:e}*L*u_x({{0}}, t)/U = {}", diffusivity.sqrt(), pulse.density("S")),
        false => format!("u({{0}}, t) = B + U*{}", pulse.density("S")),
    };
    let marks = [0.3, 1.0, 2.0].map(|depth| [depth * diffusivity.sqrt(), 0.5]).to_vec();
    let lines = [&format!("V_S = {diffusivity:e}*V_XX"), "0", &format!("; {wall}; u({{1}}, t) = B")];
    Posed { marks, ..posed(1, lines, truth) }
}

fn carried_peak(dice: &mut Dice) -> Posed {
    let (peak, speed) = (Peak::draw(dice, &SMOOTH, [0.1, 0.5]), dice.decades(1e-3, 0.4));
    let height = dice.decades(1e-2, 1.0);
    let data = |place: &str| format!("sin(3*{place}) + {height}*{}", peak.text(place));
    let inflow = format!("; u({{0}}, t) = B + U*({})", data(&format!("(-{speed}*S)")));
    let truth = move |[x, _]: [f64; 2]| (3.0 * (x - speed)).sin() + height * peak.value(x - speed);
    let lines = [&format!("V_S + {speed}*V_X = 0"), &data("X"), &inflow];
    Posed { marks: peak.marks(speed, peak.width).collect(), ..posed(1, lines.map(String::as_str), truth) }
}

fn plucked_string(dice: &mut Dice) -> Posed {
    let (peak, speed) = (Peak::draw(dice, &[Shape::Gaussian, Shape::Plateau], [0.4, 0.6]), dice.decades(1e-3, 0.25));
    let truth = move |[x, _]: [f64; 2]| 0.5 * (peak.value(x - speed) + peak.value(x + speed));
    let lines = [&format!("V_SS = {speed}^2*V_XX"), &peak.text("X"), &format!("{HELD}; u_t(x, {{start}}) = 0")];
    Posed { marks: peak.marks(speed, peak.width).collect(), ..posed(1, lines.map(String::as_str), truth) }
}

/// A few cycles that a wall sends into a string or a stream.
fn burst(dice: &mut Dice) -> Posed {
    let (envelope, speed) = (Peak::draw(dice, &[Shape::Gaussian], INSIDE), dice.between(0.3, 0.9));
    let frequency = dice.between(0.0, 4.0) / envelope.width;
    let signal = format!("{}*cos({frequency:e}*(S - {}))", envelope.text("S"), envelope.centre);
    let (equation, lines) = dice.pick(&[
        (format!("V_SS = {speed}^2*V_XX"), "; u({1}, t) = B; u_t(x, {start}) = 0"),
        (format!("V_S + {speed}*V_X = 0"), ""),
    ]);
    let sent = move |time: f64| envelope.value(time) * (frequency * (time - envelope.centre)).cos();
    let marks = envelope.marks(0.0, envelope.width).map(|[time, y]| [speed * (1.0 - time), y]).collect();
    let lines = [&equation, "0", &format!("; u({{0}}, t) = B + U*{signal}{lines}")];
    Posed { marks, ..posed(1, lines, move |[x, _]| sent(1.0 - x / speed)) }
}
