//! Traps in problems with constraints, steady states, mixed densities, integrals, memory and complex fields.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::families::{FAMILIES, Family, INSIDE, INSULATED, LAPLACIAN, START, integral, posed, with_images};
use super::profile::{ANY, Peak, SMOOTH, Shape, densities, erf};
use super::{Dice, Posed, Sought};

const WIDER_FAMILIES: [Family; 26] = [
    ("beside a constraint", |dice| beside(dice, pointwise_field)),
    ("beside a potential", |dice| beside(dice, elliptic_field)),
    ("beside a mixture", |dice| beside(dice, mixed_field)),
    ("beside an integral", |dice| beside(dice, total)),
    ("beside a memory", |dice| beside(dice, fractional_field)),
    ("steady spot", |dice| at_rest(dice, spot)),
    ("steady ripple", |dice| at_rest(dice, ripple)),
    ("steady barrier", |dice| at_rest(dice, barrier)),
    ("steady layer", |dice| at_rest(dice, layer)),
    ("steady sink", |dice| at_rest(dice, sink)),
    ("steady threshold", |dice| at_rest(dice, threshold)),
    ("settled mass", settled_mass),
    ("running product", running_product),
    ("implicit threshold", implicit_threshold),
    ("shared threshold", shared_threshold),
    ("adsorbed spike", adsorbed_spike),
    ("narrow kernel", narrow_kernel),
    ("sensed spike", sensed_spike),
    ("sensed passage", sensed_passage),
    ("dosed bath", dosed_bath),
    ("summed doses", summed_doses),
    ("remembered doses", remembered_doses),
    ("remembered spike", remembered_spike),
    ("quantum ripple", quantum_ripple),
    ("wave packet", wave_packet),
    ("phase kicks", phase_kicks),
];

/// A third get a complex unit. A peak in a field takes none, and nor does `u_t` beside a Caputo derivative.
pub fn draw(seed: u64, dice: &mut Dice) -> (&'static str, Posed) {
    let (family, pose) = WIDER_FAMILIES[seed as usize % WIDER_FAMILIES.len()];
    let (posed, phase) = (pose(dice), dice.pick(&[None, None, Some(0.7)]));
    let takes_phase = !["((V - ", "((W - ", "caputo(v"].iter().any(|part| posed.text.contains(part));
    let phase = posed.phase.or(phase.filter(|_| takes_phase));
    (family, Posed { phase, ..posed })
}

fn any_dimensions(dice: &mut Dice, least: usize) -> usize {
    dice.pick(&[0, 0, 0, 1, 1, 1, 1, 2, 2, 3]).max(least)
}

/// Lines about `u` and `V`, made about `v` and `W`.
fn of_second(lines: &str) -> String {
    lines.replace('V', "W").replace("u(", "v(").replace("u_", "v_")
}

fn second_start(dimensions: usize, from: &str) -> String {
    format!("; {} = B + U*({from})", of_second(START[dimensions]))
}

/// An ordinary trap with one more unknown, which does not act on it.
fn beside(dice: &mut Dice, lines: fn(&Posed) -> String) -> Posed {
    let plain = dice.pick(&FAMILIES).1(dice);
    Posed { text: plain.text.clone() + &lines(&plain), ..plain }
}

fn pointwise_field(_: &Posed) -> String {
    "; W + W^3/1e4 = V/2".into()
}

fn elliptic_field(plain: &Posed) -> String {
    let walls = if plain.text.contains("periodic") { "" } else { INSULATED[plain.dimensions] };
    of_second(&format!("; 2*V - {}/10", LAPLACIAN[plain.dimensions])) + " + W^3/1e4 = V" + &of_second(walls)
}

fn mixed_field(plain: &Posed) -> String {
    format!("; T*(W + W^3/1e4 - V/2)_t = -W{}", second_start(plain.dimensions, "0"))
}

fn total(plain: &Posed) -> String {
    let sums = ["integral(u - B, t, {start}, t)/T", "integral(u - B, x)/L", "integral(integral(u - B, x), y)/L^2"];
    format!("; T*m_t = {}; m({{start}}) = 0", sums[plain.dimensions])
}

fn fractional_field(plain: &Posed) -> String {
    format!("; caputo(v, 0.6)*T^0.6/U = V - W{}", second_start(plain.dimensions, "0"))
}

