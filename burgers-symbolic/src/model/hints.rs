//! What to suggest for a name that means nothing.

use burgers_grammar::{Diagnostic, Factor, Span};

use super::calls::{Builtin, FUNCTIONS};
use super::derivatives::{parse_suffix, split_suffix};
use super::scope::Scope;
use crate::expr::Variable;

pub(super) const RANGE_FORM: &str = "a range is written `x in [0, 1]`, one for each coordinate";

pub(super) const STEADY: &str = "an equation has a time derivative such as `u_t`, or fixes a field that has \
    none; a steady problem has no `t` at all";

pub(super) const MARCHING: &str = "the variable that the solution marches in must be called `t`";

const INTEGRALS: [&str; 10] =
    ["int", "integral", "Integral", "integrate", "Integrate", "NIntegrate", "integ", "quad", "trapz", "oint"];

/// The candidate that `name` is most likely a typo for.
pub(super) fn nearest<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    let (length, lower) = (name.chars().count(), name.to_lowercase());
    let alike =
        candidates.filter(|candidate| *candidate != name && length <= 40 && candidate.len().abs_diff(name.len()) <= 3);
    let scored = alike.map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate));
    let is_near = |(distance, candidate): &(usize, &str)| {
        *distance <= (length / 3).max(1) && *distance < length.max(candidate.len())
    };
    scored.filter(is_near).min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// `sinc` and `log2` are other functions than `sin` and `log`, while `sinn` and `sqrtt` are typos.
fn extends_a_function(name: &str) -> bool {
    let repeats_a_letter = name.as_bytes().windows(2).any(|pair| pair[0] == pair[1]);
    !repeats_a_letter && FUNCTIONS.iter().any(|function| function.len() > 2 && name.contains(function))
}

/// Whether a name such as `uu` or `uv` is most likely a product of fields.
pub(super) fn is_juxtaposed_product(name: &str) -> bool {
    name.len() > 1 && name.chars().all(|letter| "uvw".contains(letter))
}

pub(super) fn listed(names: &[&str]) -> String {
    let shown: Vec<String> = names.iter().take(12).map(|name| format!("`{name}`")).collect();
    shown.join(", ") + if names.len() > 12 { ", ..." } else { "" }
}

