//! The user's names and numbers as Rust tokens.

use proc_macro2::{Ident, Literal, Span, TokenStream, TokenTree};
use quote::quote;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn \
                        for gen if impl in let loop macro match mod move mut override priv pub ref return static struct \
                        trait true try type typeof unsafe unsized use virtual where while yield";

/// Names that not even `r#` frees, and those of the generated type's own items.
const RESERVED: &str = "_ crate self Self super default SOURCE ADOMIAN JACOBIAN";

/// A name in the user's spelling: raw if it is a keyword, and with a trailing `_` if it is reserved.
pub fn identifier(name: &str) -> Ident {
    let span = Span::call_site();
    if KEYWORDS.split_whitespace().any(|keyword| keyword == name) {
        return Ident::new_raw(name, span);
    }
    if RESERVED.split_whitespace().any(|reserved| reserved == name) {
        return Ident::new(&format!("{name}_"), span);
    }
    match name.parse::<TokenStream>().map(|tokens| tokens.into_iter().collect::<Vec<_>>()).as_deref() {
        Ok([TokenTree::Ident(_)]) => Ident::new(name, span),
        _ => {
            let spell =
                |c: char| if c.is_ascii_alphanumeric() { c.to_string() } else { format!("_{:x}", u32::from(c)) };
            Ident::new(&format!("_{}", name.chars().map(spell).collect::<String>()), span)
        }
    }
}

pub fn number(value: f64) -> TokenStream {
    let magnitude = match value.abs() {
        size if size.is_nan() => quote!(f64::NAN),
        f64::INFINITY => quote!(f64::INFINITY),
        size => format!("{size:?}_f64").parse().expect("a finite float prints as a literal"),
    };
    if value.is_sign_negative() { quote!(-#magnitude) } else { magnitude }
}

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}