/// `operator = 0`, with `V = walls` on the boundary.
struct Balance {
    dimensions: usize,
    operator: String,
    walls: String,
    truth: Box<dyn Fn([f64; 2]) -> f64>,
    marks: Vec<[f64; 2]>,
}

/// As a steady text, as the end of a text in time, or as a field with no time derivative that another one sums up.
fn at_rest(dice: &mut Dice, pose: fn(&mut Dice) -> Balance) -> Posed {
    let Balance { dimensions, operator, walls, truth, marks } = pose(dice);
    let walls = format!("; u = B + U*({walls}) on boundary");
    let settling = Posed { marks, ..posed(dimensions, [&format!("V_S = {operator}"), "0", &walls], truth) };
    let text = format!("{operator} = 0{walls}");
    match dice.pick(&[Sought::Steady, Sought::Steady, Sought::Settled, Sought::Final]) {
        sought @ Sought::Steady => Posed { text, sought, ..settling },
        sought @ Sought::Settled => Posed { sought, ..settling },
        Sought::Final => {
            let text = format!("W_S = V; {text}{}", second_start(dimensions, "0"));
            Posed { text, observed: dice.pick(&["u", "v"]), ..settling }
        }
    }
}

/// The potential of a narrow source, on a smooth background.
fn spot(dice: &mut Dice) -> Balance {
    let (dimensions, height) = (any_dimensions(dice, 1), dice.decades(1e-3, 1.0));
    let (width, [a, b]) =
        (dice.decades(1e-6, 0.1).powf(1.0 / dimensions as f64), [(); 2].map(|()| dice.between(0.1, 0.9)));
    let squares = [format!("(X - {a})^2"), format!("(Y - {b})^2"), format!("(Z - {})^2", 0.5 * (a + b))];
    let square = format!("({} + {width:e}^2)", squares[..dimensions].join(" + "));
    let source = format!("{dimensions}*{width:e}^2/{square}^(1 + {dimensions}/2)");
    let potential = [format!("sqrt{square}"), format!("log{square}/2"), format!("-1/sqrt{square}")];
    let truth = move |[x, y]: [f64; 2]| {
        let offsets = [x - a, y - b, 0.5 * (x + y - a - b)];
        let square = offsets[..dimensions].iter().map(|offset| offset * offset).sum::<f64>() + width * width;
        (2.0 * x).sin() + height * [square.sqrt(), 0.5 * square.ln(), -square.sqrt().recip()][dimensions - 1]
    };
    Balance {
        dimensions,
        operator: format!("{} + 4*sin(2*X) - {height:e}*{source}", LAPLACIAN[dimensions]),
        walls: format!("sin(2*X) + {height:e}*({})", potential[dimensions - 1]),
        truth: Box::new(truth),
        marks: [0.0, 0.7, 3.0].map(|z| [a + z * width, b]).to_vec(),
    }
}

/// A source whose short wave is a multiple of the sizes of coarse grids.
fn ripple(dice: &mut Dice) -> Balance {
    let (waves, height) = (dice.decades(1.0, 20.0).round() * dice.pick(&[7.0, 18.0, 24.0]), dice.decades(1e-5, 1.0));
    let wave = format!("{height:e}*cos({waves}*2*pi*X)");
    Balance {
        dimensions: 1,
        operator: format!("V_XX + pi^2*cos(pi*X) + ({waves}*2*pi)^2*{wave}"),
        walls: format!("cos(pi*X) + {height:e}"),
        truth: Box::new(move |[x, _]| (PI * x).cos() + height * (waves * TAU * x).cos()),
        marks: Vec::new(),
    }
}

/// A thin layer of high resistance, which may be a coating of the wall.
fn barrier(dice: &mut Dice) -> Balance {
    let (mut peak, resistance) = (Peak::draw(dice, &ANY, INSIDE), dice.decades(0.01, 1.0));
    if dice.pick(&[false, false, true]) {
        peak = Peak { centre: 0.0, width: dice.decades(1e-10, 1e-3), ..peak };
    }
    Balance {
        dimensions: 1,
        operator: format!("L*(V_X/(1 + {resistance}*{}))_x", peak.density("X")),
        walls: "X".into(),
        truth: Box::new(move |[x, _]| (x + resistance * peak.mass(x)) / (1.0 + resistance * peak.mass(1.0))),
        marks: peak.marks(0.0, peak.width).collect(),
    }
}

