//! Derivatives of a solution by the constants of its problem.

use std::sync::Arc;

use burgers_core::{Initial, Instance, WarningCode};
use burgers_ir::Description;
use burgers_symbolic::model::Role;
use burgers_symbolic::sensitivity::with_sensitivities;
use burgers_symbolic::{Model, lower};

use crate::{Error, Problem, Warning, suggest};

/// A problem with the derivatives of its fields as further fields.
pub(crate) struct Sensitivities {
    pub constants: Vec<String>,
    pub description: Arc<Description>,
    model: Model,
}

impl Problem {
    /// Also solves for the derivative of each field and output by this constant, under names such as `du_dnu`.
    ///
    /// The equations, walls, data and ranges are differentiated exactly, and the derivatives get error estimates as
    /// the fields do.
    ///
    /// ```
    /// use burgers::{Problem, Solver};
    ///
    /// let decay = Problem::parse("k = 2; y_t = -k*y; y(0) = 1; t in [0, 1]")?.sensitivity("k")?;
    /// let slope = Solver::new().solve(&decay)?.probe("dy_dk", &[], 1.0)?;
    /// assert!((slope + (-2f64).exp()).abs() < 1e-5);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    ///
    /// # Errors
    /// There is no such constant, or it shifts a jump that the derivative cannot follow.
    pub fn sensitivity(self, constant: &str) -> Result<Self, Error> {
        let (mut constants, name) = (self.sensitivity_constants().to_vec(), self.constant_name(constant)?);
        if constants.contains(&name) {
            return Ok(self);
        }
        if let Some(own) = self.model()?.constants().iter().find(|own| own.name == name && own.role == Role::Shaping) {
            let nearby = self.clone().set(&name, own.value * (1.0 + 1e-6) + 1e-9);
            nearby
                .map_err(|error| error.within(&format!("`{name}` cannot change a little, so it has no sensitivity")))?;
        }
        constants.push(name);
        self.differentiated(constants)
    }

    /// With the sensitivities to these constants in place of any others.
    pub(crate) fn differentiated(mut self, constants: Vec<String>) -> Result<Self, Error> {
        if constants.is_empty() {
            return Ok(self);
        }
        let (model, before) = (self.model()?, self.description()?.clone());
        // The values that are set later are kept against the text's own description.
        self.sensitivities = None;
        self.description()?;
        let indices = constants.iter().map(|name| suggest::index_of(name, &model.names.constants, "constant"));
        let refusal = |errors: Vec<_>| Error::from_diagnostics(&errors, self.source());
        let model = with_sensitivities(&model, &indices.collect::<Result<Vec<_>, _>>()?);
        let model = model.map_err(|error| refusal(vec![error]))?;
        let description = Arc::new(lower(&model).map_err(refusal)?);
        self.sensitivities = Some(Arc::new(Sensitivities { constants, description, model }));
        self.move_initial_data(&before)?;
        Ok(self)
    }

    /// The name of a constant as the text spells it.
    pub(crate) fn constant_name(&self, typed: &str) -> Result<String, Error> {
        let name = burgers_grammar::plain_name(typed).unwrap_or_else(|| typed.to_owned());
        let known: Vec<String> = self.parameters()?.into_iter().map(|(name, _)| name).collect();
        suggest::index_of(&name, &known, "constant").map(|_| name)
    }

    pub(crate) fn sensitivity_constants(&self) -> &[String] {
        self.sensitivities.as_ref().map_or(&[], |own| &own.constants)
    }

    /// A shock that a constant shifts has a delta function for its derivative.
    pub(crate) fn sensitivity_warning(&self, numerical: &[burgers_core::Warning]) -> Option<Warning> {
        let constants = &self.sensitivities.as_ref()?.constants;
        numerical.iter().any(|warning| warning.code == WarningCode::Shock).then(|| {
            let message = format!(
                "a shock that moves with {} has no finite derivative, so the sensitivities hold only away from it",
                constants.join(" or ")
            );
            Warning::new("sensitivity-at-shock", message)
        })
    }
}

fn position(description: &Description, name: &str) -> Option<usize> {
    description.fields.iter().position(|field| field.name == name)
}

impl Sensitivities {
    /// Initial data from outside the text hold no constant, whatever the formula that they replace does.
    pub(crate) fn follow_outside_data(&self, instance: &mut Instance) -> Result<(), Error> {
        let names = &self.model.names;
        for (own, suffix) in self.model.sensitivities.iter().flat_map(|own| [(own, ""), (own, "_t")]) {
            let index = |field: usize| position(&self.description, &format!("{}{suffix}", names.fields[field]));
            let Some((of, field)) = index(own.of).zip(index(own.field)) else { continue };
            if instance.initial[of].is_none() || instance.initial[field].is_some() {
                continue;
            }
            if own.moves {
                let message = format!(
                    "`{}` moves a wall, a jump or the start, so its sensitivity needs the initial data as a formula",
                    names.constants[own.by]
                );
                return Err(Error::refused(message, "write them in the text, or take differences of a sweep"));
            }
            instance.initial[field] = Some(Initial::Function(Arc::new(|_| 0.0)));
        }
        Ok(())
    }
}
