//! The methods that are named to the macro, and the code that is generated for them.

use std::fmt;
use std::str::FromStr;

use burgers_ir::{Description, Entry, Form};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::names::index;

/// One level has nothing to unroll, and no order above these is ever worth its cost.
const ADOMIAN_ORDERS: std::ops::RangeInclusive<usize> = 2..=20;
/// The core's kernels take their own differences up to this derivative, for this many fields or fluxes.
const MOST_DERIVATIVE: usize = 4;
const MOST_OUTPUTS: usize = 12;

/// A scheme and a stepper, as in `fd4 lsrk4` or `fd4 adomian 8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Method {
    space_order: usize,
    stepper: Stepper,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stepper {
    Lsrk4,
    Adomian {
        order: usize,
    },
    /// They all solve with the same band.
    Implicit,
}

/// Why a text names no [`Method`].
#[derive(Clone, Debug)]
pub struct UnknownMethod {
    pub message: String,
    pub help: String,
}

impl FromStr for Method {
    type Err = UnknownMethod;

    fn from_str(text: &str) -> Result<Self, UnknownMethod> {
        let unknown = |help: &str| UnknownMethod {
            message: format!("there is no specialised code for `{text}`"),
            help: help.into(),
        };
        let words: Vec<&str> = text.split_whitespace().collect();
        let [space, stepper @ ..] = &words[..] else {
            return Err(unknown("name a scheme and a stepper, as in `fd4 lsrk4`"));
        };
        let space_order = [2, 4, 6, 8, 10].into_iter().find(|order| *space == format!("fd{order}"));
        let space_order = space_order.ok_or_else(|| {
            unknown("start with one of `fd2` to `fd10`, as in `fd4 lsrk4`; other schemes need not be named")
        })?;
        let stepper = match stepper {
            ["lsrk4"] => Stepper::Lsrk4,
            ["crank-nicolson" | "bdf2" | "rosenbrock"] => Stepper::Implicit,
            ["adomian", order @ ..] => {
                let order = order.join(" ").parse().ok().filter(|order| ADOMIAN_ORDERS.contains(order));
                let (lowest, highest) = ADOMIAN_ORDERS.into_inner();
                let help = format!("end with an order from {lowest} to {highest}, as in `{space} adomian 4`");
                Stepper::Adomian { order: order.ok_or_else(|| unknown(&help))? }
            }
            _ => {
                let help = format!(
                    "follow `{space}` by `lsrk4`, `adomian` and its order, `crank-nicolson`, `bdf2` or `rosenbrock`; other steppers need not be named"
                );
                return Err(unknown(&help));
            }
        };
        Ok(Self { space_order, stepper })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stepper {
            Stepper::Lsrk4 => write!(f, "fd{} lsrk4", self.space_order),
            Stepper::Adomian { order } => write!(f, "fd{} adomian {order}", self.space_order),
            Stepper::Implicit => write!(f, "fd{}, implicit", self.space_order),
        }
    }
}

/// What keeps specialised code from being made for this form of the equations, if anything.
pub fn obstacle(description: &Description, form: &Form) -> Option<&'static str> {
    let (rate, fluxes) = (&form.rate.values, &form.fluxes.values);
    let obstacles = [
        (description.axes.len() != 1, "that is made for one space dimension only"),
        (description.mass.is_some(), "the time derivative is differentiated in space"),
        (!form.faces.is_empty(), "a coefficient jumps inside a derivative"),
        (rate.jets().any(|jet| jet.order[0] > MOST_DERIVATIVE), "a derivative is above the fourth"),
        (rate.outputs.len().max(fluxes.outputs.len()) > MOST_OUTPUTS, "there are more than 12 fields or fluxes"),
    ];
    obstacles.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
}