/// A low step where two flows meet, on a slope.
fn layer(dice: &mut Dice) -> Balance {
    let (peak, height) = (Peak::draw(dice, &[Shape::Gaussian], INSIDE), dice.decades(1e-4, 1.0));
    let (dimensions, Peak { centre, width, .. }) = (dice.pick(&[1, 1, 2]), peak);
    Balance {
        dimensions,
        operator: format!("{width:e}^2/2*{} + (X - {centre})*(V_X - 1)", LAPLACIAN[dimensions]),
        walls: format!("X + {height:e}*erf((X - {centre})/{width:e})"),
        truth: Box::new(move |[x, _]| x + height * erf((x - centre) / width)),
        marks: peak.marks(0.0, width).collect(),
    }
}

/// A thin slab that absorbs.
fn sink(dice: &mut Dice) -> Balance {
    let (peak, strength) = (Peak::draw(dice, &[Shape::Box], INSIDE), dice.decades(0.01, 100.0));
    let rate = (strength / peak.width).sqrt();
    // The solutions that are even and odd about the middle of the slab.
    let modes = move |x: f64| {
        let inside = (x - peak.centre).clamp(-peak.width, peak.width);
        let ([even, odd], beyond) =
            ([f64::cosh, f64::sinh].map(|f| f(rate * inside)), rate * (x - peak.centre - inside));
        [even + beyond * odd, odd + beyond * even]
    };
    let ([a, b], [c, d]) = (modes(0.0), modes(1.0));
    Balance {
        dimensions: 1,
        operator: format!("V_XX - {strength}*V*{}", peak.density("X")),
        walls: "1".into(),
        truth: Box::new(move |[x, _]| (modes(x)[0] * (d - b) + modes(x)[1] * (a - c)) / (a * d - b * c)),
        marks: peak.marks(0.0, peak.width).collect(),
    }
}

/// A conductivity that peaks in a narrow range of the field. Its integral over the field is linear in the place.
fn threshold(dice: &mut Dice) -> Balance {
    let (peak, latent) = (Peak::draw(dice, &[&SMOOTH[..], &[Shape::Tent]].concat(), INSIDE), dice.decades(0.003, 0.3));
    let place = move |value: f64| (value + latent * peak.mass(value)) / (1.0 + latent * peak.mass(1.0));
    let truth = move |[x, _]: [f64; 2]| {
        (1..=60)
            .map(|bit| 0.5_f64.powi(bit))
            .fold(0.0, |below, step| if place(below + step) < x { below + step } else { below })
    };
    let operator = format!("L*((1 + {latent}*{})*V_X)_x", peak.density("V"));
    Balance { dimensions: 1, operator, walls: "X".into(), truth: Box::new(truth), marks: Vec::new() }
}

/// Spikes in a closed vessel end as their mean, which a capacity weighs and a second field shares.
fn settled_mass(dice: &mut Dice) -> Posed {
    let (dimensions, peaks) = (any_dimensions(dice, 1), Peak::several(dice, &[Shape::Gaussian, Shape::Box], INSIDE));
    let weighted = |slope: f64| peaks.iter().map(|peak| peak.mass(1.0) * (1.0 + slope * peak.centre)).sum::<f64>();
    let diffusion = LAPLACIAN[dimensions];
    let (equation, lines, mean) = dice.pick(&[
        (format!("V_S = {diffusion}"), String::new(), 1.0 + weighted(0.0)),
        (format!("(1 + X)*V_S = {diffusion}"), String::new(), 1.0 + weighted(1.0) / 1.5),
        (
            format!("V_S = {diffusion} + W - 2*V"),
            format!("; W_S = 2*V - W{}", second_start(dimensions, "0")),
            (1.0 + weighted(0.0)) / 3.0,
        ),
    ]);
    let lines = [equation, format!("1 + {}", densities(&peaks, "X")), lines + INSULATED[dimensions]];
    Posed { sought: Sought::Settled, ..posed(dimensions, lines.each_ref().map(String::as_str), move |_| mean) }
}

