//! `f(u, v)` with its partial derivatives, and the Mittag-Leffler function.

use super::Notation::{Latex, Mathematica, Sympy, Text};
use super::Printer;
use crate::expr::{Callee, Expr};

impl Printer<'_> {
    pub(super) fn applied(&self, callee: Callee, orders: &[usize], arguments: &[Expr]) -> String {
        let Callee::Unspecified(index) = callee else { return self.mittag_leffler(orders, arguments) };
        self.call_of_several(&self.name(&self.names.function(index)), orders, arguments)
    }

    /// With β = 1 it has the usual form with one parameter.
    fn mittag_leffler(&self, orders: &[usize], arguments: &[Expr]) -> String {
        let mut shown = arguments.to_vec();
        if orders.iter().all(|&order| order == 0) && arguments[1].is_one() {
            shown.remove(1);
        }
        let name = match self.notation {
            Latex => {
                let parameters: Vec<String> = shown.drain(..shown.len() - 1).map(|each| self.expr(&each)).collect();
                format!("E_{{{}}}", parameters.join(","))
            }
            Mathematica => "MittagLefflerE".to_owned(),
            Text | Sympy => "mittag_leffler".to_owned(),
        };
        self.call_of_several(&name, orders, &shown)
    }

    /// A call of the printed `name`, differentiated `orders[k]` times by argument number `k`.
    pub(super) fn call_of_several(&self, name: &str, orders: &[usize], arguments: &[Expr]) -> String {
        let printed: Vec<String> = arguments.iter().map(|argument| self.expr(argument)).collect();
        let is_plain = orders.iter().all(|&order| order == 0);
        let (list, counts) = (printed.join(", "), orders.iter().map(usize::to_string).collect::<Vec<_>>().join(","));
        match (self.notation, is_plain) {
            (Text | Sympy, true) => format!("{name}({list})"),
            (Text, false) => format!("{name}^({counts})({list})"),
            (Latex, true) => format!("{name}\\left({list}\\right)"),
            (Latex, false) => format!("{name}^{{({counts})}}\\left({list}\\right)"),
            (Mathematica, true) => format!("{name}[{list}]"),
            (Mathematica, false) => format!("Derivative[{counts}][{name}][{list}]"),
            (Sympy, false) => {
                let derivative = |variables: &[String]| {
                    let by = variables.iter().zip(orders).map(|(variable, order)| format!(", ({variable}, {order})"));
                    format!("Derivative({name}({}){})", variables.join(", "), by.collect::<String>())
                };
                let is_own =
                    |(index, own): (usize, &Expr)| own.as_symbol().is_some() && !arguments[..index].contains(own);
                if arguments.iter().enumerate().all(is_own) {
                    return derivative(&printed);
                }
                let dummies: Vec<String> = (0..printed.len()).map(|index| format!("_z{index}")).collect();
                format!("Subs({}, ({}), ({list}))", derivative(&dummies), dummies.join(", "))
            }
        }
    }
}
