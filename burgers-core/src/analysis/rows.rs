//! Whether the arguments of tables that read no field stay within the rows.

use std::collections::VecDeque;

use burgers_ir::{Domain, Guard};

use crate::breaks::cover::{TIME, input_over, point_at, variables_of};
use crate::math::enclosure::{Branches, Encloser, VARIABLES};
use crate::math::interval::Interval;
use crate::message::{Refusal, number};
use crate::problem::{self, Instance};

/// An argument that only touches the end of its rows along a curve would take any number.
const MOST_BOXES: usize = 1 << 13;

/// `the table g(t) is read at 12, beyond its rows from 0 to 10`
pub fn beyond_rows(guard: &Guard, rows: [f64; 2], argument: f64) -> String {
    let [first, last, argument] = [rows[0], rows[1], argument].map(number);
    format!("the table {} is read at {argument}, beyond its rows from {first} to {last}", guard.term)
}

pub(super) fn check(instance: &Instance, domain: &problem::Domain) -> Result<(), Refusal> {
    for guard in instance.description.guards.iter().filter(|guard| !guard.argument.dependence().jet) {
        let Domain::Rows { rows, .. } = guard.needs else { continue };
        if let Some(argument) = value_outside(instance, domain, guard, burgers_ir::with_slack(&rows).into()) {
            let help = "add rows to the table, or narrow the range; `min` and `max` can hold an argument at an end";
            return Err(Refusal::new(beyond_rows(guard, rows, argument), help).at(&guard.span));
        }
    }
    Ok(())
}

/// Halves the boxes whose enclosures reach outside `allowed`, until a corner of one does.
fn value_outside(instance: &Instance, domain: &problem::Domain, guard: &Guard, allowed: Interval) -> Option<f64> {
    let (tape, parameters, whole) = (&guard.argument, &instance.parameters, domain.region());
    let (variables, mut encloser, mut pending) =
        (variables_of(tape, &whole), Encloser::default(), VecDeque::from([whole]));
    for _ in 0..MOST_BOXES {
        let region = pending.pop_front()?;
        let range = encloser.run(tape, parameters, Branches::Both, |input| input_over(&region, input)).range;
        if allowed.contains(range.low) && allowed.contains(range.high) {
            continue;
        }
        let corner = |bits: usize| std::array::from_fn(|v| region[v].at((bits >> v & 1) as f64));
        let values = (0..1 << VARIABLES).map(|bits| tape.evaluate(point_at(parameters, corner(bits)), |_| f64::NAN)[0]);
        let beyond = |value: &f64| allowed.distance(Interval::point(*value));
        if let Some(worst) = values.filter(|value| beyond(value) > 0.0).max_by(|a, b| beyond(a).total_cmp(&beyond(b))) {
            return Some(worst);
        }
        let share = |v: usize| region[v].width() / whole[v].width();
        let widest = variables.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b))).unwrap_or(TIME);
        pending.extend(
            region[widest].halves().map(|half| std::array::from_fn(|v| if v == widest { half } else { region[v] })),
        );
    }
    None
}
