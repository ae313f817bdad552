//! Lists, ranges and points as they are typed: `0.1:0.1:0.9`, `L/2,1`.

use burgers_symbolic::model::evaluate_number;

use crate::{Error, Problem, number};

/// The values of one list, and the points of one probe.
pub(crate) const MAX_LIST: usize = 1_000_000;

/// The constants that a refusal lists.
const MAX_SUGGESTED: usize = 12;

impl Problem {
    /// The points that `--probe` makes of a text, for [`Solution::probes`](crate::Solution::probes).
    ///
    /// Commas separate the coordinates. Each is an expression in the problem's constants, or a range `first:step:last`
    /// of such. Several ranges give every combination, the last coordinate varying fastest.
    ///
    /// ```
    /// let problem = burgers::Problem::parse("L = 2; u_t = u_xx + u_yy; x in [0, L]; y in [0, 1]")?;
    /// assert_eq!(problem.points("0:L/2:L, 0.5")?, [[0.0, 0.5], [1.0, 0.5], [2.0, 0.5]]);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    pub fn points(&self, text: &str) -> Result<Vec<Vec<f64>>, Error> {
        let model = self.model()?;
        let number = |text: &str| {
            let value = text.trim().parse().ok().or_else(|| model.evaluate_number(text));
            value.filter(|value: &f64| value.is_finite()).ok_or_else(|| format!("`{text}` is not a finite number"))
        };
        let refuse = |why: String| {
            let names: Vec<&str> =
                model.constants().iter().take(MAX_SUGGESTED).map(|constant| constant.name.as_str()).collect();
            let known = if names.is_empty() { String::new() } else { format!(", or use {}", names.join(", ")) };
            let cure = format!("give values alone, as in 0.5 or 0.1:0.1:0.9{known}");
            Error::refused(format!("cannot probe at `{text}`: {why}"), cure)
        };
        let mut points = vec![Vec::new()];
        for (axis, item) in items(text).into_iter().enumerate() {
            if axis == burgers_ir::MAX_AXES {
                let message = format!("the probe `{text}` has more coordinates than any problem");
                return Err(Error::refused(message, "give each point a probe of its own, or write first:step:last"));
            }
            let values = values_of(item, number, MAX_LIST / points.len()).map_err(refuse)?;
            points = points.iter().flat_map(|start| values.iter().map(move |&x| [&start[..], &[x]].concat())).collect();
        }
        Ok(points)
    }

    /// The points of several texts, in their order.
    #[cfg(feature = "cli")]
    pub(crate) fn all_points(&self, texts: &[String]) -> Result<Vec<Vec<f64>>, Error> {
        let mut points = Vec::new();
        for text in texts {
            points.extend(self.points(text)?);
            if points.len() > MAX_LIST {
                return Err(Error::refused(format!("the probes are past the limit of {MAX_LIST}"), "ask for fewer"));
            }
        }
        Ok(points)
    }
}

/// A number, or a constant expression such as `1/3` or `2*pi`.
pub(crate) fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().or_else(|| evaluate_number(text)).filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| {
        let hint = match text {
            _ if text.contains('=') => "; give the value alone, as in 0.5",
            _ if text.contains(',') && !text.contains(['(', '[']) => "; decimals take a point, as in 0.5",
            _ => "",
        };
        format!("`{text}` is not a finite number{hint}")
    })
}

/// Points in the form that the reports take.
pub(crate) fn borrowed(points: &[Vec<f64>]) -> Vec<&[f64]> {
    points.iter().map(Vec::as_slice).collect()
}

/// The parts between the commas that no bracket holds. Brackets around the whole are passed over.
pub(crate) fn items(text: &str) -> Vec<&str> {
    let depths = |text: &str| {
        let deepen = |depth: &mut i32, byte: u8| {
            *depth += i32::from(b"([".contains(&byte)) - i32::from(b")]".contains(&byte));
            Some(*depth)
        };
        text.bytes().scan(0, deepen).collect::<Vec<i32>>()
    };
    let text = text.trim();
    let is_wrapped = matches!(&depths(text)[..], [open @ .., 0] if !open.is_empty() && open.iter().all(|&d| d > 0));
    let text = if is_wrapped { &text[1..text.len() - 1] } else { text }.trim_end_matches(',');
    let depths = depths(text);
    let commas = text.match_indices(',').map(|(at, _)| at).filter(|&at| depths[at] <= 0);
    let mut start = 0;
    commas.chain([text.len()]).map(|end| &text[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// A number, or at most `room` values of a range `first:step:last`.
pub(crate) fn values_of(
    item: &str,
    number: impl Fn(&str) -> Result<f64, String>,
    room: usize,
) -> Result<Vec<f64>, String> {
    match item.split(':').map(number).collect::<Result<Vec<f64>, String>>()?[..] {
        [value] => Ok(vec![value]),
        [first, step, last] => range(first, step, last, room),
        _ => Err(format!("`{item}` is not a range: write first:step:last, as in 0:0.1:1")),
    }
}

/// The values are rounded to what was meant: the fourth of 0:0.1:1 is 0.3, not 0.30000000000000004.
fn range(first: f64, step: f64, last: f64, room: usize) -> Result<Vec<f64>, String> {
    let steps = ((last - first) / step + 1e-9).floor();
    if step == 0.0 || steps < 0.0 || (steps == 0.0 && first != last) {
        let [first, step, last] = [first, step, last].map(number::short);
        return Err(format!("steps of {step} do not lead from {first} to {last}: a range is first:step:last"));
    }
    if steps >= room as f64 {
        return Err(format!("that goes past the limit of {MAX_LIST} values: take a larger step"));
    }
    let noise = 4.0 * f64::EPSILON * first.abs().max(last.abs());
    let value = |index: usize| {
        let value = first + index as f64 * step;
        let meant = [last, 0.0, number::short(value).parse().unwrap_or(value)];
        meant.into_iter().find(|meant| (meant - value).abs() <= noise).unwrap_or(value)
    };
    Ok((0..=steps as usize).map(value).collect())
}
