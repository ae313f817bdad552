//! Numbers as they stand in messages.

/// At most six significant digits.
pub fn number(value: f64) -> String {
    with_digits(value, 6)
}

/// Two significant digits.
pub fn roughly(value: f64) -> String {
    with_digits(value, 2)
}

/// Two significant digits, rounded down, so that a limit that is quoted still holds.
pub fn at_most(value: f64) -> String {
    let unit = 10_f64.powf(value.log10().floor() - 1.0);
    roughly((value / unit).floor() * unit)
}

pub fn with_digits(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// `1 condition`, `2 conditions`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
