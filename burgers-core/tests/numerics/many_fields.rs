//! Fields that are barely coupled cost in proportion to their number.

use burgers_core::{Request, Run, Space, Time};

use crate::*;

/// Each field exchanges with the next around a ring. Their mean decays as one field would, and an alternating part
/// faster by twice the rate of exchange.
fn ring(fields: usize, exchange: f64) -> Run {
    let equation = |k: usize| {
        let (next, sign) = ((k + 1) % fields, ["+", "-"][k % 2]);
        format!(
            "u{k}_t = u{k}_xx + {exchange}*(u{next} - u{k}); exact u{k} = (2 {sign} exp(-2*{exchange}*t))*exp(-t)*sin(x)\n"
        )
    };
    let text = format!("{}x in [0, pi]; t in [0, 1]", (0..fields).map(equation).collect::<String>());
    finished(&instance(&text), &Request { tolerance: Some(1e-7), ..request(Space::Fd6, Time::Rosenbrock, 16) })
}

#[test]
fn implicit_steps_take_many_fields_block_by_block() {
    let [few, many] = [14, 28].map(|fields| ring(fields, 0.1));
    assert!(error(&few) < 1e-5 && error(&many) < 1e-5, "{} and {}", error(&few), error(&many));
    assert!(many.stats.work < 2.2 * few.stats.work, "{} for {}", many.stats.work, few.stats.work);
}

#[test]
fn strong_coupling_is_solved_as_well() {
    assert!(error(&ring(14, 1e4)) < 1e-5);
}
