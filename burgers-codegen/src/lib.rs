//! Internal to `burgers`, with no stable interface: a problem as Rust tokens, for the macro and for `emit`.
//!
//! Only what depends on the equation is generated: a struct of its parameters, and its pointwise formulas, each written
//! once over an abstract arithmetic; and for each method that is named, the order of its sweeps. Loops and stencils are
//! generic code in the core, which is built for these in the user's crate.

mod kernels;
mod methods;
mod names;
mod parameters;

use burgers_ir::Description;
use burgers_symbolic::{Diagnostic, Model, Summary, lower_without_rows, summary};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

pub use self::methods::{Method, UnknownMethod};
pub use burgers_symbolic::model::table_lines;

/// What the generated code holds of a table.
pub enum TableFile {
    /// An absolute path, whose file Cargo then watches.
    Path(String),
    Text(String),
}

/// The struct `name` for the problem in `text`, with its kernels, and specialised code for `methods`. `head` holds its
/// attributes and visibility.
pub fn generate(
    head: &TokenStream,
    name: &Ident,
    text: &str,
    methods: &[Method],
    tables: &[(String, TableFile)],
) -> Result<TokenStream, Vec<Diagnostic>> {
    let model = Model::parse(text, &[])?.with_fixed_orders().into_owned();
    let description = lower_without_rows(&model)?;
    let mathematics = summary(&model);
    let mut methods = methods.to_vec();
    methods.sort_unstable();
    methods.dedup();
    let docs = documentation(&model, &mathematics).into_iter().chain(note_on_methods(&description, &methods));
    let parameters::Parameters { fields, defaults, values, items } = parameters::generate(&model, &description);
    let (constants, kernels) = (constants(text, &mathematics), kernels::generate(&description, &methods));
    let files = tables.iter().map(|(name, file)| match file {
        TableFile::Path(path) => quote!((#name, ::core::include_bytes!(#path))),
        TableFile::Text(text) => quote!((#name, #text.as_bytes())),
    });
    let with_tables = (!tables.is_empty()).then(|| quote!(.with_tables(&[#(#files),*])));
    Ok(quote! {
        #(#[doc = #docs])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[allow(non_snake_case, dead_code)]
        #head struct #name {
            #fields
        }

        #[allow(non_snake_case, non_upper_case_globals, dead_code, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            impl ::core::default::Default for #name {
                fn default() -> Self {
                    Self { #defaults }
                }
            }

            impl #name {
                #constants
                #items
            }

            impl ::burgers::Equation for #name {}

            impl ::burgers::__private::Sealed for #name {
                fn bind(&self) -> ::burgers::Problem {
                    static TEXT: ::burgers::__private::Embedded =
                        ::burgers::__private::Embedded::new(#name::SOURCE, kernels::ALL) #with_tables;
                    TEXT.with(&[#values])
                }
            }

            mod kernels {
                #kernels
            }
        };
    })
}

fn constants(text: &str, mathematics: &Summary) -> TokenStream {
    let polynomials = mathematics.polynomials.iter().map(|(term, each)| quote!((#term, &[#(#each),*])));
    let jacobian = mathematics.jacobian.iter().map(|(field, variable, value)| quote!((#field, #variable, #value)));
    quote! {
        /// The problem as it was typed.
        pub const SOURCE: &'static str = #text;

        /// Each nonlinear term with its first Adomian polynomials, from `A_0`.
        pub const ADOMIAN: &'static [(&'static str, &'static [&'static str])] = &[#(#polynomials),*];

        /// The field of an equation, a variable, and the derivative of the right-hand side by it.
        pub const JACOBIAN: &'static [(&'static str, &'static str, &'static str)] = &[#(#jacobian),*];
    }
}

/// The lines of the type's rustdoc. All formulas are printed from the model, so no typed text can end a code block.
fn documentation(model: &Model, mathematics: &Summary) -> Vec<String> {
    let mut lines = Vec::new();
    let mut section = |title: &str, body: Vec<String>| {
        if !body.is_empty() {
            lines.extend([format!(" {title}"), String::new(), " ```text".into()]);
            lines.extend(body.iter().map(|line| format!(" {line}")));
            lines.extend([" ```".into(), String::new()]);
        }
    };
    section("A problem with compiled kernels.", model.echo());
    for (term, polynomials) in &mathematics.polynomials {
        let each = polynomials.iter().enumerate().map(|(n, polynomial)| format!("A_{n} = {polynomial}"));
        section(&format!("The Adomian polynomials of `{term}`:"), each.collect());
    }
    let entries =
        mathematics.jacobian.iter().map(|(field, variable, value)| format!("dF_{field}/d{variable} = {value}"));
    section("The Jacobian:", entries.collect());
    lines
}

fn note_on_methods(description: &Description, methods: &[Method]) -> Option<String> {
    let names = methods.iter().map(|method| format!("`{method}`")).reduce(|list, name| format!("{list}, {name}"))?;
    Some(match methods::obstacle(description, &description.expanded) {
        Some(reason) => format!(" It has no specialised code for {names}: {reason}."),
        None => format!(" It has specialised code for {names}."),
    })
}
