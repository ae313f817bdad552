//! Sweeps, the arguments of tables and pictures, and the files of ensembles.

use std::path::PathBuf;

use burgers::{__private, TableFormat};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::solution::Solution;

pub fn borrowed(points: &[Vec<f64>]) -> Vec<&[f64]> {
    points.iter().map(Vec::as_slice).collect()
}

pub fn table_format(name: &str) -> PyResult<TableFormat> {
    match name {
        "text" => Ok(TableFormat::Text),
        "markdown" => Ok(TableFormat::Markdown),
        "latex" => Ok(TableFormat::Latex),
        "csv" => Ok(TableFormat::Csv),
        _ => Err(__private::refusal(&format!("unknown format `{name}`"), "use text, markdown, latex or csv")),
    }
    .or_raise()
}

#[pyclass(frozen, module = "burgers._native")]
pub struct Sweep(pub burgers::Sweep);

#[pymethods]
impl Sweep {
    /// Each run's solution, complete or not.
    fn solutions(&self) -> Vec<Option<Solution>> {
        let stored = |run: &burgers::SweepRun| run.result().map_or_else(burgers::Error::partial, Some).cloned();
        self.0.runs().iter().map(|run| stored(run).map(Solution)).collect()
    }

    fn to_json(&self) -> String {
        self.0.to_json(&[])
    }

    fn table(&self, py: Python<'_>, format: &str, points: Vec<Vec<f64>>) -> PyResult<String> {
        table_format(format).map(|format| py.detach(|| self.0.table(format, &borrowed(&points))))
    }

    fn probe_table(&self, py: Python<'_>, format: &str, points: Vec<Vec<f64>>) -> PyResult<String> {
        table_format(format).map(|format| py.detach(|| self.0.probe_table(format, &borrowed(&points))))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).or_raise()
    }

    fn plot(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.plot(path)).or_raise()
    }
}

/// The arrays are in C order. The GIL is kept, so that no other thread changes them.
#[pyfunction]
pub fn save_ensemble(
    path: PathBuf,
    meta: &str,
    members: PyReadonlyArray1<'_, u64>,
    arrays: Vec<(String, PyReadonlyArrayDyn<'_, f64>)>,
) -> PyResult<()> {
    let entries = arrays.iter().map(|(name, array)| Ok((name.as_str(), array.shape().to_vec(), array.as_slice()?)));
    __private::save_ensemble(&path, meta, members.as_slice()?, &entries.collect::<PyResult<Vec<_>>>()?).or_raise()
}

type Contents<'py> = (String, Bound<'py, PyArray1<u64>>, Vec<(String, Bound<'py, PyArray1<f64>>)>);

/// The arrays come flat.
#[pyfunction]
pub fn load_ensemble(py: Python<'_>, path: PathBuf) -> PyResult<Contents<'_>> {
    let (meta, members, arrays) = py.detach(|| __private::load_ensemble(&path)).or_raise()?;
    let arrays = arrays.into_iter().map(|(name, values)| (name, PyArray1::from_vec(py, values)));
    Ok((meta, PyArray1::from_vec(py, members), arrays.collect()))
}
