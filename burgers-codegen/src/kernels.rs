//! The hot tapes of a description as kernels.

use burgers_ir::{Arithmetic, Description, Form, Function, Jet, Op, Source, Staged, Step, Tape};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::methods::{Method, obstacle};
use crate::names::{identifier, index};

/// A longer formula is left to the interpreter: its steps hide the cost of decoding, and inlining it once for every
/// stencil and instruction set would take minutes.
const MOST_STEPS: usize = 300;

/// The kernel types, and `ALL`, which lists them.
pub fn generate(description: &Description, methods: &[Method]) -> TokenStream {
    let mut module = Module { description, kernels: Vec::new(), items: Vec::new() };
    let forms = [("", "as typed", &description.written), ("Expanded", "with fluxes expanded", &description.expanded)];
    for (prefix, how, form) in forms {
        let mut add = |name: &str, role, doc: &str, tape| module.add(&format!("{prefix}{name}"), role, doc, tape);
        let of_rate = format!("The right-hand side {how}. On series it is the Adomian recurrence.");
        let rate = add("Rate", "rate", &of_rate, &form.rate.values);
        let fluxes =
            add("Fluxes", "fluxes", "The fluxes that the right-hand side differentiates.", &form.fluxes.values);
        let of_partials = format!("The exact partial derivatives of the right-hand side {how}.");
        add("Jacobian", "partials", &of_partials, &form.rate.partials);
        add("FluxJacobian", "partials", "The exact partial derivatives of the fluxes.", &form.fluxes.partials);
        let is_compiled = fluxes.is_some() || form.fluxes.values.outputs.is_empty();
        if let Some(rate) = rate.filter(|_| is_compiled && obstacle(description, form).is_none()) {
            module.add_methods(prefix, methods, form, rate, fluxes);
        }
    }
    if let Some(split) = &description.split {
        module.add("Nonlinear", "fluxes", "The part that spectral methods form on the grid.", &split.pieces);
    }
    let (entries, items) = (module.kernels.iter().map(Entry::tokens), module.items);
    let for_steps = (!methods.is_empty()).then(|| {
        quote! {
            #[allow(unused_imports)]
            use ::burgers::__private::{BandKernel, BandRows, CompiledBand, CompiledStep, NoFluxes, StepKind, Sweeps, WholeStep};
        }
    });
    quote! {
        #[allow(unused_imports)]
        use ::burgers::__private::{Arithmetic, Compiled, Function, Jet, Kernel, Source};
        #for_steps

        pub const ALL: &[Compiled] = &[#(#entries),*];

        #(#items)*
    }
}

struct Module<'a> {
    description: &'a Description,
    kernels: Vec<Entry>,
    items: Vec<TokenStream>,
}

/// A kernel as `ALL` lists it.
struct Entry {
    name: Ident,
    role: Ident,
    fingerprint: u64,
    steps: Vec<TokenStream>,
    bands: Vec<TokenStream>,
}

