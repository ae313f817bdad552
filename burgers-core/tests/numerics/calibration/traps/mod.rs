//! Seeded problems with a feature that coarse grids or long steps overlook, and with answers in closed form.
//!
//! Each is posed on unit ranges, in the place `X`, `Y`, `Z`, the time `S` and the fields `V` and `W`, and then given random
//! units and offsets.

mod boxes;
mod families;
mod profile;
mod wider;

use burgers_core::{Instance, Request, Run, solve};
use burgers_symbolic::{Diagnostic, Model, lower};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use self::families::FAMILIES;

/// Traps in three dimensions cost far more, so they have seeds of their own.
pub const FIRST_IN_A_BOX: u64 = 1_000_000;
/// So have those with constraints, steady states, mixed densities, integrals, memory and complex fields.
pub const FIRST_OF_WIDER_KINDS: u64 = 2_000_000;

pub struct Dice(TestRunner);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        (low..high).new_tree(&mut self.0).unwrap().current()
    }

    /// Even in the logarithm.
    fn decades(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.between(0.0, options.len() as f64) as usize].clone()
    }
}

/// A problem on unit ranges.
struct Posed {
    dimensions: usize,
    /// In its equation `V_S`, `V_SS`, `V_X`, `V_XX` and so on are derivatives. In its other lines `{0}`, `{1}` and
    /// `{start}` are the ends of the first axis and the initial time, `{Y0}` and `{Y1}` those of the second, `B` and `U`
    /// the offset and the unit of the field, and `L` and `T` the length and the duration.
    text: String,
    /// The `observed` unknown at the end, in `X` and `Y`. In a box that is on the plane `Z = (X + Y)/2`.
    truth: Box<dyn Fn([f64; 2]) -> f64>,
    /// Where it has narrow features then.
    marks: Vec<[f64; 2]>,
    /// Whether the field can be given an offset.
    takes_offset: bool,
    /// `u` is `V`, and `v` is `W`. Of a complex one it is the real part.
    observed: &'static str,
    sought: Sought,
    /// If set, the unit of the fields is complex, with this argument.
    phase: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Sought {
    Final,
    /// Of a text with no time.
    Steady,
    /// The steady state of a text in time.
    Settled,
}

pub struct Trap {
    pub family: &'static str,
    pub text: String,
    observed: &'static str,
    is_steady: bool,
    accuracy: f64,
    /// That of the closed form, and of the numbers as typed.
    rounding: f64,
    /// Places, and the solution there at the end.
    probes: Vec<(Vec<f64>, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Within the estimate and the accuracy, with no warning.
    Right,
    /// It warned, failed or was refused.
    Admitted,
    SilentlyWrong,
}

impl Trap {
    pub fn draw(seed: u64) -> Self {
        let dice = &mut Dice(TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), ..Config::default() }));
        let (family, posed) = match seed {
            FIRST_OF_WIDER_KINDS.. => wider::draw(seed, dice),
            FIRST_IN_A_BOX.. => return boxes::draw(seed, dice),
            _ => {
                let (family, pose) = FAMILIES[seed as usize % FAMILIES.len()];
                (family, pose(dice))
            }
        };
        let Posed { dimensions, mut text, truth, marks, takes_offset, observed, sought, phase } = posed;
        let [length, duration, unit] = [(); 3].map(|()| dice.decades(1e-3, 1e3));
        let [x0, y0, t0, base] = [length, length, duration, unit * f64::from(takes_offset)]
            .map(|scale| dice.pick(&[0.0, 1.0]) * dice.between(-20.0, 20.0) * scale);
        let in_time = [("SS", "tt*T^2"), ("S", "t*T")];
        let in_space = [("XX", "xx*L^2"), ("YY", "yy*L^2"), ("ZZ", "zz*L^2"), ("X", "x*L"), ("Y", "y*L")];
        for (scaled_field, field) in [("V", "u"), ("W", "v")] {
            for (scaled, typed) in in_time.into_iter().chain(in_space) {
                text = text.replace(&format!("{scaled_field}_{scaled}"), &format!("({field}_{typed}/U)"));
            }
            text = text.replace(scaled_field, &format!("(({field} - B)/U)"));
        }
        text += if sought == Sought::Steady { "" } else { "; t in [{start}, {end}]; S = (t - {start})/T" };
        let axes =
            ["; x in [{0}, {1}]; X = (x - {0})/L", "; y in [{Y0}, {Y1}]; Y = (y - {Y0})/L", "; z in [0, L]; Z = z/L"];
        text += &axes[..dimensions].concat();
        let turned = phase.map_or(String::new(), |phase| format!("*exp({phase}*i); i = sqrt(-1)"));
        text += &format!("; L = {length:e}; T = {duration:e}; U = {unit:e}{turned}; B = {base:e}");
        let ends =
            [("0", x0), ("1", x0 + length), ("Y0", y0), ("Y1", y0 + length), ("start", t0), ("end", t0 + duration)];
        for (name, value) in ends {
            text = text.replace(&format!("{{{name}}}"), &format!("({value:e})"));
        }
        let spread = (0..=24).map(|k| [f64::from(k) / 24.0, (f64::from(k) * 0.382).fract()]);
        let places = spread.chain(marks).filter(|at| at.iter().all(|x| (0.0..=1.0).contains(x)));
        let values: Vec<([f64; 2], f64)> = places.map(|at| (at, truth(at))).collect();
        let size = values.iter().map(|(_, value)| value.abs()).fold(0.0, f64::max);
        let probe = |([x, y], value): ([f64; 2], f64)| {
            let place = [x0 + length * x, y0 + length * y, 0.5 * length * (x + y)];
            (place[..dimensions].to_vec(), base + unit * phase.map_or(1.0, f64::cos) * value)
        };
        let accuracy = unit * size * dice.decades(if dimensions >= 2 { 1e-4 } else { 1e-6 }, 1e-2);
        let (is_steady, probes) = (sought != Sought::Final, values.into_iter().map(probe).collect());
        Self { family, text, observed, is_steady, accuracy, rounding: 1e-10 * unit * size, probes }
    }

    /// The largest error at the probes, and the estimate that should cover it.
    fn error_and_estimate(&self, run: &Run) -> (f64, f64) {
        let is_observed = |name: &str| name.trim_end_matches("_re") == self.observed;
        let unknown = run.reports.outputs.iter().find(|output| is_observed(&output.name));
        let found = |at: &[f64]| match unknown {
            Some(unknown) => unknown.values[0],
            None => run.samples.probe(run.names.iter().position(|name| is_observed(name)).unwrap(), 0, at).unwrap(),
        };
        let errors = self.probes.iter().map(|(at, value)| (found(at) - value).abs());
        let estimate = unknown.map_or(run.estimate.map(|estimate| estimate.error), |unknown| unknown.error);
        (errors.fold(0.0, |worst, error| if error <= worst { worst } else { error }), estimate.unwrap_or(f64::NAN))
    }

    /// The verdict on a solve within `budget`, and an account of it.
    pub fn judge(&self, budget: Option<f64>) -> (Verdict, String) {
        let description = Model::parse(&self.text, &[]).and_then(|model| lower(&model));
        let description =
            description.unwrap_or_else(|errors| panic!("{}", Diagnostic::render_all(&errors, &self.text)));
        let request = Request { accuracy: Some(self.accuracy), budget, steady: self.is_steady, ..Request::default() };
        let run = match solve(&Instance::new(description.into()), &request) {
            Ok(run) => run,
            Err(refusal) => return (Verdict::Admitted, refusal.message),
        };
        if let Some(failure) = run.failure {
            return (Verdict::Admitted, failure.message);
        }
        let (error, estimate) = self.error_and_estimate(&run);
        let verdict = match run.warnings.is_empty() {
            false => Verdict::Admitted,
            true if error <= estimate + self.rounding && estimate <= self.accuracy => Verdict::Right,
            true => Verdict::SilentlyWrong,
        };
        let (method, said) = (&run.method, run.warnings.iter().map(|warning| &warning.message[..]));
        let account = format!(
            "error {error:.1e}, estimate {estimate:.1e}, asked {:.1e}; {} {} {} {:?}, work {:.2} {}",
            self.accuracy,
            method.space,
            method.time,
            method.mesh,
            method.intervals,
            run.stats.work,
            said.collect::<Vec<_>>().join("; ")
        );
        (verdict, account)
    }
}