/// A ray through a thin absorber, as an equation of first order or as an integral up to the point.
fn running_product(dice: &mut Dice) -> Posed {
    let (peak, depth) = (Peak::draw(dice, &ANY, INSIDE), dice.between(0.1, 1.0));
    let absorbed = format!("{depth}*{}", peak.density("X"));
    let (equation, lines) = dice.pick(&[
        ("V_S = W".into(), format!("; W_X = -{absorbed}*W; v({{0}}, t) = B + U")),
        (format!("V_S = exp(-integral({absorbed}*W, x, {{0}}, x)/L)"), format!("; W_S = 0{}", second_start(1, "1"))),
    ]);
    let truth = move |[x, _]: [f64; 2]| (-depth * peak.mass(x)).exp();
    Posed { marks: peak.marks(0.0, peak.width).collect(), ..posed(1, [&equation, "0", &lines], truth) }
}

/// A capacity that peaks in a narrow range of the field, and that a constraint or an integral gives.
fn implicit_threshold(dice: &mut Dice) -> Posed {
    let (peak, latent) = (Peak::draw(dice, &ANY, [0.1, 0.8]), dice.decades(0.01, 1.0));
    let (heat, shape, width) = (1.0 + latent * peak.mass(1.0), peak.text("V"), peak.width);
    let (dimensions, capacity, lines) = dice.pick(&[
        (0, "W".into(), format!("; W + W^3 = {shape} + ({shape})^3")),
        (1, "W".into(), format!("; W + W^3 = {shape} + ({shape})^3{}", INSULATED[1])),
        (1, format!("integral({shape}, x)/L"), INSULATED[1].into()),
    ]);
    let equation = format!("V_S = ({}/10 + {heat})/(1 + {latent}*{capacity}/{width:e})", LAPLACIAN[dimensions]);
    posed(dimensions, [&equation, "0", &lines], |_| 1.0)
}

/// What a density holds is set free within a narrow range of a second field.
fn shared_threshold(dice: &mut Dice) -> Posed {
    let (peak, dimensions) = (Peak::draw(dice, &[Shape::SechSquared], INSIDE), any_dimensions(dice, 0));
    let Peak { centre, width, .. } = peak;
    let equation = format!("T*(V - tanh((W - {centre})/{width:e}))_t = {}/10", LAPLACIAN[dimensions]);
    let lines = format!("; W_S = 1{}{}", second_start(dimensions, "0"), INSULATED[dimensions]);
    posed(dimensions, [&equation, "0", &lines], move |_| peak.mass(1.0))
}

/// A solute that the walls of a column hold back, at equilibrium.
fn adsorbed_spike(dice: &mut Dice) -> Posed {
    let (peak, diffusivity) = (Peak::draw(dice, &[Shape::Gaussian], INSIDE), dice.decades(1e-6, 0.1));
    let (held, spread) = (dice.decades(0.1, 1e3), peak.width.powi(2) + 4.0 * diffusivity);
    let equation = format!("T*(V + {held}*W)_t = {diffusivity:e}*(1 + {held})*V_XX");
    let lines = format!("; T*(W - V)_t = 0{}{}", second_start(1, &peak.density("X")), INSULATED[1]);
    let truth = move |[x, _]: [f64; 2]| with_images(x, peak.centre, spread, false);
    Posed {
        marks: peak.marks(0.0, spread.sqrt()).collect(),
        ..posed(1, [&equation, &peak.density("X"), &lines], truth)
    }
}

/// Growth that a narrow sensor drives, or one that is not much longer than a cell.
fn narrow_kernel(dice: &mut Dice) -> Posed {
    let (peak, rate) = (Peak::draw(dice, &ANY, INSIDE), dice.between(-1.0, 1.0));
    let (dimensions, [from, to]) = (dice.pick(&[1, 1, 2]), [-1.0, 1.0].map(|z| peak.centre + z * peak.width));
    let (sensor, mass) = dice.pick(&[
        (format!("integral({}*V, x)", peak.density("X")), peak.mass(1.0)),
        (format!("integral(V, x, {{0}} + {from}*L, {{0}} + {to}*L)/{:e}", peak.width), 2.0),
    ]);
    let equation = format!("V_S = {}/10 + {rate}*{sensor}/L", LAPLACIAN[dimensions]);
    posed(dimensions, [&equation, "1", INSULATED[dimensions]], move |_| (rate * mass).exp())
}

