//! The budget of a series, and a forecast that refuses before it is spent.

use burgers_grammar::Diagnostic;

use crate::components::count_in_words;

/// In the units of the ring: some seconds.
pub(super) const BUDGET: u64 = 30_000_000;

/// For what only describes the series: further levels, the walls, the Padé formula.
pub(super) const SIDE_BUDGET: u64 = 500_000;

pub(super) const MOST_SYMBOLS: u64 = 20_000_000;

const HIGHEST_ORDER: usize = 2_000;

pub(super) struct Growth {
    order: usize,
    symbolic: bool,
    /// For each level so far, its terms.
    terms: Vec<f64>,
    /// For each level so far, the work up to it.
    work: Vec<f64>,
}

impl Growth {
    pub fn new(order: usize, symbolic: bool) -> Self {
        Self { order, symbolic, terms: Vec::new(), work: Vec::new() }
    }

    pub fn record(&mut self, terms: usize, work: u64) -> Result<(), Diagnostic> {
        self.terms.push(terms as f64);
        self.work.push(work as f64);
        let order = self.order;
        // The forecast is rough, so it waits for some evidence and leaves a margin.
        let (evidence, margin) = if is_geometric(&self.work) { (BUDGET / 200, 1.0) } else { (BUDGET / 50, 2.0) };
        let hopeless = work > evidence && forecast(&self.work, order) > margin * BUDGET as f64;
        if hopeless || (order > HIGHEST_ORDER && self.terms.len() > HIGHEST_ORDER) {
            Err(self.refusal(hopeless))
        } else {
            Ok(())
        }
    }

    /// `early` when there is budget left for some more levels.
    pub fn refusal(&self, early: bool) -> Diagnostic {
        let Some(&last) = self.terms.last() else {
            return Diagnostic::error("the initial data are too large to multiply out").help("lower their powers");
        };
        let (order, done) = (self.order, self.terms.len() - 1);
        let expected = format!("{:.1e}", forecast(&self.terms, order)).parse().unwrap_or(f64::INFINITY);
        let size = match done {
            0..4 => "the next is beyond the budget".to_owned(),
            _ if expected <= last => "their numbers grow too long".to_owned(),
            _ => format!("component {order} would have about {}", count_in_words(expected)),
        };
        let affordable = |&n: &usize| early && expected > last && forecast(&self.work, n) < 0.25 * BUDGET as f64;
        let within = (done..order.min(2 * done)).take_while(affordable).last().unwrap_or(done);
        let fewer_names = if self.symbolic { ", or leave out `--symbolic`" } else { "" };
        let terms = if last == 1.0 { "1 term".to_owned() } else { format!("{} terms", count_in_words(last)) };
        Diagnostic::error(format!("order {order} is too large: component {done} has {terms}, and {size}"))
            .help(format!("try order {within}{fewer_names}; `solve` has no such limit"))
    }
}

/// A level that dwarfs all before it is given up early.
pub(super) fn for_next_level(spent: u64) -> u64 {
    (BUDGET / 10 + 8 * spent).min(BUDGET.saturating_sub(spent))
}

/// The last value and those two and four levels before, as every other level may be zero.
fn recent(values: &[f64]) -> [f64; 3] {
    [0, 2, 4].map(|back| values.iter().rev().skip(back).take(2).fold(1.0, |largest, &value| value.max(largest)))
}

/// Whether the values grow by a steady factor, as they do when terms with different `Gamma` functions never combine.
/// Under a power law the factor falls.
fn is_geometric(values: &[f64]) -> bool {
    let [now, before, earlier] = recent(values);
    values.len() > 8 && now > 3.0 * before && (now / before).ln() > 0.97 * (before / earlier).ln()
}

/// Continues the geometric sequence, or else the power law, through the recent values.
fn forecast(values: &[f64], level: usize) -> f64 {
    let last = values.len() - 1;
    if last < 4 {
        return values[last];
    }
    let [now, before, _] = recent(values);
    if is_geometric(values) {
        return now * (now / before).powf((level as f64 - last as f64) / 2.0);
    }
    let exponent = (now / before).ln().max(0.0) / ((last + 1) as f64 / (last - 1) as f64).ln();
    now * ((level as f64 + 1.0) / (last + 1) as f64).powf(exponent)
}
