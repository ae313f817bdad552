//! Workload W5: fully expanded Adomian polynomials, from the text to the result. Printing is not timed.

use std::time::Instant;

use burgers::Problem;
use serde_json::json;

/// The expression, the order, and the known number of terms of the last polynomial.
const CASES: [(&str, usize, usize); 3] = [("u^5", 30, 674), ("exp(u)", 30, 5604), ("u^2*u_x", 50, 676)];

const REPEATS: usize = 20;

fn main() -> Result<(), burgers::Error> {
    for (case, order, terms) in CASES {
        let mut seconds = f64::INFINITY;
        for _ in 0..REPEATS {
            let clock = Instant::now();
            let adomian = Problem::parse(case)?.adomian(order)?;
            seconds = seconds.min(clock.elapsed().as_secs_f64());
            assert_eq!(adomian.terms()[0].term_counts()[order], terms, "{case}");
        }
        println!("{}", json!({ "workload": "W5", "case": case, "seconds": seconds, "terms": terms }));
    }
    Ok(())
}
