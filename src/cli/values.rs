//! The values of options: numbers, lists, ranges and names.

use std::ffi::OsStr;
use std::marker::PhantomData;
use std::str::FromStr;

use clap::builder::{PossibleValue, TypedValueParser};

use crate::Error;
pub(super) use crate::points::number;
use crate::points::{MAX_LIST, items, values_of};

/// The numbers of one option.
#[derive(Clone, Debug)]
pub(super) struct List(pub Vec<f64>);

/// Numbers with commas between.
pub(super) fn numbers(text: &str) -> Result<List, String> {
    items(text).into_iter().map(number).collect::<Result<_, _>>().map(List)
}

/// Numbers and ranges `first:step:last`, with commas between.
pub(super) fn list(text: &str) -> Result<List, String> {
    let mut values = Vec::new();
    for item in items(text) {
        values.extend(values_of(item, number, MAX_LIST.saturating_sub(values.len()))?);
    }
    Ok(List(values))
}

/// `name=value`.
pub(super) fn assignment(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    parts
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or_else(|| "write a name, `=` and a value, with no spaces".to_owned())
}

/// `name=value` for one constant.
pub(super) fn setting(text: &str) -> Result<(String, String), String> {
    let parts = items(text);
    if parts.len() > 1 && parts.iter().all(|part| assignment(part).is_ok()) {
        return Err(format!("repeat --set for each constant: --set {}", parts.join(" --set ")));
    }
    assignment(text)
}

/// `name=list`, with its ranges written out. What the values must be depends on the name, and so on the problem.
pub(super) fn variation(text: &str) -> Result<(String, Vec<String>), String> {
    let (name, list) = assignment(text)?;
    let mut values = Vec::new();
    for item in items(&list) {
        if item.contains(':') {
            let range = values_of(item, number, MAX_LIST.saturating_sub(values.len()))?;
            values.extend(range.into_iter().map(crate::number::exact));
        } else {
            values.push(item.to_owned());
        }
    }
    Ok((name, values))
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