impl Module<'_> {
    /// The place of a tape's kernel, unless it needs none or is too long. Equal tapes share one.
    fn add(&mut self, name: &str, role: &str, doc: &str, tape: &Tape) -> Option<usize> {
        let staged =
            Some(Staged::new(tape)).filter(|staged| !staged.outputs.is_empty() && staged.steps.len() <= MOST_STEPS)?;
        // The search in a table costs more than decoding does.
        if staged.steps.iter().any(|step| matches!(step, Step::Lookup(..))) {
            return None;
        }
        let (name, role, fingerprint) = (format_ident!("{name}"), format_ident!("{role}"), staged.fingerprint());
        self.kernels.iter().position(|known| known.fingerprint == fingerprint).or_else(|| {
            self.items.push(kernel(self.description, &name, &format!(" {doc}"), &staged));
            self.kernels.push(Entry { name, role, fingerprint, steps: Vec::new(), bands: Vec::new() });
            Some(self.kernels.len() - 1)
        })
    }

    fn add_methods(&mut self, prefix: &str, methods: &[Method], form: &Form, rate: usize, fluxes: Option<usize>) {
        let (own, fluxes) = (&self.kernels[rate], fluxes.map(|fluxes| &self.kernels[fluxes]));
        if !(own.steps.is_empty() && own.bands.is_empty()) {
            return;
        }
        let of_fluxes = fluxes.map(Entry::fingerprint).map_or(quote!(None), |fingerprint| quote!(Some(#fingerprint)));
        let (mut steps, mut bands) = (Vec::new(), Vec::new());
        for method in methods {
            if let Some((name, item)) = method.whole_step(prefix, &own.name, fluxes.map(|fluxes| &fluxes.name)) {
                steps.push(quote!(CompiledStep::of::<#name>(#of_fluxes)));
                self.items.push(item);
            }
            if let Some((name, item)) = method.band(prefix, form) {
                bands.push(quote!(CompiledBand::of::<#name>()));
                self.items.push(item);
            }
        }
        (self.kernels[rate].steps, self.kernels[rate].bands) = (steps, bands);
    }
}

impl Entry {
    fn fingerprint(&self) -> TokenStream {
        format!("{:#018x}", self.fingerprint).parse().expect("hex is a literal")
    }

    fn tokens(&self) -> TokenStream {
        let (Self { name, role, steps, bands, .. }, fingerprint) = (self, self.fingerprint());
        let steps = (!steps.is_empty()).then(|| quote!(.with_steps(&[#(#steps),*])));
        let bands = (!bands.is_empty()).then(|| quote!(.with_bands(&[#(#bands),*])));
        quote!(Compiled::#role::<#name>(#fingerprint) #steps #bands)
    }
}

fn kernel(description: &Description, name: &Ident, doc: &str, staged: &Staged) -> TokenStream {
    let jet = |jet: &Jet| {
        let (source, [x, y, _]) = (source_tokens(jet.source), jet.order.map(index));
        quote!(Jet { source: #source, order: [#x, #y] })
    };
    let (jets, dimensions, outputs) =
        (staged.jets.iter().map(jet), index(description.axes.len()), index(staged.outputs.len()));
    let third_orders = staged.jets.iter().map(|jet| index(jet.order[2]));
    let third_orders =
        (description.axes.len() > 2).then(|| quote!(const THIRD_ORDERS: &'static [usize] = &[#(#third_orders),*];));
    let mut writer = Writer { description, staged, locals: Vec::new(), statements: Vec::new() };
    staged.replay(&mut writer, &mut Vec::new());
    let statements = writer.statements;
    quote! {
        #[doc = #doc]
        struct #name;

        impl Kernel for #name {
            const DIMENSIONS: usize = #dimensions;
            const JETS: &'static [Jet] = &[#(#jets),*];
            #third_orders
            const OUTPUTS: usize = #outputs;

            #[inline(always)]
            fn evaluate<A: Arithmetic>(a: &mut A) {
                #(#statements)*
            }
        }
    }
}

fn source_tokens(source: Source) -> TokenStream {
    let (kind, number) = match source {
        Source::Field(number) => (quote!(Field), index(number)),
        Source::Flux(number) => (quote!(Flux), index(number)),
        Source::Face(number) => (quote!(Face), index(number)),
    };
    quote!(Source::#kind(#number))
}

/// The arithmetic whose values are local variables, and whose operations write the statements that make them.
struct Writer<'a> {
    description: &'a Description,
    staged: &'a Staged,
    locals: Vec<Ident>,
    statements: Vec<TokenStream>,
}

impl Writer<'_> {
    /// Binds `a.method(arguments)` to a new local, named `wish` if that is free.
    fn bind(&mut self, wish: Option<&str>, method: &str, arguments: &TokenStream) -> usize {
        let is_free =
            |name: &Ident| !["a", "ALL", "Ok", "Err"].iter().any(|taken| name == taken) && !self.locals.contains(name);
        // A capital could be read as one of the unit structs in scope rather than as a new variable.
        let wish = wish.filter(|wish| wish.is_ascii() && (wish.len() <= 3 || !wish.starts_with(char::is_uppercase)));
        let numbered = (self.locals.len()..).map(|number| format_ident!("v{number}"));
        let name = wish.map(identifier).into_iter().chain(numbered).find(is_free).expect("numbers do not run out");
        let method = format_ident!("{method}");
        self.statements.push(quote!(let #name = a.#method(#arguments);));
        self.locals.push(name);
        self.locals.len() - 1
    }

    fn apply(&mut self, method: &str, operands: &[usize]) -> usize {
        let operands = operands.iter().map(|&operand| &self.locals[operand]);
        self.bind(None, method, &quote!(#(#operands),*))
    }

    /// Reads a hoisted value, under the name of the parameter if it is just one.
    fn hoisted(&mut self, method: &str, tape: &Tape, output: usize) -> usize {
        let wish = match tape.ops[tape.outputs[output]] {
            Op::Parameter(parameter) => Some(self.description.parameters[parameter].name.as_str()),
            _ => None,
        };
        let output = index(output);
        self.bind(wish, method, &quote!(#output))
    }
}

impl Arithmetic for Writer<'_> {
    type Fixed = usize;
    type Value = usize;

    fn constant(&mut self, index: usize) -> usize {
        self.hoisted("constant", &self.staged.constants, index)
    }

    fn profile(&mut self, index: usize) -> usize {
        self.hoisted("profile", &self.staged.profiles, index)
    }

    fn clock(&mut self, index: usize) -> usize {
        self.hoisted("clock", &self.staged.clocks, index)
    }

    fn jet(&mut self, slot: usize) -> usize {
        let jet = self.staged.jets[slot];
        let stem = match jet.source {
            Source::Field(field) => self.description.fields[field].name.clone(),
            Source::Flux(number) => format!("flux{number}"),
            Source::Face(number) => format!("face{number}"),
        };
        let suffix: String =
            self.description.axes.iter().zip(jet.order).map(|(axis, count)| axis.name.repeat(count)).collect();
        let slot = index(slot);
        self.bind(Some(&if suffix.is_empty() { stem } else { format!("{stem}_{suffix}") }), "jet", &quote!(#slot))
    }

    fn lift(&mut self, a: usize) -> usize {
        self.apply("lift", &[a])
    }

    fn output(&mut self, output: usize, a: usize) {
        let (output, value) = (index(output), &self.locals[a]);
        self.statements.push(quote!(a.output(#output, #value);));
    }

    fn add(&mut self, a: usize, b: usize) -> usize {
        self.apply("add", &[a, b])
    }

    fn sub(&mut self, a: usize, b: usize) -> usize {
        self.apply("sub", &[a, b])
    }

    fn neg(&mut self, a: usize) -> usize {
        self.apply("neg", &[a])
    }

    fn scale(&mut self, factor: usize, a: usize) -> usize {
        self.apply("scale", &[factor, a])
    }

    fn add_scaled(&mut self, sum: usize, factor: usize, a: usize) -> usize {
        self.apply("add_scaled", &[sum, factor, a])
    }

    fn mul(&mut self, a: usize, b: usize) -> usize {
        self.apply("mul", &[a, b])
    }

    fn add_product(&mut self, sum: usize, a: usize, b: usize) -> usize {
        self.apply("add_product", &[sum, a, b])
    }

    fn sub_product(&mut self, sum: usize, a: usize, b: usize) -> usize {
        self.apply("sub_product", &[sum, a, b])
    }

    fn div(&mut self, a: usize, b: usize) -> usize {
        self.apply("div", &[a, b])
    }

    fn power(&mut self, a: usize, exponent: usize) -> usize {
        self.apply("power", &[a, exponent])
    }

    fn call(&mut self, function: Function, a: usize) -> usize {
        let (function, a) = (format_ident!("{}", format!("{function:?}")), &self.locals[a]);
        self.bind(None, "call", &quote!(Function::#function, #a))
    }

    fn select(&mut self, left: usize, right: usize, then: usize, otherwise: usize) -> usize {
        self.apply("select", &[left, right, then, otherwise])
    }
}
