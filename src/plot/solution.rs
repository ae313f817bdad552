//! Pictures of a solution.

use std::collections::BTreeMap;
use std::path::Path;

use super::figure::{BLUE, CURVES_ABREAST, FRAME, Figure, Mark, Panel, Raster, Style, shade, viridis, wrapped};
use super::history::course;
use super::options::{Subject, no_edges};
use super::scale::Scale;
use super::surface::{SAMPLES, Surface};
use super::{Markers, Picture, PlotOptions, SOLUTION_EXTENSIONS, is_animated};
use crate::memory::check_memory;
use crate::{Error, Solution, files, number};

/// More rows would make a picture too large to open.
pub(super) const MAX_FIELDS: usize = 6;

/// The maps or surfaces of one row, and their encoding.
const ROW_RASTER_BYTES: f64 = 9e6;

/// Fewer output times make a map of stripes.
const TIMES_FOR_A_MAP: usize = 12;

/// More times than rows of pixels add nothing to the paths of the edges.
const EDGE_TIMES: usize = 400;

impl Solution {
    /// Draws the [`Picture::Overview`] in a `.png`, `.svg` or `.gif` file.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_as(path, Picture::Overview)
    }

    /// Draws the first six fields in a `.png` or `.svg` file, or animates them in a `.gif` file. `options` is a
    /// [`Picture`] or [`PlotOptions`]. Only stored times can be shown, so maps, histories and animations need many.
    pub fn plot_as(&self, path: impl AsRef<Path>, options: impl Into<PlotOptions>) -> Result<(), Error> {
        let (path, options) = (path.as_ref(), options.into());
        files::extension(path, SOLUTION_EXTENSIONS)?;
        self.check_picture(&options, is_animated(path))?;
        if let Some((section, options)) = self.lone_slice(&options, is_animated(path))? {
            return section.plot_as(path, options);
        }
        self.check_room_to_draw(self.times().len().min(TIMES_FOR_A_MAP))?;
        if is_animated(path) {
            return self.animate(path, &options);
        }
        let rows = match options.picture {
            Picture::Edges => vec![vec![self.edge_paths()?]],
            Picture::History => wrapped(self.histories(&options), CURVES_ABREAST).collect(),
            picture => {
                let of_field = |index| Field { solution: self, index }.panels(&options);
                let rows = match self.coordinates().len() {
                    3 => self.middle_planes(picture),
                    _ => (0..self.fields().len())
                        .map(of_field)
                        .filter(|panels| !panels.is_empty())
                        .take(MAX_FIELDS)
                        .collect(),
                };
                let has_history = picture == Picture::Overview && self.times().len() >= TIMES_FOR_A_MAP;
                let histories = has_history.then(|| self.histories(&options));
                rows.into_iter().chain(wrapped(histories.unwrap_or_default(), CURVES_ABREAST)).collect()
            }
        };
        Figure { caption: self.method().to_string(), rows }.labelled(&options.labels).save(path)
    }

    /// A curve has a point for each node, both as data and on the page; so have its error and its markers.
    pub(super) fn check_room_to_draw(&self, curves: usize) -> Result<(), Error> {
        let points = if self.coordinates().len() == 1 { curves * self.grid()[0].len() } else { 0 };
        let row = 64.0 * points as f64 + ROW_RASTER_BYTES;
        check_memory(row * self.fields().len().min(MAX_FIELDS) as f64, "the picture", "draw a coarser run")
    }

    fn check_picture(&self, options: &PlotOptions, is_animated: bool) -> Result<(), Error> {
        let (axes, has_exact) = (self.coordinates().len(), (0..self.fields().len()).any(|field| self.has_exact(field)));
        options.check(Subject { axes, has_exact, has_outputs: !self.outputs().is_empty() }, is_animated)?;
        let spans_time =
            is_animated || options.picture == Picture::History || (options.picture == Picture::Surface && axes == 1);
        match *self.times() {
            [] => Err(Error::refused("there is nothing to draw: no output time was reached", "ask for earlier times")),
            [_] if spans_time && self.method().steady => Err(Error::refused(
                "this picture shows a change in time, and a steady state has none",
                "draw the overview in a .png or .svg file",
            )),
            [_] if spans_time => Err(Error::refused(
                "this picture shows a change in time, and only one output time is stored",
                "ask for many, as in `--times 0:0.01:1`",
            )),
            _ => self.check_points(&options.probes),
        }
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

impl<'a> Field<'a> {
    pub(super) fn name(self) -> &'a str {
        &self.solution.fields()[self.index]
    }

    fn panels(self, options: &PlotOptions) -> Vec<Panel> {
        let picture = options.picture;
        let wants = |part: Picture| picture == part || picture == Picture::Overview;
        let has_errors = wants(Picture::Error) && self.solution.has_exact(self.index);
        let count = self.solution.times().len();
        let mut panels = Vec::new();
        match self.solution.coordinates().len() {
            0 => {
                panels
                    .extend(wants(Picture::Profiles).then(|| self.solution.probe_history(self.index, &[&[]], options)));
                panels.extend(has_errors.then(|| self.error_course()));
            }
            1 => {
                let has_map = picture == Picture::Map || (wants(Picture::Map) && count >= TIMES_FOR_A_MAP);
                panels.extend(wants(Picture::Profiles).then(|| self.profiles(self.markers(options.markers))));
                panels.extend(has_map.then(|| self.space_time()));
                panels.extend((picture == Picture::Surface).then(|| self.space_time_relief()));
                panels.extend(has_errors.then(|| self.error_profiles()));
            }
            _ => {
                let shown = match picture {
                    Picture::Error => 0,
                    Picture::Map => 1,
                    _ => 3 - usize::from(has_errors),
                };
                let times: Vec<usize> = spread(count, shown).collect();
                let shared = self.colours(&times);
                panels.extend(times.iter().map(|&time| {
                    let colours = if options.own_colours { self.colours(&[time]) } else { shared.clone() };
                    if picture == Picture::Surface {
                        self.relief(time, &colours)
                    } else {
                        self.snapshot(time, &colours)
                    }
                }));
                panels.extend(has_errors.then(|| self.error_snapshot(count - 1, &self.error_colours(&[count - 1]))));
            }
        }
        panels
    }

    /// Computed less exact at the nodes; nothing if there is no exact solution.
    pub(super) fn errors(self, time: usize) -> impl Iterator<Item = f64> + 'a {
        let values = self.solution.samples().frame(self.index, time);
        let exact = self.solution.exact(self.name()).map_or(&[][..], |exact| &exact[time * values.len()..]);
        values.iter().zip(exact).map(|(value, exact)| value - exact)
    }

    pub(super) fn error_title(self) -> String {
        format!("error in {}", self.name())
    }

    fn time_label(self, time: usize) -> String {
        match self.solution.method().steady {
            true => "steady state".to_owned(),
            false => format!("t = {}", number::rounded(self.solution.times()[time], 4)),
        }
    }

    pub(super) fn title_at(self, what: &str, time: usize) -> String {
        format!("{what} at {}", self.time_label(time))
    }

    pub(super) fn axis(self, axis: usize) -> Scale {
        Scale::over(&self.solution.coordinates()[axis], self.solution.range(axis))
    }

    /// One scale for the field at all of these times.
    pub(super) fn colours(self, times: &[usize]) -> Scale {
        Scale::over(
            self.name(),
            times.iter().flat_map(|&time| self.solution.samples().frame(self.index, time)).copied(),
        )
    }

    pub(super) fn error_colours(self, times: &[usize]) -> Scale {
        Scale::over("|computed − exact|", times.iter().flat_map(|&time| self.errors(time)).map(f64::abs).chain([0.0]))
    }

    fn error_course(self) -> Panel {
        let times = self.solution.times();
        let errors: Vec<f64> = (0..times.len()).flat_map(|time| self.errors(time)).collect();
        Panel::fitted(self.error_title(), [self.solution.time_name(), "computed − exact"], vec![course(times, &errors)])
    }

    /// The marks of each output time, or of six of them when there are many. The first of each is in the legend.
    fn curves(self, marks: impl Fn(usize) -> Vec<Mark>) -> Vec<Mark> {
        let count = self.solution.times().len();
        let shown = if count < TIMES_FOR_A_MAP { count } else { 6 };
        let coloured = |(index, time)| {
            let mut label = Some(self.time_label(time));
            marks(time).into_iter().map(move |mark| Mark { colour: shade(index, shown), label: label.take(), ..mark })
        };
        spread(count, shown).enumerate().flat_map(coloured).collect()
    }

    fn profiles(self, markers: Markers) -> Panel {
        let mut marks = self.curves(|time| self.marked_profile(time, markers));
        marks.extend(self.key(markers));
        Panel::fitted(format!("profiles of {}", self.name()), [&self.solution.coordinates()[0], self.name()], marks)
    }

    fn error_profiles(self) -> Panel {
        let curves = self.curves(|time| vec![self.error_profile(time)]);
        Panel::fitted(self.error_title(), [&self.solution.coordinates()[0], "computed − exact"], curves)
    }

    /// The points of a surface along an axis.
    fn samples_along(self, axis: usize) -> Vec<f64> {
        let [low, high] = self.solution.range(axis);
        number::linspace(low, high, SAMPLES)
    }

    /// Time runs towards the viewer if the field falls, so that its start does not hide the rest.
    fn space_time_relief(self) -> Panel {
        let (times, x) = (self.solution.times(), self.samples_along(0));
        let mut rows: Vec<usize> = spread(times.len(), SAMPLES).collect();
        let peak =
            |time: usize| self.solution.samples().frame(self.index, time).iter().copied().fold(f64::MIN, f64::max);
        let mut t = Scale::over("t", times.iter().copied());
        if peak(0) > peak(times.len() - 1) {
            rows.reverse();
            t = t.reversed();
        }
        let heights = rows.iter().flat_map(|&time| self.solution.frame_on(&[&x], self.index, time)).collect();
        let back = rows.iter().map(|&time| t.share(times[time])).collect();
        let surface = Surface { across: number::linspace(0.0, 1.0, SAMPLES), back, heights, up: self.colours(&rows) };
        Panel::of_surface(format!("{} over space and time", self.name()), self.axis(0), t, surface)
    }

    pub(super) fn relief(self, time: usize, colours: &Scale) -> Panel {
        let values = self.solution.frame_on(&[&self.samples_along(0), &self.samples_along(1)], self.index, time);
        let heights = (0..values.len()).map(|index| values[index % SAMPLES * SAMPLES + index / SAMPLES]).collect();
        let shares = number::linspace(0.0, 1.0, SAMPLES);
        let surface = Surface { across: shares.clone(), back: shares, heights, up: colours.clone() };
        Panel::of_surface(self.title_at(self.name(), time), self.axis(0), self.axis(1), surface)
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

    pub(super) fn snapshot(self, time: usize, bar: &Scale) -> Panel {
        let panel = self.rectangle(self.title_at(self.name(), time));
        let size = pixels(panel.width);
        let values = self.solution.frame_on(&[&panel.x.centres(size[0]), &panel.y.centres(size[1])], self.index, time);
        let raster = Raster::new(size, |column, row| viridis(bar.share(values[column * size[1] + row])));
        Panel { raster: Some(raster), bar: Some(bar.clone()), ..panel }
    }

    /// The error is known only at the nodes, so each pixel shows the nearest.
    pub(super) fn error_snapshot(self, time: usize, bar: &Scale) -> Panel {
        let (grid, values) = (self.solution.grid(), self.solution.samples().frame(self.index, time));
        let exact = &self.solution.exact(self.name()).expect("the caller has checked")[time * values.len()..];
        let panel = self.rectangle(self.title_at(&self.error_title(), time));
        let size = pixels(panel.width);
        let nodes = |scale: &Scale, axis: usize| {
            scale.centres(size[axis]).into_iter().map(|x| nearest(grid[axis], x)).collect()
        };
        let (columns, rows): (Vec<usize>, Vec<usize>) = (nodes(&panel.x, 0), nodes(&panel.y, 1));
        let raster = Raster::new(size, |column, row| {
            let node = columns[column] * grid[1].len() + rows[row];
            viridis(bar.share((values[node] - exact[node]).abs()))
        });
        Panel { raster: Some(raster), bar: Some(bar.clone()), ..panel }
    }
}

/// The size of the raster for a frame of this width.
pub(super) fn pixels(width: f64) -> [usize; 2] {
    [width, FRAME[1]].map(|length| 2 * length as usize)
}

/// At most `wanted` evenly spread indices below `count`, the last among them.
pub(super) fn spread(count: usize, wanted: usize) -> impl Iterator<Item = usize> {
    let shown = wanted.min(count);
    (0..shown).map(move |index| (index * (count - 1) + (shown - 1) / 2).checked_div(shown - 1).unwrap_or(count - 1))
}

fn nearest(sorted: &[f64], value: f64) -> usize {
    let above = sorted.partition_point(|&other| other < value).min(sorted.len() - 1);
    if above > 0 && value - sorted[above - 1] < sorted[above] - value { above - 1 } else { above }
}