/// The cure, if the comma at `at` stands between two digits.
fn comma_help(text: &str, at: usize) -> Option<String> {
    let (before, after) = (text.get(..at)?, text.get(at..)?.strip_prefix(',')?);
    let whole = &before[before.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
    let decimals = &after[..after.len() - after.trim_start_matches(|c: char| c.is_ascii_digit()).len()];
    (!whole.is_empty() && !decimals.is_empty())
        .then(|| format!("decimals take a point, not a comma: write `{whole}.{decimals}`"))
}

/// The cure, if `span` holds what may be a decimal comma. In `[0,0,5]` that is the last one.
pub(super) fn decimal_comma(text: &str, span: &Span) -> Option<String> {
    text.get(span.clone())?.rmatch_indices(',').find_map(|(at, _)| comma_help(text, span.start + at))
}

/// The cure, if what may be a decimal comma cut `span` off from its statement.
pub(super) fn decimal_comma_at_edge(text: &str, span: &Span) -> Option<String> {
    span.start.checked_sub(1).and_then(|at| comma_help(text, at)).or_else(|| comma_help(text, span.end))
}

impl Scope {
    pub fn places_help(&self, name: &str) -> String {
        let fixing = |fixed: Variable| {
            let arguments: Vec<&str> = self
                .signature
                .iter()
                .map(|&variable| if variable == fixed { "0" } else { self.names.variable(variable) })
                .collect();
            format!("`{name}({})`", arguments.join(", "))
        };
        match self.names.axes.len() {
            _ if !self.signature.contains(&Variable::Time) => {
                format!("a wall is written {}, and a first guess `guess {name} = ...`", fixing(Variable::Axis(0)))
            }
            0 => format!("initial data are written {}", fixing(Variable::Time)),
            _ => {
                format!("initial data are written {} and a wall {}", fixing(Variable::Time), fixing(Variable::Axis(0)))
            }
        }
    }

    pub fn variables_help(&self) -> String {
        let variables: Vec<&str> = self.names.axes.iter().map(String::as_str).chain(["t"]).collect();
        format!("the variables are {}; a coordinate needs a range, such as `x in [0, 1]`", listed(&variables))
    }

    /// Names that not even a bare text may take for a constant.
    pub fn is_unsupported(&self, name: &str) -> bool {
        let along_z = name.rsplit_once('_').is_some_and(|(stem, suffix)| {
            self.field(stem).is_some() && suffix.contains('z') && suffix.chars().all(|c| "xyzt".contains(c))
        });
        along_z
            || self.lacks_underscore(name)
            || is_juxtaposed_product(name.split('_').next().unwrap_or(name))
            || name == "infty"
            || name == "int"
            || name.starts_with("int_")
            || name.starts_with("sum_")
            || INTEGRALS[1..6].contains(&name)
    }

    /// `uxx` for `u_xx`.
    fn lacks_underscore(&self, name: &str) -> bool {
        name.split_at_checked(1).is_some_and(|(field, letters)| {
            self.field(field).is_some() && !letters.is_empty() && letters.chars().all(|letter| "xyt".contains(letter))
        })
    }

    /// The `at` of `u = 0 at x = 0`, and its like.
    pub fn is_qualifier(&self, factor: &Factor) -> bool {
        factor.name().is_some_and(|name| matches!(name, "at" | "for" | "on" | "when" | "with") && !self.defines(name))
    }

    /// Some names are settings or data in other tools.
    pub fn unused_help(&self, name: &str) -> String {
        let of_field = |ends: &[&str]| {
            ends.iter().find_map(|end| name.strip_suffix(end).filter(|stem| self.field(stem).is_some()))
        };
        match name {
            _ if name == "exact" || of_field(&["_exact"]).is_some() => {
                "a known solution is written `exact u = ...`".into()
            }
            "dt" | "dx" | "n" | "N" | "nx" | "Nx" | "nt" | "Nt" => {
                "the grid and the step are options of the solver, not part of the text".into()
            }
            _ => of_field(&["0", "_0", "_init"])
                .map_or("remove it, or check the spelling where it was meant to be used".into(), |field| {
                    self.places_help(field)
                }),
        }
    }

    pub fn unknown_name(&self, name: &str, span: &Span, called: bool) -> Diagnostic {
        if let Some((message, help)) = self.refusal_by_name(name, called) {
            return Diagnostic::at(span.clone(), message).help(help);
        }
        let (kind, definition) =
            if called { ("function", format!("{name}(s) = ...")) } else { ("name", format!("{name} = ...")) };
        let help = match self.suggestion(name, called) {
            Some(suggestion) => format!("did you mean `{suggestion}`? Or define it: `{definition}`"),
            None if is_juxtaposed_product(name.split('_').next().unwrap_or(name)) => {
                format!("write a product with `*`, as in `{}*{}`", &name[..1], &name[1..])
            }
            None if self.lacks_underscore(name) => format!("a derivative is written `{}_{}`", &name[..1], &name[1..]),
            None if !name.is_ascii() => {
                format!("define it, as in `{definition}`; if this is not what you typed, save the file as UTF-8")
            }
            None if called => {
                let functions = FUNCTIONS[..FUNCTIONS.len() - 1].join(" ");
                format!(
                    "define it, or give it an equation `{name}_t = ...` if it is a field; the functions are {functions}"
                )
            }
            None => {
                format!("define it, as in `{name} = 1`; or, if it is a field, give it an equation `{name}_t = ...`")
            }
        };
        Diagnostic::at(span.clone(), format!("unknown {kind} `{name}`")).help(help)
    }

    fn refusal_by_name(&self, name: &str, called: bool) -> Option<(String, String)> {
        let unknown = format!("unknown name `{name}`");
        let (stem, suffix) = name.split_once('_').unwrap_or((name, ""));
        Some(match stem {
            "sum" => (unknown, "a sum is written `sum(sin(k*x)/k, k, 1, 20)`".into()),
            "table" | "interp" | "interp1" | "interp1d" | "Interpolation" if called => (
                format!("unknown function `{name}`"),
                "measured data are declared as `g = table(\"data.csv\")`, with the quotation marks, and read as `g(t)`"
                    .into(),
            ),
            _ if INTEGRALS.contains(&stem) => (
                "this spelling of integrals is not supported".into(),
                "write `integral(u, x)` for the whole range, or `integral(u, x, a, b)` for a part".into(),
            ),
            "i" | "j" | "I" | "im" | "conj" | "real" | "imag" if suffix.is_empty() => (
                format!("{unknown}: complex numbers need the line `i = sqrt(-1)`"),
                format!("add that line, with the name that you use for the unit; or define `{name}`"),
            ),
            "ix" | "iy" | "iz" | "it" if suffix.is_empty() && !self.defines("i") => {
                (unknown, format!("write `i*{}`, with the line `i = sqrt(-1)`; or define `{name}`", &name[1..]))
            }
            "inf" | "Inf" | "infty" | "infinity" | "Infinity" | "oo" => (
                "infinite ranges are not supported".into(),
                "cut the domain off where the solution is flat: `x in [-20, 20]`".into(),
            ),
            "e" | "E" if suffix.is_empty() => (
                unknown,
                format!("define it, as in `{name} = 1`; Euler's number is `exp(1)`, and a power of ten `1e-3`"),
            ),
            "at" | "for" | "on" | "when" | "with" | "else" | "otherwise" => {
                (unknown, format!("{}; piecewise data are `if(x < 0.5, a, b)`", self.places_help("u")))
            }
            "Piecewise" | "piecewise" => {
                (format!("unknown function `{name}`"), "piecewise data are written `if(x < 0.5, a, b)`".into())
            }
            "rand" | "randn" | "random" | "noise" if called => {
                ("random terms are not supported".into(), "random initial data can be read from a file".into())
            }
            "delta" | "DiracDelta" | "dirac" if called => (
                "the delta function is not supported".into(),
                "write a narrow pulse, such as `exp(-((x - 0.5)/0.01)^2)/(0.01*sqrt(pi))`".into(),
            ),
            "UnitStep" | "HeavisideTheta" => (unknown, "the step function is `Heaviside(x)`".into()),
            "Differential" | "gradient" if called => (unknown, "write derivatives as `u_x` and `(k*u_x)_x`".into()),
            "Rational" if called => (unknown, "write the fraction itself: `1/2` is exact".into()),
            "linspace" | "arange" => (unknown, format!("{RANGE_FORM}; the grid is the solver's")),
            "dirichlet" | "Dirichlet" | "neumann" | "Neumann" | "robin" | "Robin" => (unknown, self.places_help("u")),
            _ if self.field(stem).is_some() && matches!(suffix, "2x" | "x2") => {
                (unknown, format!("did you mean `{stem}_xx`?"))
            }
            "periodic" => (unknown, "write `periodic x` as a statement of its own".into()),
            "cole" | "Cole" | "colehopf" | "ColeHopf" => (unknown, "write `exact u = cole_hopf`".into()),
            "x" | "y" | "z" if suffix.is_empty() => {
                (unknown, format!("if it is a coordinate, give it a range: `{name} in [0, 1]`; there can be three"))
            }
            _ if self.field(stem).is_some()
                && !suffix.is_empty()
                && suffix.chars().all(|c| "xyzrnt".contains(c))
                && parse_suffix(suffix, &self.names.axes).is_none() =>
            {
                let missing = suffix.chars().find(|&c| c != 't' && !self.names.axes.contains(&c.to_string()));
                let example = format!("`{} in", missing.unwrap_or('x'));
                (format!("unknown derivative `{name}`"), self.variables_help().replace("`x in", &example))
            }
            _ => return None,
        })
    }

    fn is_known(&self, name: &str) -> bool {
        name == "pi"
            || self.defines(name)
            || split_suffix(name, &self.names.axes).is_some_and(|(stem, _)| self.field(stem).is_some())
    }

    fn suggestion(&self, name: &str, called: bool) -> Option<String> {
        let cuts = || name.char_indices().skip(1).take(40).map(|(at, _)| name.split_at(at));
        let as_derivative = |(field, suffix): (&str, &str)| {
            self.is_known(&format!("{field}_{suffix}")).then(|| format!("{field}_{suffix}"))
        };
        let as_product = |(first, second): (&str, &str)| match Builtin::named(first) {
            Some(_) if self.is_known(second) => Some(format!("{first}({second})")),
            _ if !self.is_known(first) => None,
            _ if self.is_known(second) || (called && Builtin::named(second).is_some()) => {
                Some(format!("{first}*{second}"))
            }
            _ => second.parse::<u8>().ok().filter(|power| *power > 1).map(|power| format!("{first}^{power}")),
        };
        // A short name is one letter from most fields, so that says nothing: `nu` is no typo for `u`.
        let fields = self.names.fields.iter().filter(|field| name.len() > 2 || field.eq_ignore_ascii_case(name));
        let own = self.defined.keys().chain(fields).map(String::as_str);
        let misspelt = || {
            nearest(
                name,
                own.clone()
                    .chain(FUNCTIONS.into_iter().filter(|_| (called || name.len() > 3) && !extends_a_function(name)))
                    .chain((!called).then_some("pi")),
            )
            .map(str::to_owned)
        };
        let misspelt_field = || {
            let (stem, suffix) = name.split_once('_')?;
            as_derivative((
                nearest(stem, self.names.fields.iter().map(String::as_str)).unwrap_or(stem),
                &suffix.to_lowercase(),
            ))
        };
        cuts().find_map(as_derivative).or_else(|| cuts().find_map(as_product)).or_else(misspelt_field).or_else(misspelt)
    }
}
