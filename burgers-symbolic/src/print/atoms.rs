//! Calls and the other things that need no brackets of their own.

use num_traits::Signed;

use super::Notation::{Latex, Mathematica, Sympy, Text};
use super::Printer;
use crate::expr::{Expr, Function, Kind};

/// The language's spelling of a function.
pub fn function_name(function: Function) -> String {
    if function == Function::Gamma { "Gamma".into() } else { format!("{function:?}").to_lowercase() }
}

impl Printer<'_> {
    pub(super) fn atom(&self, expr: &Expr) -> String {
        match expr.kind() {
            Kind::Number(value) if value.is_integer() && !value.is_negative() => value.to_string(),
            Kind::Rounded(bits) => format!("({:e})", f64::from_bits(*bits)),
            Kind::Applied { callee, orders, arguments } => self.applied(*callee, orders, arguments),
            Kind::Symbol(symbol) => self.symbol(*symbol),
            Kind::Call(Function::Logistic, z) => self.bracketed(&(Expr::one() + Expr::call(Function::Exp, -z)).recip()),
            Kind::Call(function, z) => self.call(*function, z),
            Kind::Unspecified { function, order, argument } => {
                self.named_call(&self.names.function(*function), *order, argument)
            }
            Kind::Lookup { table, order, arguments } => match arguments.as_slice() {
                [only] => self.named_call(&table.name, order[0].into(), only),
                _ => self.call_of_several(&self.name(&table.name), &order.map(usize::from), arguments),
            },
            Kind::If { left, strict, right, then, otherwise } => {
                let relation = [["<=", "\\le"], ["<", "<"]][usize::from(*strict)][usize::from(self.notation == Latex)];
                self.branches(&format!("{} {relation} {}", self.expr(left), self.expr(right)), then, otherwise)
            }
            Kind::Min(a, b) => self.extremum(["min", "Min"], a, b),
            Kind::Max(a, b) => self.extremum(["max", "Max"], a, b),
            Kind::LogSumExp(a, b) => self.bracketed(&Expr::plain_log_sum_exp(a, b)),
            Kind::Flux(body, orders) => match self.notation {
                Text => format!("({})_{}", self.expr(body), self.names.suffix(*orders)),
                Latex => format!("{{{}_{{{}}}}}", self.bracketed(body), self.latex_suffix(*orders)),
                // There a field is a plain symbol, whose derivative would be zero.
                Sympy | Mathematica => self.bracketed(&expr.expand_fluxes()),
            },
            Kind::Number(_) | Kind::Sum(_) | Kind::Product(_) | Kind::Power(..) => self.bracketed(expr),
        }
    }

    pub(super) fn call(&self, function: Function, z: &Expr) -> String {
        use Function::*;
        let argument = self.expr(z);
        match (self.notation, function) {
            (Sympy, Abs) => format!("Abs({argument})"),
            (Sympy, Gamma) => format!("gamma({argument})"),
            (Sympy, Ceil) => format!("ceiling({argument})"),
            (Text | Sympy, _) => format!("{}({argument})", function_name(function)),
            (Mathematica, Atan | Asin | Acos | Asinh | Acosh | Atanh) => {
                let name = function_name(function);
                format!("Arc{}{}[{argument}]", name[1..2].to_uppercase(), &name[2..])
            }
            (Mathematica, Ceil) => format!("Ceiling[{argument}]"),
            (Mathematica, _) => format!("{function:?}[{argument}]"),
            (Latex, Sqrt) => format!("\\sqrt{{{argument}}}"),
            (Latex, Abs) => format!("\\left|{argument}\\right|"),
            (Latex, Floor) => format!("\\left\\lfloor {argument}\\right\\rfloor"),
            (Latex, Ceil) => format!("\\left\\lceil {argument}\\right\\rceil"),
            (Latex, Exp) if !argument.contains("\\frac") => format!("e^{{{argument}}}"),
            (Latex, _) => format!("{}\\left({argument}\\right)", latex_function(function)),
        }
    }

    pub(super) fn latex_power(&self, base: &Expr, exponent: &Expr) -> String {
        let raised = exponent.as_number().map_or_else(|| self.expr(exponent), ToString::to_string);
        match base.kind() {
            Kind::Call(Function::Exp, _) | Kind::If { .. } => format!("{}^{{{raised}}}", self.bracketed(base)),
            Kind::Call(function, z)
                if exponent.as_integer().is_some()
                    && !matches!(function, Function::Abs | Function::Logistic | Function::Floor | Function::Ceil) =>
            {
                format!("{}^{{{raised}}}{}", latex_function(*function), self.bracketed(z))
            }
            _ => format!("{}^{{{raised}}}", self.atom(base)),
        }
    }

    fn named_call(&self, name: &str, order: usize, argument: &Expr) -> String {
        let (name, z) = (self.name(name), self.expr(argument));
        match (self.notation, order) {
            (Text, ..=3) | (Sympy, 0) => format!("{name}{}({z})", "'".repeat(order)),
            (Text, _) => format!("{name}^({order})({z})"),
            (Latex, ..=3) => format!("{name}{}\\left({z}\\right)", "'".repeat(order)),
            (Latex, _) => format!("{name}^{{({order})}}\\left({z}\\right)"),
            (Sympy, _) if argument.as_symbol().is_some() => format!("Derivative({name}({z}), ({z}, {order}))"),
            (Sympy, _) => format!("Subs(Derivative({name}(_z), (_z, {order})), _z, {z})"),
            (Mathematica, 0) => format!("{name}[{z}]"),
            (Mathematica, _) => format!("Derivative[{order}][{name}][{z}]"),
        }
    }

    fn branches(&self, condition: &str, then: &Expr, otherwise: &Expr) -> String {
        let (then, otherwise) = (self.expr(then), self.expr(otherwise));
        match self.notation {
            Text => format!("if({condition}, {then}, {otherwise})"),
            Latex => format!(
                "{{\\begin{{cases}} {then} & {condition} \\\\ {otherwise} & \\text{{otherwise}} \\end{{cases}}}}"
            ),
            Sympy => format!("Piecewise(({then}, {condition}), ({otherwise}, True))"),
            Mathematica => format!("Piecewise[{{{{{then}, {condition}}}}}, {otherwise}]"),
        }
    }

    fn extremum(&self, [lower, capital]: [&str; 2], a: &Expr, b: &Expr) -> String {
        let arguments = format!("{}, {}", self.expr(a), self.expr(b));
        match self.notation {
            Text => format!("{lower}({arguments})"),
            Latex => format!("\\{lower}\\left({arguments}\\right)"),
            Sympy => format!("{capital}({arguments})"),
            Mathematica => format!("{capital}[{arguments}]"),
        }
    }
}

fn latex_function(function: Function) -> String {
    use Function::*;
    match function {
        Atan | Asin | Acos => format!("\\arc{}", &function_name(function)[1..]),
        Asinh | Acosh | Atanh => format!("\\operatorname{{ar{}}}", &function_name(function)[1..]),
        Sech | Erf | Erfc | Sign => format!("\\operatorname{{{}}}", function_name(function)),
        _ => format!("\\{}", function_name(function)),
    }
}