/// An unknown of time alone adds up the peak, or the square, of a spike that soon spreads out.
fn sensed_spike(dice: &mut Dice) -> Posed {
    let (peak, diffusivity) = (Peak::draw(dice, &[Shape::Gaussian], [0.4, 0.6]), dice.decades(1e-5, 1e-3));
    let at_peak = ((peak.width.powi(2) + 4.0 * diffusivity).sqrt() - peak.width) / (2.0 * diffusivity);
    let (sensor, sum) = dice.pick(&[
        (format!("u({{0}} + {}*L, t) - B", peak.centre), at_peak),
        ("U*integral(V^2, x)/L".into(), at_peak * (0.5 * PI).sqrt()),
    ]);
    let (equation, lines) = (format!("V_S = {diffusivity:e}*V_XX"), format!("; T*m_t = {sensor}; m({{start}}) = B"));
    Posed { observed: "m", ..posed(1, [&equation, &peak.density("X"), &(lines + INSULATED[1])], move |_| sum) }
}

/// An unknown of time alone counts a narrow peak that is carried past a point.
fn sensed_passage(dice: &mut Dice) -> Posed {
    let peak = Peak { width: dice.decades(1e-3, 1.5e-2), ..Peak::draw(dice, &[Shape::Gaussian], [0.15, 0.4]) };
    let lines = "; periodic; T*m_t = u({0} + L/2, t) - B; m({start}) = B";
    Posed { observed: "m", ..posed(1, ["V_S + V_X/2 = 0", &peak.density("X"), lines], |_| 2.0 * PI.sqrt()) }
}

/// Brief doses into a bath that holds the wall, early enough for the slab to follow.
fn dosed_bath(dice: &mut Dice) -> Posed {
    let peaks = Peak::several(dice, &[Shape::Gaussian, Shape::Box, Shape::Tent], [0.1, 0.6]);
    let mass: f64 = peaks.iter().map(|peak| peak.mass(1.0)).sum();
    let bath = format!("; T*m_t = U*{}; m({{start}}) = B; u({{0}}, t) = m; u_x({{1}}, t) = 0", densities(&peaks, "S"));
    posed(1, ["V_S = 50*V_XX", "0", &bath], move |_| mass)
}

/// Brief doses of a second field, under an integral over time.
fn summed_doses(dice: &mut Dice) -> Posed {
    let (peaks, dimensions) = (Peak::several(dice, &[Shape::Gaussian, Shape::Box], INSIDE), any_dimensions(dice, 0));
    let sum: f64 = peaks.iter().map(|peak| peak.mass(1.0) * (1.0 - peak.centre)).sum();
    let doses = densities(&peaks, "S");
    let equation = format!("V_S = {}/10 + integral({doses}*W, t, {{start}}, t)/T", LAPLACIAN[dimensions]);
    let lines = format!("; W_S = 0{}{}", second_start(dimensions, "1"), INSULATED[dimensions]);
    posed(dimensions, [&equation, "0", &lines], move |_| sum)
}

/// Brief doses under a Caputo derivative, which fade by a power of the time.
fn remembered_doses(dice: &mut Dice) -> Posed {
    let peaks = Peak::several(dice, &[Shape::Gaussian, Shape::Box, Shape::Tent], INSIDE);
    let (order, dimensions) = ((100.0 * dice.between(0.1, 1.9)).round() / 100.0, any_dimensions(dice, 0));
    let faded = |peak: &Peak| {
        let reach = if peak.shape == Shape::Gaussian { 6.0 } else { 1.0 - 1e-13 };
        let unit = Peak { centre: 0.0, width: 1.0, ..*peak };
        integral([-reach, reach], |z| unit.value(z) * (1.0 - peak.centre - z * peak.width).powf(order - 1.0))
    };
    let (sum, doses) = (peaks.iter().map(faded).sum::<f64>(), densities(&peaks, "S"));
    let equation = format!("caputo(u, {order})*T^{order} = U*({}/10 + Gamma({order})*{doses})", LAPLACIAN[dimensions]);
    let at_rest = if order > 1.0 { format!("; {} = 0", START[dimensions].replace('u', "u_t")) } else { String::new() };
    posed(dimensions, [&equation, "0", &(at_rest + INSULATED[dimensions])], move |_| sum)
}

