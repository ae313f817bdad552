//! The outputs and the events of a result, by name.

use crate::analysis::Analysis;
use crate::auto::first_covered;
use crate::run::readings::Readings;
use crate::space::samples::Samples;

/// An output at the output times, or the times of an event.
#[derive(Clone, Debug, PartialEq)]
pub struct Reported {
    pub name: String,
    /// Empty for a derived field, which is among the samples.
    pub values: Vec<f64>,
    /// A bound on the error of each; `None` if no runs were compared.
    pub error: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reports {
    pub outputs: Vec<Reported>,
    pub derived_fields: Vec<Reported>,
    /// All the stops are one.
    pub events: Vec<Reported>,
    /// The first output time that the bounds on the outputs cover.
    pub first_covered: usize,
    /// How many of the first outputs are unknowns of time alone.
    pub unknowns: usize,
}

/// Appends the derived fields to `samples`.
pub(super) fn gather(analysis: &Analysis<'_>, readings: Readings, samples: &mut Samples) -> Reports {
    let (described, mut reports) = (&analysis.instance.description.reports, Reports::default());
    let Readings { scalars, derived, events, errors, .. } = readings;
    samples.append_fields(derived);
    let mut errors = errors.into_iter();
    for (output, mut values) in described.outputs.iter().zip(scalars) {
        values.truncate(samples.times.len());
        let list = if output.is_field { &mut reports.derived_fields } else { &mut reports.outputs };
        list.push(Reported { name: output.name.clone(), values, error: errors.next() });
    }
    for (event, found) in described.events.iter().zip(events) {
        let own = Reported { name: event.name.clone(), values: found.times, error: errors.next() };
        match reports.events.iter_mut().find(|known| known.name == own.name) {
            Some(known) if known.values.is_empty() => *known = own,
            Some(_) => {}
            None => reports.events.push(own),
        }
    }
    let is_unknown =
        |output: &&Reported| analysis.instance.description.fields.iter().any(|field| field.name == output.name);
    reports.unknowns = reports.outputs.iter().take_while(is_unknown).count();
    reports.first_covered = if described.outputs.is_empty() { 0 } else { first_covered(analysis, &samples.times) };
    reports
}
