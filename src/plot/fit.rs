//! The picture of a fit: the readings with the model, and the residuals.

use std::collections::BTreeMap;
use std::path::Path;

use super::Labels;
use super::figure::{BLUE, Figure, GREY, Mark, Panel, Style, shade};
use crate::{Error, Fit, Reading, number};

/// With more curves than this, the readings are drawn against the model instead.
const MAX_CURVES: usize = 12;

const MAX_QUANTITIES: usize = 6;

/// Points along a curve of the model.
const SAMPLES: usize = 161;

/// A reading and its residual.
type Row<'a> = (&'a Reading, f64);

/// The time, and then the coordinates.
fn variables(reading: &Reading) -> Vec<f64> {
    [&[reading.t][..], &reading.at].concat()
}

/// The rows that differ in one variable only, in the order of the others.
fn curves<'a>(rows: &[Row<'a>], along: usize) -> Vec<Vec<Row<'a>>> {
    let mut curves = BTreeMap::<Vec<u64>, Vec<Row<'a>>>::new();
    for row in rows {
        let mut others = variables(row.0);
        others.remove(along);
        curves.entry(others.iter().map(|value| value.to_bits()).collect()).or_default().push(*row);
    }
    let mut curves: Vec<Vec<Row<'a>>> = curves.into_values().collect();
    let key = |curve: &[Row<'a>]| [&variables(curve[0].0)[..along], &variables(curve[0].0)[along + 1..]].concat();
    curves.sort_by(|a, b| key(a).partial_cmp(&key(b)).expect("the places are finite"));
    curves
}

impl Fit {
    /// Draws the readings with the model, and the residuals, in a `.png` or `.svg` file.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_labelled(path.as_ref(), &Labels::default())
    }

    pub(crate) fn plot_labelled(&self, path: &Path, labels: &Labels) -> Result<(), Error> {
        let mut quantities = BTreeMap::<&str, Vec<Row<'_>>>::new();
        for (reading, &residual) in self.readings().iter().zip(self.residuals()) {
            quantities.entry(&reading.name).or_default().push((reading, residual));
        }
        let rows = quantities.values().take(MAX_QUANTITIES).map(|rows| self.panels(rows)).collect::<Result<_, _>>()?;
        let value = |own: &crate::FittedParameter| {
            format!("{} = {} ± {}", own.name, number::rounded(own.value, 5), number::rounded(own.standard_error, 2))
        };
        let values: Vec<String> = self.parameters().iter().map(value).collect();
        Figure { caption: format!("{}; {}", values.join(", "), self.caption()), rows }.labelled(labels).save(path)
    }

    fn panels(&self, rows: &[Row<'_>]) -> Result<Vec<Panel>, Error> {
        let (name, description) = (rows[0].0.name.as_str(), self.problem().description()?);
        let axes = description.axes.iter().take(rows[0].0.at.len()).map(|axis| axis.name.as_str());
        let names: Vec<&str> = ["t"].into_iter().chain(axes).collect();
        let choices = (0..names.len()).map(|along| (along, curves(rows, along)));
        let fewest = choices.min_by_key(|(_, curves)| curves.len()).filter(|(_, curves)| curves.len() <= MAX_CURVES);
        let Some((along, curves)) = fewest else { return Ok(against_model(name, rows)) };

        let [low, high] = extent(rows.iter().map(|row| variables(row.0)[along]));
        let abscissae = number::linspace(low, high, SAMPLES);
        let moved = |reading: &Reading, to: f64| {
            let mut place = reading.clone();
            *(if along == 0 { &mut place.t } else { &mut place.at[along - 1] }) = to;
            place
        };
        let places: Vec<Reading> =
            curves.iter().flat_map(|curve| abscissae.iter().map(|&to| moved(curve[0].0, to))).collect();
        let model = self.model_at(&places)?;

        let (mut marks, mut residuals) = (Vec::new(), vec![Mark::new([[low, 0.0], [high, 0.0]], GREY, Style::Line)]);
        for (index, (curve, model)) in curves.iter().zip(model.chunks(SAMPLES)).enumerate() {
            let colour = shade(index, curves.len());
            let fixed = names.iter().zip(variables(curve[0].0)).enumerate().filter(|(variable, _)| *variable != along);
            let is_shown =
                |(variable, (_, value)): &(usize, (_, f64))| *variable > 0 || *value != 0.0 || curves.len() > 1;
            let label: Vec<String> =
                fixed.filter(is_shown).map(|(_, (name, value))| format!("{name} = {}", number::short(value))).collect();
            let line = Mark::curve(&abscissae, model, colour);
            let dots = |height: fn(&Row<'_>) -> f64| {
                Mark::new(curve.iter().map(|row| [variables(row.0)[along], height(row)]), colour, dot_style(rows))
            };
            marks.extend([
                dots(|row| row.0.value),
                if label.is_empty() { line } else { line.labelled(label.join(", ")) },
            ]);
            residuals.push(dots(|row| row.1));
        }
        Ok(vec![
            Panel::fitted(format!("{name}: readings and model"), [names[along], name], marks),
            Panel::fitted("residuals", [names[along], "reading − model"], residuals),
        ])
    }
}

fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    number::extent(values).unwrap_or_default().into()
}

fn dot_style(rows: &[Row<'_>]) -> Style {
    if rows.len() > 500 { Style::Specks } else { Style::Dots }
}

/// For readings that are scattered in time and place.
fn against_model(name: &str, rows: &[Row<'_>]) -> Vec<Panel> {
    let model = |(reading, residual): &Row<'_>| reading.value - residual;
    let ends = extent(rows.iter().map(model));
    let marks = |height: fn(&Row<'_>) -> f64, slope: f64| {
        let dots = Mark::new(rows.iter().map(|row| [model(row), height(row)]), BLUE, dot_style(rows));
        vec![Mark::new(ends.map(|end| [end, slope * end]), GREY, Style::Line), dots]
    };
    vec![
        Panel::fitted(
            format!("{name}: readings against the model"),
            ["model", "reading"],
            marks(|row| row.0.value, 1.0),
        ),
        Panel::fitted("residuals", ["model", "reading − model"], marks(|row| row.1, 0.0)),
    ]
}