impl Method {
    /// The name and the definition of its `BandKernel`, if it is implicit and the form has no fluxes.
    pub(crate) fn band(self, prefix: &str, form: &Form) -> Option<(Ident, TokenStream)> {
        let partial = |entry: &Entry| Some([entry.output, entry.jet.as_field()?, entry.jet.order[0]]);
        let partials: Vec<[usize; 3]> = form.rate.entries.iter().map(partial).collect::<Option<_>>()?;
        let fields = form.rate.values.outputs.len();
        let block = |(equation, field): (usize, usize)| {
            let [start, end] =
                [field, field + 1].map(|field| partials.partition_point(|known| *known < [equation, field, 0]));
            let is_needed = start < end || equation == field;
            let [equation, field, start, end] = [equation, field, start, end].map(index);
            is_needed.then(|| quote!(node.block(#equation, #field, #start..#end);))
        };
        let blocks = (0..fields).flat_map(|equation| (0..fields).map(move |field| (equation, field))).filter_map(block);
        let partials = partials.iter().map(|partial| partial.map(index)).map(|partial| quote!([#(#partial),*]));
        let name = format_ident!("{prefix}Fd{}Band", self.space_order);
        let title = format!(
            " A node's rows of `I - γJ` on `fd{}`, the matrix of Crank-Nicolson and the other implicit steps.",
            self.space_order
        );
        let (space_order, fields) = (index(self.space_order), index(fields));
        let item = quote! {
            #[doc = #title]
            /// A block is an equation, a field, and the partial derivatives that couple them.
            struct #name;

            impl BandKernel for #name {
                const SPACE_ORDER: usize = #space_order;
                const FIELDS: usize = #fields;
                const PARTIALS: &'static [[usize; 3]] = &[#(#partials),*];

                #[inline(always)]
                fn rows(node: &mut impl BandRows) {
                    #(#blocks)*
                }
            }
        };
        (self.stepper == Stepper::Implicit).then_some((name, item))
    }

    /// The name and the definition of its `WholeStep` on these kernels, if it is explicit.
    pub(crate) fn whole_step(self, prefix: &str, rate: &Ident, fluxes: Option<&Ident>) -> Option<(Ident, TokenStream)> {
        let (stepper, doc, kind, body) = match self.stepper {
            Stepper::Implicit => return None,
            Stepper::Lsrk4 => {
                let fluxes = fluxes.map(|_| quote!(line.fluxes();));
                let body = quote! {
                    #fluxes
                    line.first_stage();
                    line.walls_and_ghosts();
                    for _ in 0..3 {
                        #fluxes
                        line.stage();
                        line.walls_and_ghosts();
                    }
                    #fluxes
                    line.last_stage();
                    line.walls_and_ghosts();
                };
                ("Lsrk4".into(), "Each stage is one loop from the fields to both registers.", quote!(LowStorage), body)
            }
            Stepper::Adomian { order } => {
                let level = |level: usize| {
                    let level = index(level);
                    let fluxes = fluxes.map(|_| quote!(line.flux_level::<#level>();));
                    quote!(#fluxes line.level::<#level>(); line.walls_and_ghosts();)
                };
                let (doc, literal) = ("Level k is one loop, with the sums of `A_k` unrolled.", index(order));
                (format!("Adomian{order}"), doc, quote!(Adomian { order: #literal }), (0..order).map(level).collect())
            }
        };
        let name = format_ident!("{prefix}Fd{}{stepper}", self.space_order);
        let (title, doc) =
            (format!(" A whole step of `{self}`, with the stencils and `{rate}` inlined."), format!(" {doc}"));
        let (fluxes, space_order) =
            (fluxes.cloned().unwrap_or_else(|| format_ident!("NoFluxes")), index(self.space_order));
        let item = quote! {
            #[doc = #title]
            #[doc = #doc]
            struct #name;

            impl WholeStep for #name {
                type Rate = #rate;
                type Fluxes = #fluxes;
                const KIND: StepKind = StepKind::#kind;
                const SPACE_ORDER: usize = #space_order;

                #[inline(always)]
                fn step(line: &mut impl Sweeps) {
                    #body
                }
            }
        };
        Some((name, item))
    }
}
