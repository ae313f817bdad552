//! The members of an ensemble on one grid.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::stored_part;
use crate::json::Status;
use crate::{Error, Solution, Warning, suggest};

/// Many solutions of one problem on a common grid, as one array for each field. It is Python's `Ensemble`, and each
/// opens the other's files.
///
/// ```
/// use burgers::{Ensemble, Problem, Solver};
///
/// let heat = Problem::parse("k = 1; u_t = k*u_xx; x in [0, 2*pi]; periodic x; t in [0, 1]; u(x, 0) = cos(x)")?;
/// let members = Solver::new().ensemble(3, |k| heat.clone().set("k", 1.0 + k as f64))?;
/// let ensemble = Ensemble::gather(&members, &[&[0.0, 1.0]])?;
/// assert_eq!((ensemble.shape(), ensemble.parameter("k")?), (vec![3, 1, 2], &[1.0, 2.0, 3.0][..]));
/// # Ok::<(), burgers::Error>(())
/// ```
#[derive(Clone)]
pub struct Ensemble {
    /// The text, its shared settings, and whatever else a file said of its origin.
    pub(super) origin: Value,
    pub(super) members: Vec<u64>,
    pub(super) times: Vec<f64>,
    pub(super) nodes: Columns,
    pub(super) fields: Columns,
    /// By member and time; and the first time of each event, by member.
    pub(super) outputs: Columns,
    pub(super) events: Columns,
    pub(super) parameters: Columns,
    /// The exit code of each member.
    pub(super) status: Vec<f64>,
    pub(super) reached: Vec<f64>,
    pub(super) error_estimates: Vec<f64>,
    pub(super) failures: BTreeMap<u64, String>,
    pub(super) warnings: Vec<Warning>,
}

/// Arrays by name.
#[derive(Clone)]
pub(super) struct Columns {
    pub names: Vec<String>,
    pub arrays: Vec<Vec<f64>>,
}

impl Columns {
    pub(super) fn new<E>(names: Vec<String>, array: impl FnMut(&String) -> Result<Vec<f64>, E>) -> Result<Self, E> {
        Ok(Self { arrays: names.iter().map(array).collect::<Result<_, _>>()?, names })
    }

    fn get(&self, name: &str, noun: &str) -> Result<&[f64], Error> {
        Ok(&self.arrays[suggest::index_of(name, &self.names, noun)?])
    }
}

impl Ensemble {
    /// Interpolates what [`Solver::ensemble`](crate::Solver::ensemble) gave onto `nodes`, which has a list for each
    /// coordinate. A member has NaN at the times that it did not reach.
    ///
    /// # Errors
    /// No member has a result, the members differ in their text or output times, or the nodes do not fit a domain.
    pub fn gather(members: &[Result<Solution, Error>], nodes: &[&[f64]]) -> Result<Self, Error> {
        let solutions = || members.iter().filter_map(stored_part);
        let longest = solutions().max_by_key(|solution| solution.shared_times().len());
        let longest = longest.ok_or_else(|| Error::failed("no member of the ensemble has a result"))?;
        if !solutions()
            .all(|it| it.source() == longest.source() && longest.shared_times().starts_with(it.shared_times()))
        {
            return Err(Error::refused("the members differ in their text or in their output times", "save each alone"));
        }
        longest.check_grid(nodes, members.len() * longest.fields().len())?;
        let points: usize = nodes.iter().map(|list| list.len()).product();
        // The time of a stop is each member's own, so its values there are left out.
        let stacked = |points: usize, of: &dyn Fn(&Solution) -> Result<Vec<f64>, Error>| {
            let size = longest.shared_times().len() * points;
            let mut values = Vec::with_capacity(members.len() * size);
            for (index, member) in members.iter().enumerate() {
                if let Some(solution) = stored_part(member) {
                    values.extend(&of(solution)?[..solution.shared_times().len() * points]);
                }
                values.resize((index + 1) * size, f64::NAN);
            }
            Ok(values)
        };
        let field = |name: &String| stacked(points, &|solution| solution.resample(name, nodes));
        let output = |name: &String| stacked(1, &|solution| Ok(solution.output(name)?.values.clone()));
        let figure = |of: &dyn Fn(&Solution) -> Option<f64>| -> Vec<f64> {
            members.iter().map(|member| stored_part(member).and_then(of).unwrap_or(f64::NAN)).collect()
        };
        let varied = varied_settings(members, longest);
        let mut origin = longest.provenance();
        if let Some(settings) = origin["set"].as_object_mut() {
            settings.retain(|name, _| !varied.contains(name));
        }
        let failures =
            (0..).zip(members).filter_map(|(index, member)| Some((index, member.as_ref().err()?.to_string())));
        let mut codes = BTreeSet::new();
        let warnings = solutions().flat_map(Solution::warnings).filter(|warning| codes.insert(&warning.code));
        Ok(Self {
            origin: json!({ "problem": origin["problem"], "set": origin["set"] }),
            members: (0..members.len() as u64).collect(),
            times: longest.shared_times().to_vec(),
            nodes: Columns {
                names: longest.coordinates().to_vec(),
                arrays: nodes.iter().map(|it| it.to_vec()).collect(),
            },
            fields: Columns::new(longest.fields().to_vec(), field)?,
            outputs: Columns::new(longest.outputs().iter().map(|own| own.name.clone()).collect(), output)?,
            events: Columns::new::<Error>(longest.events().iter().map(|own| own.name.clone()).collect(), |name| {
                Ok(figure(&|solution| solution.event(name).ok()?.times.first().copied()))
            })?,
            parameters: Columns::new::<Error>(varied, |name| Ok(figure(&|solution| constant(solution, name))))?,
            status: members
                .iter()
                .map(|it| f64::from(it.as_ref().map_or_else(Status::of, |_| Status::Ok) as u8))
                .collect(),
            reached: figure(&|solution| Some(solution.reached())),
            error_estimates: figure(&|solution| Some(solution.estimate()?.error)),
            failures: failures.collect(),
            warnings: warnings.cloned().collect(),
        })
    }

