//! Axes: from values to places, with their ticks.

use crate::number;

#[derive(Clone, PartialEq)]
pub(super) struct Scale {
    pub label: String,
    /// The logarithms of the ends, on a logarithmic scale.
    ends: [f64; 2],
    reversed: bool,
    logarithmic: bool,
    /// Where the ticks stand, when that is not left to the scale.
    marked: Vec<f64>,
}

impl Scale {
    /// A linear scale from the least to the greatest of the values.
    pub(super) fn over(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) =
            number::extent(values.into_iter().map(|value| value.clamp(-1e300, 1e300))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = if size < 1e-290 { 1.0 } else { 0.1 * size };
        let is_flat = high - low <= 1e-10 * size || size < 1e-290;
        let ends = if is_flat { [low - margin, high + margin] } else { [low, high] };
        Self { label: label.to_owned(), ends, reversed: false, logarithmic: false, marked: Vec::new() }
    }

    /// A logarithmic scale over the positive values.
    pub(super) fn logarithmic(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { logarithmic: true, ..Self::over(label, values.into_iter().filter(|&value| value > 0.0).map(f64::log10)) }
    }

    /// Of a linear scale.
    pub(super) fn ends(&self) -> [f64; 2] {
        self.ends
    }

    pub(super) fn padded(self) -> Self {
        let [low, high] = self.ends;
        Self { ends: [low - 0.05 * (high - low), high + 0.05 * (high - low)], ..self }
    }

    /// The same linear scale, run from its upper end.
    pub(super) fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }

    pub(super) fn marked_at(self, marked: Vec<f64>) -> Self {
        Self { marked, ..self }
    }

    /// From 0 at the lower end to 1 at the upper.
    pub(super) fn share(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.log10() } else { value };
        (value - self.ends[usize::from(self.reversed)]) / (self.ends[1] - self.ends[0])
            * if self.reversed { -1.0 } else { 1.0 }
    }

    /// The values at the centres of `count` equal cells of a linear scale.
    pub(super) fn centres(&self, count: usize) -> Vec<f64> {
        let [low, high] = self.ends;
        (0..count).map(|cell| low + (cell as f64 + 0.5) / count as f64 * (high - low)).collect()
    }

    /// About `count` round values, each as its share and its text.
    pub(super) fn ticks(&self, count: f64) -> Vec<(f64, String)> {
        let [low, high] = self.ends;
        let multiples = |step: f64| {
            ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
                .map(move |index| index as f64 * step)
        };
        if !self.marked.is_empty() {
            return self.marked.iter().map(|&value| (self.share(value), typeset(&number::rounded(value, 3)))).collect();
        }
        if self.logarithmic && high - low > 2.0 {
            let decades = multiples(((high - low) / count / 1.4).ceil());
            return decades.map(|power| ((power - low) / (high - low), typeset(&format!("1e{power}")))).collect();
        }
        let values: Vec<f64> = if self.logarithmic {
            let decades = (low.floor() as i32..=high.ceil() as i32).map(|power| 10f64.powi(power));
            let values = decades.flat_map(|decade| [decade, 2.0 * decade, 5.0 * decade]);
            let inside: Vec<f64> = values.filter(|&value| (0.0..=1.0).contains(&self.share(value))).collect();
            if inside.len() > 1 {
                inside
            } else {
                [0.1, 0.5, 0.9].map(|share| 10f64.powf(low + share * (high - low))).to_vec()
            }
        } else {
            multiples(round_step((high - low) / count)).collect()
        };
        let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let text = |value: f64| {
            let text = number::rounded(value, if self.logarithmic { 3 } else { 12 });
            match text.parse::<f64>() {
                Ok(value) if value != 0.0 && !(2e-3..1e5).contains(&largest) => typeset(&format!("{value:e}")),
                _ => typeset(&text),
            }
        };
        values.into_iter().map(|value| (self.share(value), text(value))).collect()
    }
}

/// The nearest of 1, 2 and 5 times a power of ten.
fn round_step(step: f64) -> f64 {
    let decade = 10f64.powf(step.log10().floor());
    let factor = [(1.5, 1.0), (3.5, 2.0), (7.0, 5.0)].into_iter().find(|&(below, _)| step / decade < below);
    decade * factor.map_or(10.0, |(_, factor)| factor)
}

/// `-2e-5` as `−2×10⁻⁵`.
fn typeset(number: &str) -> String {
    let raise =
        |sign: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(sign.to_digit(10).map_or(10, |digit| digit as usize)).unwrap_or('⁻');
    let text = match number.split_once('e') {
        Some((digits, exponent)) => {
            let factor = if digits == "1" || digits == "-1" { digits.replace('1', "") } else { format!("{digits}×") };
            format!("{factor}10{}", exponent.chars().map(raise).collect::<String>())
        }
        None => number.to_owned(),
    };
    text.replace('-', "−")
}
