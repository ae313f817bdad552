//! What a sweep varies: the problem's constants, and the options of the method.

use crate::{Error, Problem, Solver, number, points, suggest};

/// By their names on the command line.
const OPTIONS: &[&str] = &["space", "time", "mesh", "n", "intervals", "dt", "tol", "order", "accuracy"];

/// One name with its values.
pub(crate) struct Variation {
    pub name: String,
    values: Values,
}

enum Values {
    OfConstant(Vec<f64>),
    OfOption(Vec<String>),
}

/// The values of one run.
#[derive(Clone, Debug, Default)]
pub(super) struct Combination {
    pub options: Vec<(String, String)>,
    pub parameters: Vec<(String, f64)>,
}

#[cfg(feature = "cli")]
pub(crate) fn is_option(name: &str) -> bool {
    OPTIONS.contains(&name)
}

impl Variation {
    pub(super) fn of_constant(name: &str, values: &[f64]) -> Self {
        Self { name: name.to_owned(), values: Values::OfConstant(values.to_vec()) }
    }

    /// A name that the text defines keeps its meaning, so a problem with its own `n` varies the grid as `intervals`.
    pub(crate) fn parse(
        solver: &Solver,
        problem: &Problem,
        name: &str,
        texts: &[impl AsRef<str>],
    ) -> Result<Self, Error> {
        let (model, texts) = (problem.model()?, texts.iter().map(|text| text.as_ref().trim()));
        let constants = || model.constants().iter().map(|constant| constant.name.as_str());
        let variables = model.names.fields.iter().chain(&model.names.axes).map(String::as_str);
        let is_defined = constants().chain(variables).any(|own| own == name);
        if is_defined || !OPTIONS.contains(&name) {
            let values: Vec<f64> = texts.map(points::number).collect::<Result<_, _>>().map_err(|why| {
                let cure = match is_defined {
                    true => format!("`{name}` is a name of the problem, so list numbers for it, as in {name}=0.01,0.1,1, or give a range first:step:last, as in {name}=0:0.25:1"),
                    false => suggest::cure(name, "names that can vary", constants().chain(OPTIONS.iter().copied())),
                };
                Error::refused(format!("cannot vary `{name}`: {why}"), cure)
            })?;
            return Ok(Self::of_constant(name, &values));
        }
        let mut trial = solver.clone();
        for text in texts.clone() {
            trial.request = solver.request.clone();
            if trial.replace_option(name, text)? {
                return Err(Error::refused(format!("`{name}` is both set and varied"), "only vary it"));
            }
        }
        Ok(Self { name: name.to_owned(), values: Values::OfOption(texts.map(str::to_owned).collect()) })
    }

    pub(super) fn len(&self) -> usize {
        match &self.values {
            Values::OfConstant(values) => values.len(),
            Values::OfOption(values) => values.len(),
        }
    }

    pub(super) fn is_of_option(&self) -> bool {
        matches!(self.values, Values::OfOption(_))
    }

    /// Whether the two set the same thing.
    pub(super) fn repeats(&self, other: &Self) -> bool {
        let is_grid = |it: &Self| matches!((&it.values, &it.name[..]), (Values::OfOption(_), "n" | "intervals"));
        self.name == other.name || (is_grid(self) && is_grid(other))
    }
}

impl std::fmt::Display for Variation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.values {
            Values::OfConstant(values) => write!(f, "{} = {}", self.name, number::list(values)),
            Values::OfOption(values) => write!(f, "{} = {}", self.name, values.join(", ")),
        }
    }
}

impl Combination {
    /// The last name varies fastest.
    pub(super) fn at(vary: &[Variation], index: usize) -> Self {
        let mut combination = Self::default();
        for (position, variation) in vary.iter().enumerate() {
            let stride: usize = vary[position + 1..].iter().map(Variation::len).product();
            let (name, index) = (variation.name.clone(), index / stride % variation.len());
            match &variation.values {
                Values::OfConstant(values) => combination.parameters.push((name, values[index])),
                Values::OfOption(values) => combination.options.push((name, values[index].clone())),
            }
        }
        combination
    }

    pub(super) fn problem(&self, base: &Problem) -> Result<Problem, Error> {
        self.parameters.iter().try_fold(base.clone(), |problem, (name, value)| problem.set(name, *value))
    }

    pub(super) fn solver(&self, base: &Solver) -> Result<Solver, Error> {
        let mut solver = base.clone();
        self.options.iter().try_for_each(|(name, text)| solver.replace_option(name, text).map(drop))?;
        Ok(solver)
    }
}

impl Solver {
    /// Sets one of [`OPTIONS`], and tells whether it was set before.
    fn replace_option(&mut self, name: &str, text: &str) -> Result<bool, Error> {
        fn put<T>(slot: &mut Option<T>, value: Option<T>) -> bool {
            std::mem::replace(slot, value).is_some()
        }
        let refuse = |cure: &str| Error::refused(format!("`{name}` cannot be `{text}`"), cure);
        let real = || points::number(text).map_err(|_| refuse("list numbers"));
        let request = &mut self.request;
        Ok(match name {
            "space" => put(&mut request.space, text.parse::<crate::Space>()?.named()),
            "time" => put(&mut request.time, text.parse::<crate::Time>()?.named()),
            "mesh" => put(&mut request.mesh, text.parse::<crate::Mesh>()?.named()),
            "n" | "intervals" => put(&mut request.intervals, Some(text.parse::<crate::Intervals>()?.0)),
            "order" => put(&mut request.order, Some(text.parse().map_err(|_| refuse("list whole numbers"))?)),
            "dt" => put(&mut request.dt, Some(real()?)),
            "tol" => put(&mut request.tolerance, Some(real()?)),
            "accuracy" => put(&mut request.accuracy, Some(real()?)),
            _ => unreachable!("`{name}` is among the options"),
        })
    }
}