/// Under a derivative of order one half a spike keeps a cusp. The solution is that of the heat equation, averaged over
/// times with a Gaussian weight.
fn remembered_spike(dice: &mut Dice) -> Posed {
    let (peak, diffusivity) = (Peak::draw(dice, &[Shape::Gaussian], INSIDE), dice.decades(1e-5, 0.1));
    let is_periodic = dice.pick(&[false, true]);
    let truth = move |[x, _]: [f64; 2]| {
        integral([-50.0, 3.0], |logarithm| {
            let time = logarithm.exp();
            let spread = peak.width.powi(2) + 4.0 * diffusivity * time;
            time * (-0.25 * time * time).exp() / PI.sqrt() * with_images(x, peak.centre, spread, is_periodic)
        })
    };
    let equation = format!("caputo(u, 0.5)*sqrt(T) = {diffusivity:e}*U*V_XX");
    let lines: [&str; 3] = [&equation, &peak.density("X"), if is_periodic { "; periodic" } else { INSULATED[1] }];
    Posed { marks: peak.marks(0.0, peak.width).collect(), ..posed(1, lines, truth) }
}

/// A short, low wave that disperses and does not decay.
fn quantum_ripple(dice: &mut Dice) -> Posed {
    let (dimensions, height) = (any_dimensions(dice, 1), dice.decades(1e-4, 1.0));
    let waves = dice.decades(1.0, 20.0 / dimensions.pow(2) as f64).round() * dice.pick(&[7.0, 24.0, 30.0]);
    let dispersion = dice.decades(0.1, 30.0) / (TAU * waves).powi(2);
    let wave = move |waves: f64, x: f64| (TAU * waves * x).cos() * (dispersion * (TAU * waves).powi(2)).cos();
    let equation = format!("V_S = {dispersion:e}*i*{}", LAPLACIAN[dimensions]);
    let from = format!("cos(2*pi*X) + {height:e}*cos({waves}*2*pi*X)");
    let lines: [&str; 3] = [&equation, &from, dice.pick(&["; periodic", INSULATED[dimensions]])];
    Posed { phase: Some(0.0), ..posed(dimensions, lines, move |[x, _]| wave(1.0, x) + height * wave(waves, x)) }
}

/// A narrow packet that disperses, and may diffuse too.
fn wave_packet(dice: &mut Dice) -> Posed {
    let (peak, damping) = (Peak::draw(dice, &[Shape::Gaussian], [0.4, 0.6]), dice.pick(&[0.0, 1e-3, 1.0]));
    let dispersion = peak.width * dice.decades(0.01 * peak.width, 0.01);
    let spread = peak.width.powi(2) + 4.0 * dispersion * Complex64::new(damping, 1.0);
    let truth = move |[x, _]: [f64; 2]| ((-(x - peak.centre).powi(2) / spread).exp() / spread.sqrt()).re;
    let (equation, walls) =
        (format!("V_S = {dispersion:e}*({damping} + i)*V_XX"), dice.pick(&["; periodic", INSULATED[1]]));
    let marks = peak.marks(0.0, spread.norm() / spread.re.sqrt()).collect();
    Posed { phase: Some(0.0), marks, ..posed(1, [&equation, &peak.density("X"), walls], truth) }
}

/// Brief pulses of a potential turn the phase, and leave the modulus as it is.
fn phase_kicks(dice: &mut Dice) -> Posed {
    let (peaks, dimensions) = (Peak::several(dice, &ANY, [0.0, 1.0]), any_dimensions(dice, 0));
    let turn: f64 = 0.1 * peaks.iter().map(|peak| peak.mass(1.0)).sum::<f64>();
    let kicks = densities(&peaks, "S");
    let equation = format!("V_S = i*({}/10 + {kicks}*abs(V)^2*V/10)", LAPLACIAN[dimensions]);
    let walls = if dimensions > 0 { dice.pick(&["; periodic", INSULATED[dimensions]]) } else { "" };
    Posed { phase: Some(0.0), ..posed(dimensions, [&equation, "1", walls], move |_| turn.cos()) }
}
