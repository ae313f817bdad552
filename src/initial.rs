//! Initial data from outside the problem's text.

use std::path::Path;
use std::sync::Arc;

use burgers_core::Initial;

use crate::files::initial::{self, Grid, Wanted};
use crate::{Error, Problem, Warning, number, suggest};

/// Each of these replaces what the text says of a field at the start. The velocity of a field `u` that is second
/// order in time is called `u_t`.
impl Problem {
    /// Initial data as a function of the coordinates.
    pub fn initial_fn(self, field: &str, data: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Result<Self, Error> {
        self.with_initial(field, Initial::Function(Arc::new(data)))
    }

    /// Initial data at the uniform nodes of the domain, walls included. A periodic axis omits its last node.
    ///
    /// `shape` has the number of nodes in each direction, and the last index of `values` runs fastest. The
    /// data are interpolated when the solver uses another grid.
    pub fn initial_values(self, field: &str, shape: &[usize], values: &[f64]) -> Result<Self, Error> {
        self.with_grid(field, Grid::uniform(shape.to_vec(), values.to_vec()))
    }

    /// Initial data from a CSV file, an NPY or NPZ file, or a stored result.
    pub fn initial_file(self, field: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        let index = self.field_index(field)?;
        let instance = self.instance()?;
        let description = &instance.description;
        let wanted = Wanted {
            field: field.to_owned(),
            fields: description.fields.iter().map(|field| field.name.clone()).collect(),
            axes: description.axes.iter().map(|axis| axis.name.clone()).collect(),
            start: description.time.ends.constants(&instance.parameters)[0],
            end: description.axes.first().map_or(0.0, |axis| axis.interval.ends.constants(&instance.parameters)[1]),
        };
        let mut grid = initial::read(path.as_ref(), &wanted)?;
        let name = format!("`{}`", path.as_ref().display());
        let doubt = grid.doubt.take().map(|doubt| (index, Warning::new("ambiguous-file", format!("{name}: {doubt}"))));
        let mut problem = self.with_grid(field, grid).map_err(|error| error.within(&name))?;
        problem.initial_doubts.extend(doubt);
        Ok(problem)
    }

    fn with_grid(self, field: &str, Grid { shape, coordinates, values, elements, .. }: Grid) -> Result<Self, Error> {
        let refuse =
            |fault: String, cure: &str| Err(Error::refused(format!("the initial data of `{field}` {fault}"), cure));
        let axes = self.description()?.axes.len();
        if shape.len() != axes {
            let fault = format!("have {} dimension(s), but the problem has {axes}", shape.len());
            return refuse(fault, "give one dimension per coordinate");
        }
        if shape.iter().try_fold(1, |count: usize, &length| count.checked_mul(length)) != Some(values.len()) {
            return refuse(format!("have {} values, but the shape {shape:?}", values.len()), "give one value per node");
        }
        if shape.iter().any(|&length| length < 2) {
            return refuse("have fewer than 2 nodes in a direction".to_owned(), "give values across the whole domain");
        }
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            return refuse(format!("hold {} at index {index}", values[index]), "give finite values only");
        }
        self.with_initial(
            field,
            Initial::Table { shape, coordinates, values: values.into(), elements: elements.map(Arc::new) },
        )
    }

    fn with_initial(mut self, field: &str, data: Initial) -> Result<Self, Error> {
        let index = self.field_index(field)?;
        self.initial.insert(index, data);
        self.initial_doubts.remove(&index);
        Ok(self)
    }

    fn field_index(&self, name: &str) -> Result<usize, Error> {
        let names: Vec<String> = self.description()?.fields.iter().map(|field| field.name.clone()).collect();
        suggest::index_of(name, &names, "field")
    }

    /// Files that have a second reading, and periods that repeat their end: an easy slip, which shifts every node.
    pub(crate) fn initial_data_warnings(&self) -> Vec<Warning> {
        let Ok(description) = self.description() else { return Vec::new() };
        let mut warnings: Vec<Warning> = self.initial_doubts.values().cloned().collect();
        for (&field, data) in &self.initial {
            let Initial::Table { shape, coordinates: None, values, .. } = data else { continue };
            for (index, axis) in description.axes.iter().enumerate() {
                if axis.walls.is_none() && repeats_first_node(shape, values, index) {
                    let (field, axis) = (&description.fields[field].name, &axis.name);
                    let message = format!(
                        "the initial data of `{field}` end in {axis} as they begin, but a periodic axis omits its last \
                         node: if the last value stands at the end of the period, drop it"
                    );
                    warnings.push(Warning::new("periodic-end-repeated", message));
                }
            }
        }
        warnings
    }
}

/// Whether the first and last nodes along `axis` hold the same values, though their neighbours do not.
fn repeats_first_node(shape: &[usize], values: &[f64], axis: usize) -> bool {
    let (length, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
    let gap = |node: usize| {
        let firsts = (0..values.len()).filter(|index| (index / stride).is_multiple_of(length));
        firsts.map(|index| (values[index + node * stride] - values[index]).abs()).fold(0.0, f64::max)
    };
    let range = number::extent(values.iter().copied()).map_or(0.0, |(low, high)| high - low);
    gap(1) > 1e-6 * range && gap(length - 1) < 1e-6 * gap(1)
}
