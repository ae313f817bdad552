//! The names of the components `u0`, `u1`, ... of each field.

use crate::expr::Names;

/// What stands between a field's name and the number of a component: nothing, unless that could be misread.
pub fn separator(names: &Names) -> String {
    let others = || [&names.constants, &names.axes, &names.fields, &names.functions].into_iter().flatten();
    let collides = |separator: &String| {
        names.fields.iter().any(|field| {
            let number = |name: &str| {
                Some(name.strip_prefix(field.as_str())?.strip_prefix(separator.as_str())?.parse::<u64>().is_ok())
            };
            let runs_on = separator.is_empty() && field.ends_with(|c: char| c.is_ascii_digit());
            runs_on || others().any(|name| number(name) == Some(true))
        })
    };
    (0..).map(|count| "_".repeat(count)).find(|separator| !collides(separator)).unwrap_or_default()
}

/// Component `k` of field `i` is field `k * fields + i` of the result.
pub fn names_up_to(names: &Names, order: usize) -> Names {
    let separator = separator(names);
    let level = |k: usize| names.fields.iter().map(|field| format!("{field}{separator}{k}")).collect::<Vec<_>>();
    Names { fields: (0..=order).flat_map(level).collect(), ..names.clone() }
}

/// `1,234,567`, or `1.2e15` for what is too large to be exact.
pub(crate) fn count_in_words(count: f64) -> String {
    if count >= 1e12 {
        return format!("{:.1e}", count.min(1e300));
    }
    let digits = format!("{count:.0}");
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}
