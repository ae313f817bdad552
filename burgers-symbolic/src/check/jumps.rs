//! The Rankine-Hugoniot condition: a step solves a first-order equation piece by piece at any speed, and only this
//! tells the right one.

use super::{Finding, Subject, Verdict, switches};
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::{Equation, Model};
use crate::sample::{Place, Region};

/// The states are taken 1e-12 of the domain from the jump, and the integral is numerical.
const TOLERANCE: f64 = 1e-6;

const PANELS: usize = 200;

/// The two sides of a jump across `z = 0`.
struct Jump {
    place: Place,
    z: Expr,
    states: [Vec<f64>; 2],
}

pub(super) fn findings(model: &Model, solution: &[Expr], region: &Region) -> Vec<Finding> {
    let jumps = jumps(solution, region);
    let finding = |(field, equation): (usize, &Equation)| {
        let speeds = speeds(model, equation)?;
        let gaps = jumps.iter().map(|jump| (jump, imbalance(jump, field, &speeds, &region.constants)));
        let (jump, (largest, scale)) =
            gaps.filter(|(_, gap)| gap.0.is_finite()).max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        let fails = largest > TOLERANCE * scale;
        Some(Finding {
            subject: Subject::Jump,
            field,
            what: format!("the jump condition for {}", model.names.field(field)),
            span: equation.span.clone(),
            verdict: if fails { Verdict::Fails } else { Verdict::Sampled(jumps.len()) },
            largest,
            at: if fails { region.coordinates(&jump.place) } else { Vec::new() },
            residual: None,
        })
    };
    model.equations().filter_map(finding).collect()
}

fn jumps(solution: &[Expr], region: &Region) -> Vec<Jump> {
    let mut found = Vec::new();
    for z in solution.iter().flat_map(switches).take(20) {
        for brackets in region.crossings(&z) {
            let state = |place: Place| {
                solution.iter().map(|formula| place.value(formula, &region.constants)).collect::<Vec<_>>()
            };
            let gap = |bracket: &[Place; 2]| {
                state(bracket[0]).iter().zip(state(bracket[1])).map(|(a, b)| (a - b).abs()).sum::<f64>()
            };
            let (wider, tightest) = (&brackets[brackets.len() - 8], &brackets[brackets.len() - 1]);
            // Across a mere kink the gap shrinks with the bracket.
            if gap(tightest) > 0.9 * gap(wider)
                && gap(tightest) > 1e-9 * state(tightest[0]).iter().map(|u| u.abs()).sum::<f64>()
            {
                found.push(Jump { place: tightest[0], z: z.clone(), states: tightest.map(state) });
            }
        }
    }
    found
}

/// For `u_t = Σ a * v_x + ...`, each `(v, x, a)`; `None` unless the equation has that form with a smooth `a`.
fn speeds(model: &Model, equation: &Equation) -> Option<Vec<(usize, Variable, Expr)>> {
    let rate = model.exact_values(&equation.pointwise);
    let slopes = |expr: &Expr| {
        expr.symbols()
            .into_iter()
            .filter(|symbol| matches!(symbol, Symbol::Field(_, orders) if *orders != Orders::NONE))
    };
    let speed = |slope: Symbol| {
        let (Symbol::Field(field, orders), speed) = (slope, rate.partial(slope)) else { return None };
        let smooth = switches(&speed).iter().all(Expr::holds_field);
        let first_order = orders.total() == 1 && orders.time == 0 && slopes(&speed).next().is_none();
        orders.variables().next().filter(|_| smooth && first_order).map(|variable| (field, variable, speed))
    };
    (equation.order == 1 && equation.mass.is_empty()).then(|| slopes(&rate).map(speed).collect()).flatten()
}

/// `z_t [u] - Σ z_x ∫ a dv` along the straight path between the states, per unit normal, and the size of its terms.
fn imbalance(jump: &Jump, field: usize, speeds: &[(usize, Variable, Expr)], constants: &[f64]) -> (f64, f64) {
    let slope = |variable: Variable| jump.place.value(&jump.z.total(variable), constants);
    let rise = |field: usize| jump.states[1][field] - jump.states[0][field];
    let mean = |speed: &Expr, size: fn(f64) -> f64| {
        let at = |s: f64| {
            size(speed.evaluate(|symbol| match symbol {
                Symbol::Field(field, _) => jump.states[0][field] + s * rise(field),
                other => jump.place.symbol(other, constants),
            }))
        };
        // Two-point Gauss rules.
        let nodes = (0..PANELS).flat_map(|panel| [-1.0, 1.0].map(|side| panel as f64 + 0.5 + side / 12f64.sqrt()));
        nodes.map(|node| at(node / PANELS as f64)).sum::<f64>() / (2 * PANELS) as f64
    };
    let moving = slope(Variable::Time) * rise(field);
    let (gap, scale) = speeds.iter().fold((moving, moving.abs()), |(gap, scale), (other, variable, speed)| {
        let weight = slope(*variable) * rise(*other);
        (gap - weight * mean(speed, |a| a), scale + weight.abs() * mean(speed, f64::abs))
    });
    let normal = slope(Variable::Axis(0)).hypot(slope(Variable::Axis(1)));
    let normal = if normal > 0.0 { normal } else { slope(Variable::Time).abs() };
    (gap.abs() / normal, scale / normal)
}
