//! A problem's constants as the fields, methods and associated consts of its type.

use burgers_ir::{Description, Op, Tape};
use burgers_symbolic::model::{Constant, Role};
use burgers_symbolic::{Model, constant_tape};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::names::{identifier, number};

pub struct Parameters {
    pub fields: TokenStream,
    pub defaults: TokenStream,
    /// The fields of `self`, in the description's order.
    pub values: TokenStream,
    /// Methods for derived constants, and consts for those that shape the kernels.
    pub items: TokenStream,
}

pub fn generate(model: &Model, description: &Description) -> Parameters {
    let names: Vec<Ident> = description.parameters.iter().map(|parameter| identifier(&parameter.name)).collect();
    let docs = description
        .parameters
        .iter()
        .map(|parameter| format!(" `{}`, which is {} by default.", parameter.name, parameter.value));
    let defaults = description.parameters.iter().map(|parameter| number(parameter.value));
    let item = |(index, constant): (usize, &Constant)| {
        let name = identifier(&constant.name);
        match constant.role {
            Role::Shaping => {
                let (doc, value) =
                    (format!(" `{}`, which is built into the kernels.", constant.name), number(constant.value));
                Some(quote!(#[doc = #doc] pub const #name: f64 = #value;))
            }
            Role::Derived => {
                let doc = format!(" `{}`, from the parameters as they are now.", constant.name);
                let (tape, spelled) = (constant_tape(model, index), &constant.name);
                let body = match tape.tables.is_empty() {
                    true => formula(&tape, &names),
                    false => quote!(::burgers::__private::constant(self, #spelled)),
                };
                Some(quote!(#[doc = #doc] #[must_use] pub fn #name(&self) -> f64 { #body }))
            }
            _ => None,
        }
    };
    Parameters {
        fields: quote!(#(#[doc = #docs] pub #names: f64,)*),
        defaults: quote!(#(#names: #defaults),*),
        values: quote!(#(self.#names),*),
        items: model.constants().iter().enumerate().filter_map(item).collect(),
    }
}

/// The one output of a tape of parameters, as a function body.
fn formula(tape: &Tape, parameters: &[Ident]) -> TokenStream {
    let local = |node: usize| format_ident!("v{node}");
    let binary = |a, operator: TokenStream, b| {
        let (a, b) = (local(a), local(b));
        quote!(#a #operator #b)
    };
    let value = |op: &Op| match *op {
        Op::Number(bits) => number(f64::from_bits(bits)),
        Op::Parameter(index) => {
            let name = &parameters[index];
            quote!(self.#name)
        }
        Op::Add(a, b) => binary(a, quote!(+), b),
        Op::Sub(a, b) => binary(a, quote!(-), b),
        Op::Mul(a, b) => binary(a, quote!(*), b),
        Op::Div(a, b) => binary(a, quote!(/), b),
        Op::Neg(a) => {
            let a = local(a);
            quote!(-#a)
        }
        Op::Pow(a, b) => {
            let arguments = binary(a, quote!(,), b);
            quote!(f64::powf(#arguments))
        }
        Op::Call(function, a) => {
            let (function, a) = (format_ident!("{}", format!("{function:?}")), local(a));
            quote!(::burgers::__private::Function::#function.apply(#a))
        }
        Op::Select { left, right, then, otherwise } => {
            let (test, then, otherwise) = (binary(left, quote!(<), right), local(then), local(otherwise));
            quote!(if #test { #then } else { #otherwise })
        }
        Op::Time | Op::Coordinate(_) | Op::Jet(_) | Op::Lookup { .. } => {
            unreachable!("a constant reads parameters alone")
        }
    };
    let (locals, values, result) = ((0..tape.ops.len()).map(local), tape.ops.iter().map(value), local(tape.outputs[0]));
    quote!(#(let #locals = #values;)* #result)
}
