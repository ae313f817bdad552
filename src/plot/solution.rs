//! Pictures of a solution.

use std::collections::BTreeMap;
use std::path::Path;

use super::figure::{BLUE, FRAME, Figure, Mark, Panel, Raster, Style, shade, viridis};
use super::scale::Scale;
use crate::{Error, Solution, number};

/// More rows would make a picture too large to open.
pub(super) const MAX_FIELDS: usize = 6;

/// Fewer output times make a map of stripes.
const TIMES_FOR_A_MAP: usize = 12;

/// More times than rows of pixels add nothing to the paths of the edges.
const EDGE_TIMES: usize = 400;

/// What a picture of a [`Solution`] shows, in one row for each field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Picture {
    /// The others side by side, as far as the solution has what they need.
    #[default]
    Overview,
    /// Curves at the output times. In two dimensions, the field at up to three of them; for an ODE, its course.
    Profiles,
    /// The field in colour over space and time; in two dimensions, over the rectangle at the last output time.
    Map,
    /// The error against `exact`.
    Error,
    /// The edges of the [elements](crate::Space::Elements) at the output times, in one panel for all fields.
    Edges,
}

impl Picture {
    pub(crate) fn check(self, axes: usize, has_exact: bool) -> Result<(), Error> {
        match self {
            Self::Error if !has_exact => Err(Error::refused("there is no error to draw", "add a line `exact u = ...`")),
            Self::Map if axes == 0 => Err(Error::refused("an ODE has no space to map", "draw its profiles")),
            Self::Edges if axes != 1 => Err(no_edges()),
            _ => Ok(()),
        }
    }
}

fn no_edges() -> Error {
    Error::refused(
        "there are no edges to draw: only elements have them",
        "solve with `--space elements`, in one dimension",
    )
}

impl Solution {
    /// Draws the [`Picture::Overview`] in a `.png` or `.svg` file.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_as(path, Picture::Overview)
    }

    /// Draws the first six fields in a `.png` or `.svg` file. Only stored times can be shown, so a map needs many.
    pub fn plot_as(&self, path: impl AsRef<Path>, picture: Picture) -> Result<(), Error> {
        picture.check(self.coordinates().len(), self.fields().iter().any(|field| self.exact(field).is_some()))?;
        if self.times().is_empty() {
            return Err(Error::refused(
                "there is nothing to draw: no output time was reached",
                "ask for earlier times",
            ));
        }
        if picture == Picture::Edges {
            return Figure { caption: self.method().to_string(), rows: vec![vec![self.edge_paths()?]] }
                .save(path.as_ref());
        }
        let rows = (0..self.fields().len()).map(|index| Field { solution: self, index }.panels(picture));
        let rows = rows.filter(|panels| !panels.is_empty()).take(MAX_FIELDS).collect();
        Figure { caption: self.method().to_string(), rows }.save(path.as_ref())
    }

    fn edge_paths(&self) -> Result<Panel, Error> {
        let (elements, [low, high]) = (&self.samples().elements, self.range(0));
        if elements.is_empty() {
            return Err(no_edges());
        }
        let of_time = |time: usize| elements[time].edges_within([low, high]).map(move |x| [x, self.times()[time]]);
        let points = spread(elements.len(), EDGE_TIMES).flat_map(of_time);
        let (x, t) = (Scale::over(&self.coordinates()[0], [low, high]), Scale::over("t", self.times().iter().copied()));
        let marks = vec![Mark::new(points, BLUE, Style::Specks)];
        Ok(Panel { width: 2.0 * FRAME[0], ..Panel::new("edges of the elements", x, t, marks) })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub solution: &'a Solution,
    pub index: usize,
}

