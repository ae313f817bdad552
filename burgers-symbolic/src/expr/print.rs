//! Expressions in the problem language.

use std::fmt;

use num_traits::{One, Signed};

use super::{Expr, Function, Kind, Names};

/// The language's spelling of a function.
pub fn function_name(function: Function) -> String {
    if function == Function::Gamma { "Gamma".into() } else { format!("{function:?}").to_lowercase() }
}

impl Expr {
    /// Text that parses back to this expression. Its length follows [`Expr::size`], which the caller must bound.
    pub fn text(&self, names: &Names) -> String {
        let mut text = String::new();
        for term in self.terms() {
            text += match (text.is_empty(), term.has_minus_sign()) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &term.unsigned_text(names);
        }
        if text.is_empty() { "0".into() } else { text }
    }

    /// [`Expr::text`] for messages: an expression too long to read is only described.
    pub fn brief(&self, names: &Names) -> String {
        if self.size() > 200 { "a long expression".into() } else { self.text(names) }
    }

    fn unsigned_text(&self, names: &Names) -> String {
        let (coefficient, factors) = self.coefficient_and_factors();
        let (mut above, mut below) = (Vec::new(), Vec::new());
        if let Some(value) = coefficient.map(Signed::abs) {
            above.extend((!value.numer().is_one()).then(|| value.numer().to_string()));
            below.extend((!value.denom().is_one()).then(|| value.denom().to_string()));
        }
        for factor in factors {
            let (base, exponent) = factor.base_and_exponent();
            match exponent.as_number() {
                Some(count) if count.is_negative() => below.push(base.power_text(&-exponent, names)),
                _ => above.push(base.power_text(&exponent, names)),
            }
        }
        let above = if above.is_empty() { "1".into() } else { above.join("*") };
        match below.len() {
            0 => above,
            1 => format!("{above}/{}", below[0]),
            _ => format!("{above}/({})", below.join("*")),
        }
    }

    fn power_text(&self, exponent: &Expr, names: &Names) -> String {
        match exponent {
            _ if exponent.is_one() => self.atom_text(names),
            _ if *exponent == Expr::ratio(1, 2) => format!("sqrt({})", self.text(names)),
            _ => format!("{}^{}", self.atom_text(names), exponent.atom_text(names)),
        }
    }

    fn atom_text(&self, names: &Names) -> String {
        let text = |expr: &Expr| expr.text(names);
        match self.kind() {
            Kind::Number(value) if value.is_integer() && !value.is_negative() => value.to_string(),
            Kind::Rounded(bits) => format!("({:e})", f64::from_bits(*bits)),
            Kind::Symbol(symbol) => names.symbol(*symbol),
            Kind::Call(Function::Logistic, z) => format!("(1/(1 + exp({})))", text(&-z)),
            Kind::Call(function, z) => format!("{}({})", function_name(*function), text(z)),
            Kind::Unspecified { function, order, argument } => {
                let mark = if *order <= 3 { "'".repeat(*order) } else { format!("^({order})") };
                format!("{}{mark}({})", names.function(*function), text(argument))
            }
            Kind::If { left, strict, right, then, otherwise } => {
                let relation = if *strict { "<" } else { "<=" };
                format!("if({} {relation} {}, {}, {})", text(left), text(right), text(then), text(otherwise))
            }
            Kind::Min(a, b) => format!("min({}, {})", text(a), text(b)),
            Kind::Max(a, b) => format!("max({}, {})", text(a), text(b)),
            Kind::Flux(body, orders) => format!("({})_{}", text(body), names.suffix(*orders)),
            Kind::Number(_) | Kind::Sum(_) | Kind::Product(_) | Kind::Power(..) => format!("({})", text(self)),
        }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.brief(&Names::default()))
    }
}
