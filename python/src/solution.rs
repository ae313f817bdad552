//! The result of one run.

use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::errors::{Cautions, OrRaise, cautions};
use crate::reports::{borrowed, table_format};

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The name of an output or an event, its values or times, and their estimate.
type Reported<'py> = (String, Array<'py>, Option<f64>);

#[pyclass(frozen, module = "burgers._native")]
pub struct Solution(pub burgers::Solution);

#[pymethods]
impl Solution {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| burgers::Solution::load(path)).map(Self).or_raise()
    }

    #[staticmethod]
    fn from_npz(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        py.detach(|| burgers::Solution::from_npz(bytes)).map(Self).or_raise()
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).or_raise()
    }

    fn to_npz(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        // With the exact values, in a growing buffer, and once more in Python.
        self.check_copies(6 * self.0.fields().len())?;
        Ok(py.detach(|| self.0.to_npz()))
    }

    fn to_json(&self) -> String {
        self.0.to_json(&[])
    }

    /// The same, with the key `probes` for points that must be in the domain.
    fn probes(&self, py: Python<'_>, points: Vec<Vec<f64>>) -> PyResult<String> {
        self.at_points(py, &points, |points| self.0.to_json(points))
    }

    fn table(&self, py: Python<'_>, format: &str, points: Vec<Vec<f64>>) -> PyResult<String> {
        let format = table_format(format)?;
        self.at_points(py, &points, |points| self.0.table(format, points))
    }

    fn probe_table(&self, py: Python<'_>, format: &str, points: Vec<Vec<f64>>) -> PyResult<String> {
        let format = table_format(format)?;
        self.at_points(py, &points, |points| self.0.probe_table(format, points))
    }

    #[expect(clippy::too_many_arguments, reason = "they are the keywords of the Python method")]
    fn plot_as(
        &self,
        py: Python<'_>,
        path: PathBuf,
        picture: &str,
        markers: &str,
        probes: Vec<Vec<f64>>,
        own_colours: bool,
        slice: Option<(String, f64)>,
        xlabel: Option<String>,
        ylabel: Option<String>,
    ) -> PyResult<()> {
        let options = burgers::PlotOptions::new(picture.parse().or_raise()?).markers(markers.parse().or_raise()?);
        let options = probes.iter().fold(options.own_colours(own_colours), |options, at| options.probe(at));
        let options = slice.iter().fold(options, |options, (name, value)| options.slice(name, *value));
        let options = xlabel.iter().fold(options, |options, label| options.xlabel(label));
        let options = ylabel.iter().fold(options, |options, label| options.ylabel(label));
        py.detach(|| self.0.plot_as(path, options)).or_raise()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn method(&self) -> String {
        self.0.method().to_string()
    }

    fn fields(&self) -> &[String] {
        self.0.fields()
    }

    fn coordinates(&self) -> &[String] {
        self.0.coordinates()
    }

    fn shape(&self) -> Vec<usize> {
        self.0.shape()
    }

    fn times<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_slice(py, self.0.times())
    }

    fn nodes<'py>(&self, py: Python<'py>, coordinate: &str) -> PyResult<Array<'py>> {
        Ok(PyArray1::from_slice(py, self.0.nodes(coordinate).or_raise()?))
    }

    fn values<'py>(&self, py: Python<'py>, field: &str) -> PyResult<Array<'py>> {
        self.check_copies(1)?;
        Ok(PyArray1::from_slice(py, self.0.values(field).or_raise()?))
    }

    fn values_at<'py>(&self, py: Python<'py>, field: &str, t: f64) -> PyResult<Array<'py>> {
        Ok(PyArray1::from_slice(py, self.0.values_at(field, t).or_raise()?))
    }

    fn resample<'py>(&self, py: Python<'py>, field: &str, nodes: Vec<Vec<f64>>) -> PyResult<Array<'py>> {
        let nodes: Vec<&[f64]> = nodes.iter().map(Vec::as_slice).collect();
        Ok(PyArray1::from_vec(py, py.detach(|| self.0.resample(field, &nodes)).or_raise()?))
    }

    /// By time, then by point.
    fn probe<'py>(&self, py: Python<'py>, field: &str, points: Vec<Vec<f64>>, times: Vec<f64>) -> PyResult<Array<'py>> {
        let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        Ok(PyArray1::from_vec(py, py.detach(|| self.0.probe_many(field, &points, &times)).or_raise()?))
    }

    fn outputs<'py>(&self, py: Python<'py>) -> Vec<Reported<'py>> {
        let outputs = self.0.outputs().iter();
        outputs.map(|own| (own.name.clone(), PyArray1::from_slice(py, &own.values), own.error_estimate)).collect()
    }

    fn events<'py>(&self, py: Python<'py>) -> Vec<Reported<'py>> {
        let events = self.0.events().iter();
        events.map(|own| (own.name.clone(), PyArray1::from_slice(py, &own.times), own.error_estimate)).collect()
    }

    /// The error, its norm, and whether the accuracy was met.
    fn estimate(&self) -> Option<(f64, String, Option<bool>)> {
        self.0.estimate().map(|estimate| (estimate.error, estimate.norm.to_string(), estimate.accuracy_met))
    }

    fn stability(&self) -> (Option<bool>, Option<f64>, Option<f64>) {
        (self.0.is_stable(), self.0.growth_rate(), self.0.growth_rate_estimate())
    }

    fn time_name(&self) -> &str {
        self.0.time_name()
    }

    fn is_steady(&self) -> bool {
        self.0.method().steady
    }

    fn trusted_until(&self) -> Option<f64> {
        self.0.estimate()?.trusted_until
    }

    fn reached(&self) -> f64 {
        self.0.reached()
    }

    fn failure(&self) -> Option<&str> {
        self.0.failure()
    }

    fn warnings(&self) -> Cautions {
        cautions(self.0.warnings())
    }

    /// The text, the definitions that override it, and the problem that holds its tables.
    #[expect(clippy::type_complexity, reason = "Python unpacks it at once")]
    fn origin(&self) -> PyResult<(String, Vec<(String, String)>, crate::problem::Problem)> {
        let problem = self.0.problem().or_raise()?;
        Ok((problem.source().to_owned(), problem.settings(), crate::problem::Problem(problem)))
    }
}

impl Solution {
    /// Refuses to copy a field this many times if the memory is short.
    fn check_copies(&self, copies: usize) -> PyResult<()> {
        let bytes = 8.0 * (copies * self.0.shape().iter().product::<usize>()) as f64;
        burgers::__private::check_memory(bytes, "a copy of the result", "`save` it, which takes none").or_raise()
    }

    /// Refuses a point outside the domain, which a report would leave blank.
    fn at_points(
        &self,
        py: Python<'_>,
        points: &[Vec<f64>],
        report: impl FnOnce(&[&[f64]]) -> String + Send,
    ) -> PyResult<String> {
        if let Some(&t) = self.0.times().first() {
            points.iter().try_for_each(|at| self.0.probe(&self.0.fields()[0], at, t).map(drop)).or_raise()?;
        }
        Ok(py.detach(|| report(&borrowed(points))))
    }
}