impl Field<'_> {
    fn name(&self) -> &str {
        &self.solution.fields()[self.index]
    }

    fn panels(self, picture: Picture) -> Vec<Panel> {
        let wants = |part: Picture| picture == part || picture == Picture::Overview;
        let errors = self.errors().filter(|_| wants(Picture::Error));
        let count = self.solution.times().len();
        let mut panels = Vec::new();
        match self.solution.coordinates().len() {
            0 => {
                let values = &self.solution.samples().fields[self.index];
                panels.extend(wants(Picture::Profiles).then(|| self.course(self.name(), self.name(), values)));
                panels.extend(errors.map(|errors| self.course(&self.error_title(), "computed − exact", &errors)));
            }
            1 => {
                let has_map = picture == Picture::Map || (wants(Picture::Map) && count >= TIMES_FOR_A_MAP);
                panels.extend(wants(Picture::Profiles).then(|| self.profiles()));
                panels.extend(has_map.then(|| self.space_time()));
                panels.extend(errors.map(|errors| self.error_profiles(&errors)));
            }
            _ => {
                let shown = if picture == Picture::Map { 1 } else { 3 - usize::from(errors.is_some()) };
                panels
                    .extend(spread(count, shown).filter(|_| picture != Picture::Error).map(|time| self.snapshot(time)));
                panels.extend(errors.map(|errors| self.error_snapshot(&errors)));
            }
        }
        panels
    }

    /// Computed less exact, laid out as the values.
    fn errors(self) -> Option<Vec<f64>> {
        let exact = self.solution.exact(self.name())?;
        Some(self.solution.samples().fields[self.index].iter().zip(exact).map(|(value, exact)| value - exact).collect())
    }

    fn error_title(self) -> String {
        format!("error in {}", self.name())
    }

    fn time_label(self, time: usize) -> String {
        format!("t = {}", number::rounded(self.solution.times()[time], 4))
    }

    fn axis(self, axis: usize) -> Scale {
        Scale::over(&self.solution.coordinates()[axis], self.solution.range(axis))
    }

    fn course(self, title: &str, label: &str, values: &[f64]) -> Panel {
        let mut curve = Mark::curve(self.solution.times(), values, shade(0, 1));
        if values.len() < 30 {
            curve.style = Style::LineWithDots;
        }
        Panel::fitted(title, ["t", label], vec![curve])
    }

    /// Through the nodes, and between them by the scheme's own interpolant where they are far apart.
    pub(super) fn profile(self, time: usize) -> Mark {
        let ([low, high], nodes) = (self.solution.range(0), self.solution.grid()[0]);
        let mut x = nodes.to_vec();
        if nodes.len() < 400 {
            x.extend(number::linspace(low, high, 401));
            x.sort_by(f64::total_cmp);
        }
        Mark::curve(&x, &self.solution.frame_on(&[&x], self.index, time), shade(0, 1))
    }

    /// One curve for each output time, or for six of them when there are many.
    fn curves(self, curve: impl Fn(usize) -> Mark) -> Vec<Mark> {
        let count = self.solution.times().len();
        let shown = if count < TIMES_FOR_A_MAP { count } else { 6 };
        let coloured =
            |(index, time)| Mark { colour: shade(index, shown), ..curve(time) }.labelled(self.time_label(time));
        spread(count, shown).enumerate().map(coloured).collect()
    }

    fn profiles(self) -> Panel {
        let labels = [&self.solution.coordinates()[0], self.name()];
        Panel::fitted(format!("profiles of {}", self.name()), labels, self.curves(|time| self.profile(time)))
    }

    fn error_profiles(self, errors: &[f64]) -> Panel {
        let nodes = self.solution.grid()[0];
        let curves = self.curves(|time| Mark::curve(nodes, &errors[time * nodes.len()..], shade(0, 1)));
        Panel::fitted(self.error_title(), [&self.solution.coordinates()[0], "computed − exact"], curves)
    }

    /// Each row of pixels shows the nearest stored time: blending two would draw a moving front twice.
    fn space_time(self) -> Panel {
        let times = self.solution.times();
        let (x, t) = (self.axis(0), Scale::over("t", times.iter().copied()));
        let size = pixels(FRAME[0]);
        let columns = x.centres(size[0]);
        let frames: Vec<usize> = t.centres(size[1]).iter().map(|&t| nearest(times, t)).collect();
        let mut rows = BTreeMap::new();
        for &time in &frames {
            rows.entry(time).or_insert_with(|| self.solution.frame_on(&[&columns], self.index, time));
        }
        let bar = Scale::over(self.name(), self.solution.samples().fields[self.index].iter().copied());
        let raster = Raster::new(size, |column, row| viridis(bar.share(rows[&frames[row]][column])));
        let title = format!("{} over space and time", self.name());
        Panel { raster: Some(raster), bar: Some(bar), ..Panel::new(title, x, t, Vec::new()) }
    }

    /// An empty panel in the proportions of the rectangle, as far as they fit on a page.
    fn rectangle(self, title: String) -> Panel {
        let [across, up] = [0, 1].map(|axis| self.solution.range(axis)).map(|[low, high]| high - low);
        let width = (FRAME[1] * across / up).clamp(170.0, 580.0).round();
        Panel { width, ..Panel::new(title, self.axis(0), self.axis(1), Vec::new()) }
    }

    fn snapshot(self, time: usize) -> Panel {
        let panel = self.rectangle(format!("{} at {}", self.name(), self.time_label(time)));
        let size = pixels(panel.width);
        let values = self.solution.frame_on(&[&panel.x.centres(size[0]), &panel.y.centres(size[1])], self.index, time);
        let bar = Scale::over(self.name(), self.solution.samples().frame(self.index, time).iter().copied());
        let raster = Raster::new(size, |column, row| viridis(bar.share(values[column * size[1] + row])));
        Panel { raster: Some(raster), bar: Some(bar), ..panel }
    }

    /// The error is known only at the nodes, so each pixel shows the nearest.
    fn error_snapshot(self, errors: &[f64]) -> Panel {
        let (time, grid) = (self.solution.times().len() - 1, self.solution.grid());
        let errors = &errors[time * grid[0].len() * grid[1].len()..];
        let panel = self.rectangle(format!("{} at {}", self.error_title(), self.time_label(time)));
        let size = pixels(panel.width);
        let nodes = |scale: &Scale, axis: usize| {
            scale.centres(size[axis]).into_iter().map(|x| nearest(grid[axis], x)).collect()
        };
        let (columns, rows): (Vec<usize>, Vec<usize>) = (nodes(&panel.x, 0), nodes(&panel.y, 1));
        let bar = Scale::over("|computed − exact|", errors.iter().map(|error| error.abs()).chain([0.0]));
        let raster = Raster::new(size, |column, row| {
            viridis(bar.share(errors[columns[column] * grid[1].len() + rows[row]].abs()))
        });
        Panel { raster: Some(raster), bar: Some(bar), ..panel }
    }
}

/// The size of the raster for a frame of this width.
pub(super) fn pixels(width: f64) -> [usize; 2] {
    [width, FRAME[1]].map(|length| 2 * length as usize)
}

/// At most `wanted` evenly spread indices below `count`, the last among them.
fn spread(count: usize, wanted: usize) -> impl Iterator<Item = usize> {
    let gaps = wanted.min(count) - 1;
    (0..=gaps).map(move |index| (index * (count - 1) + gaps / 2).checked_div(gaps).unwrap_or(count - 1))
}

fn nearest(sorted: &[f64], value: f64) -> usize {
    let above = sorted.partition_point(|&other| other < value).min(sorted.len() - 1);
    if above > 0 && value - sorted[above - 1] < sorted[above] - value { above - 1 } else { above }
}
