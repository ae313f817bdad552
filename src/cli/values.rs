//! The values of options: numbers, lists, ranges and names.

use std::ffi::OsStr;
use std::marker::PhantomData;
use std::str::FromStr;

use burgers_symbolic::model::evaluate_number;
use clap::builder::{PossibleValue, TypedValueParser};

use crate::{Error, number};

const MAX_LIST: usize = 1_000_000;

/// The numbers of one option.
#[derive(Clone, Debug)]
pub(super) struct List(pub Vec<f64>);

/// A number, or a constant expression such as `1/3` or `2*pi`.
pub(super) fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().or_else(|| evaluate_number(text)).filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| {
        let hint = match text {
            _ if text.contains('=') => "; give the value alone, as in 0.5",
            _ if text.contains(',') => "; decimals take a point, as in 0.5",
            _ => "",
        };
        format!("`{text}` is not a finite number{hint}")
    })
}

/// The coordinates of a point: `0.5` or `0.1,0.9`.
pub(super) fn point(text: &str) -> Result<List, String> {
    items(text).map(number).collect::<Result<_, _>>().map(List)
}

/// Numbers and ranges `first:step:last`, with commas between.
pub(super) fn list(text: &str) -> Result<List, String> {
    let mut values = Vec::new();
    for item in items(text) {
        match item.split(':').map(number).collect::<Result<Vec<f64>, String>>()?[..] {
            [value] => values.push(value),
            [first, step, last] => values.extend(range(first, step, last, MAX_LIST.saturating_sub(values.len()))?),
            _ => return Err(format!("`{item}` is not a range: write first:step:last, as in 0:0.1:1")),
        }
    }
    Ok(List(values))
}

fn items(text: &str) -> impl Iterator<Item = &str> {
    let text = text.trim();
    let listed = |open, close| text.strip_prefix(open)?.strip_suffix(close).filter(|inside| !inside.contains(close));
    listed('[', ']').or_else(|| listed('(', ')')).unwrap_or(text).trim_end_matches(',').split(',')
}

/// The values are rounded to what was meant: the fourth of 0:0.1:1 is 0.3, not 0.30000000000000004.
fn range(first: f64, step: f64, last: f64, room: usize) -> Result<impl Iterator<Item = f64>, String> {
    let steps = ((last - first) / step + 1e-9).floor();
    if step == 0.0 || steps < 0.0 || (steps == 0.0 && first != last) {
        let [first, step, last] = [first, step, last].map(number::short);
        return Err(format!("steps of {step} do not lead from {first} to {last}: a range is first:step:last"));
    }
    if steps >= room as f64 {
        return Err(format!("that makes {:.1e} values, past the limit of {MAX_LIST}: take a larger step", steps + 1.0));
    }
    let noise = 4.0 * f64::EPSILON * first.abs().max(last.abs());
    Ok((0..=steps as usize).map(move |index| {
        let value = first + index as f64 * step;
        let meant = [last, 0.0, number::short(value).parse().unwrap_or(value)];
        meant.into_iter().find(|meant| (meant - value).abs() <= noise).unwrap_or(value)
    }))
}

/// `name=value`.
pub(super) fn assignment(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    parts
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or_else(|| "write a name, `=` and a value, with no spaces".to_owned())
}

/// `name=list`.
pub(super) fn variation(text: &str) -> Result<(String, List), String> {
    let (name, values) = assignment(text)?;
    Ok((name, list(&values)?))
}

/// Parses with the library's own spellings and suggestions, and lists the names for help and completions.
#[derive(Clone)]
pub(super) struct Choice<T> {
    names: Vec<&'static str>,
    parsed: PhantomData<T>,
}

impl<T: Copy> Choice<T> {
    pub(super) fn among(all: &[T], name: fn(T) -> &'static str) -> Self {
        Self { names: all.iter().copied().map(name).collect(), parsed: PhantomData }
    }
}

impl<T: FromStr<Err = Error> + Clone + Send + Sync + 'static> TypedValueParser for Choice<T> {
    type Value = T;

    fn parse_ref(&self, command: &clap::Command, option: Option<&clap::Arg>, value: &OsStr) -> Result<T, clap::Error> {
        let is_time = option.is_some_and(|option| option.get_id() == "time");
        let parse = move |text: &str| match text.parse() {
            Err(_) if is_time && list(text).is_ok() => {
                Err(format!("--time names a stepper; did you mean --times {text}?"))
            }
            parsed => parsed.map_err(|error: Error| error.to_string()),
        };
        parse.parse_ref(command, option, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.names.iter().map(PossibleValue::new)))
    }
}
