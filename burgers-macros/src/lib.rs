//! Internal to `burgers`, with no stable interface: the `pde!` macro. Use it as `burgers::pde!`.

use std::path::{Path, PathBuf};

use burgers_codegen::{Method, TableFile, UnknownMethod, table_lines};
use burgers_grammar::{Diagnostic, decode};
use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, LitStr, Token, Visibility};

/// `pde!(Name, "text")` or `pde!(Name, file = "path")`, and then any number of `method = "fd4 lsrk4"`.
#[proc_macro]
pub fn pde(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse(input).and_then(|call: Call| call.expand()).unwrap_or_else(Error::into_compile_error).into()
}

struct Call {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    name: Ident,
    is_file: bool,
    literal: LitStr,
    methods: Vec<Method>,
}

impl Parse for Call {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let usage =
            |error: Error| Error::new(error.span(), "expected `pde!(Name, \"text\")` or `pde!(Name, file = \"path\")`");
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        let name = input.parse().map_err(usage)?;
        input.parse::<Token![,]>().map_err(usage)?;
        let is_file = input.fork().parse::<Ident>().is_ok_and(|word| word == "file");
        if is_file {
            input.parse::<Ident>()?;
            input.parse::<Token![=]>().map_err(usage)?;
        }
        let literal = input.parse().map_err(usage)?;
        let mut methods = Vec::new();
        while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            methods.push(parse_method(input)?);
        }
        Ok(Self { attributes, visibility, name, is_file, literal, methods })
    }
}

fn parse_method(input: ParseStream<'_>) -> syn::Result<Method> {
    let usage = |error: Error| Error::new(error.span(), "expected a method, as in `method = \"fd4 lsrk4\"`");
    input.parse::<keyword::method>().map_err(usage)?;
    input.parse::<Token![=]>().map_err(usage)?;
    let name: LitStr = input.parse().map_err(usage)?;
    name.value()
        .parse()
        .map_err(|UnknownMethod { message, help }| Error::new(name.span(), format!("{message}: {help}")))
}

mod keyword {
    syn::custom_keyword!(method);
}

impl Call {
    fn expand(&self) -> syn::Result<TokenStream> {
        let Self { attributes, visibility, name, literal, .. } = self;
        let file = self.is_file.then(|| self.find(&literal.value())).transpose()?;
        let text = file.as_ref().map_or_else(|| Ok(literal.value()), |path| self.read(path))?;
        // This makes Cargo rebuild when the file changes.
        let dependency = file.as_ref().map(|path| path.to_string_lossy()).map(|path| {
            quote!(
                const _: &[u8] = ::core::include_bytes!(#path);
            )
        });
        let tables = self.tables(&text, file.as_deref().and_then(Path::parent))?;
        let item = burgers_codegen::generate(&quote!(#(#attributes)* #visibility), name, &text, &self.methods, &tables);
        let item =
            item.unwrap_or_else(|diagnostics| diagnostics.iter().map(|each| self.compile_error(each, &text)).collect());
        Ok(quote!(#item #dependency))
    }

    /// A literal has no spans inside it, so the message itself shows the line and marks the place.
    fn compile_error(&self, diagnostic: &Diagnostic, text: &str) -> TokenStream {
        let rendered = diagnostic.render(text);
        Error::new(self.literal.span(), rendered.trim_start_matches("error: ").trim_end()).into_compile_error()
    }

    /// The files of a text's tables, which stand in `folder` if the text has a file of its own.
    fn tables(&self, text: &str, folder: Option<&Path>) -> syn::Result<Vec<(String, TableFile)>> {
        let find = |(name, relative): (String, String)| {
            let missing = || {
                Error::new(
                    self.literal.span(),
                    format!("there is no file `{relative}` beside `{}`", self.literal.value()),
                )
            };
            let path = match folder {
                Some(folder) => Some(folder.join(&relative)).filter(|path| path.is_file()).ok_or_else(missing)?,
                None => self.find(&relative)?,
            };
            Ok((name, TableFile::Path(path.to_string_lossy().into_owned())))
        };
        table_lines(text).into_iter().filter_map(|line| Some((line.name, line.path?))).map(find).collect()
    }

    fn find(&self, relative: &str) -> syn::Result<PathBuf> {
        let span = self.literal.span();
        let beside_caller = span.unwrap().local_file().and_then(|file| file.parent().map(Path::to_path_buf));
        let folders = [beside_caller, std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from)];
        let found = folders
            .into_iter()
            .flatten()
            .find_map(|folder| std::path::absolute(folder.join(relative)).ok().filter(|path| path.is_file()));
        let missing = format!("there is no file `{relative}` beside this source file or beside Cargo.toml");
        found.ok_or_else(|| Error::new(span, missing))
    }

    fn read(&self, path: &Path) -> syn::Result<String> {
        let (relative, span) = (self.literal.value(), self.literal.span());
        let bytes =
            std::fs::read(path).map_err(|error| Error::new(span, format!("cannot read `{relative}`: {error}")))?;
        decode(&bytes).ok_or_else(|| Error::new(span, format!("`{relative}` is not a text file")))
    }
}