    /// The number of each member.
    pub fn members(&self) -> &[u64] {
        &self.members
    }

    /// The names of the fields.
    pub fn fields(&self) -> &[String] {
        &self.fields.names
    }

    /// The names of the space coordinates.
    pub fn coordinates(&self) -> &[String] {
        &self.nodes.names
    }

    /// The names of the constants that differ between members.
    pub fn parameters(&self) -> &[String] {
        &self.parameters.names
    }

    /// The output times.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The common nodes along a coordinate.
    pub fn nodes(&self, coordinate: &str) -> Result<&[f64], Error> {
        self.nodes.get(coordinate, "coordinate")
    }

    /// The number of members, of output times, then of nodes along each coordinate.
    pub fn shape(&self) -> Vec<usize> {
        [self.members.len(), self.times.len()].into_iter().chain(self.nodes.arrays.iter().map(Vec::len)).collect()
    }

    /// A field of all members. The last index of [`shape`](Self::shape) runs fastest.
    pub fn values(&self, field: &str) -> Result<&[f64], Error> {
        self.fields.get(field, "field")
    }

    /// An output that holds no coordinate, by member and then by time.
    pub fn output(&self, name: &str) -> Result<&[f64], Error> {
        self.outputs.get(name, "output")
    }

    /// The first time of an event in each member; NaN where it did not happen.
    pub fn event(&self, name: &str) -> Result<&[f64], Error> {
        self.events.get(name, "event")
    }

    /// Each member's value of one of the [`parameters`](Self::parameters).
    pub fn parameter(&self, name: &str) -> Result<&[f64], Error> {
        self.parameters.get(name, "parameter")
    }

    /// The time up to which each member got.
    pub fn reached(&self) -> &[f64] {
        &self.reached
    }

    /// How wrong each member can be; NaN where there is no estimate.
    pub fn error_estimate(&self) -> &[f64] {
        &self.error_estimates
    }

    /// By number, why a member is not complete.
    pub fn failures(&self) -> &BTreeMap<u64, String> {
        &self.failures
    }

    /// The first warning of each kind.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl std::fmt::Debug for Ensemble {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ensemble").field("fields", &self.fields()).field("shape", &self.shape()).finish_non_exhaustive()
    }
}

/// The constants that some member sets otherwise than `reference` does.
fn varied_settings(members: &[Result<Solution, Error>], reference: &Solution) -> Vec<String> {
    let solutions = || members.iter().filter_map(stored_part);
    let named: BTreeSet<&String> = solutions().flat_map(Solution::settings).map(|(name, _)| name).collect();
    let varies = |name: &&String| solutions().any(|solution| setting(solution, name) != setting(reference, name));
    named.into_iter().filter(varies).cloned().collect()
}

fn setting<'a>(solution: &'a Solution, name: &str) -> Option<&'a str> {
    solution.settings().iter().rfind(|(other, _)| other == name).map(|(_, text)| text.as_str())
}

/// The text is parsed again only for a value that is not a plain number among the settings.
fn constant(solution: &Solution, name: &str) -> Option<f64> {
    let parsed = || solution.problem().ok()?.parameters().ok()?.into_iter().find(|(other, _)| other == name);
    setting(solution, name).and_then(|text| text.parse().ok()).or_else(|| Some(parsed()?.1))
}
