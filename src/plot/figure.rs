//! What a picture shows, apart from how it is drawn.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::scale::Scale;
use super::surface::Surface;

/// The size of a panel's frame, in the units of the page, which are CSS pixels.
pub(super) const FRAME: [f64; 2] = [400.0, 290.0];

/// The entries that fit beside a frame.
pub(super) const MAX_LEGEND: usize = 12;

/// The panels of histories and outputs in one row.
pub(super) const CURVES_ABREAST: usize = 3;

pub(super) const BLUE: RGBColor = RGBColor(49, 104, 142);
pub(super) const RED: RGBColor = RGBColor(200, 45, 45);
pub(super) const GREY: RGBColor = RGBColor(150, 150, 150);

pub(super) struct Figure {
    /// A line under the panels, on how the result was made.
    pub caption: String,
    pub rows: Vec<Vec<Panel>>,
}

pub(super) struct Panel {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub width: f64,
    pub marks: Vec<Mark>,
    /// It fills the frame, behind the marks.
    pub raster: Option<Raster>,
    /// A viridis bar, in place of a legend. Neighbours that have the same one show it once.
    pub bar: Option<Scale>,
    /// It stands over the two scales, in place of the frame and the marks, in the colours of the bar.
    pub surface: Option<Surface>,
}

impl Panel {
    pub(super) fn new(title: impl Into<String>, x: Scale, y: Scale, marks: Vec<Mark>) -> Self {
        Self { title: title.into(), x, y, width: FRAME[0], marks, raster: None, bar: None, surface: None }
    }

    pub(super) fn of_surface(title: String, x: Scale, y: Scale, surface: Surface) -> Self {
        Self { bar: Some(surface.up.clone()), surface: Some(surface), ..Self::new(title, x, y, Vec::new()) }
    }

    /// A panel with linear axes that hold all the marks.
    pub(super) fn fitted(title: impl Into<String>, [x, y]: [&str; 2], marks: Vec<Mark>) -> Self {
        let along = |axis: usize| marks.iter().flat_map(move |mark| mark.points.iter().map(move |point| point[axis]));
        let (x, y) = (Scale::over(x, along(0)), Scale::over(y, along(1)).padded());
        Self::new(title, x, y, marks)
    }
}

pub(super) struct Mark {
    pub points: Vec<[f64; 2]>,
    pub colour: RGBColor,
    pub style: Style,
    /// Its entry in the legend.
    pub label: Option<String>,
}

impl Mark {
    pub(super) fn new(points: impl IntoIterator<Item = [f64; 2]>, colour: RGBColor, style: Style) -> Self {
        Self { points: points.into_iter().collect(), colour, style, label: None }
    }

    pub(super) fn curve(x: &[f64], y: &[f64], colour: RGBColor) -> Self {
        Self::new(x.iter().zip(y).map(|(&x, &y)| [x, y]), colour, Style::Line)
    }

    pub(super) fn labelled(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Line,
    /// A thin line, for a reference.
    Hairline,
    /// Open circles, through which a line shows.
    Rings,
    /// The values of a coarse grid.
    Nodes,
    JoinedNodes,
    Dots,
    /// Dots so small that thousands can be told apart.
    Specks,
    LineWithDots,
    /// Only a legend's entry, for a shaded raster.
    Swatch,
}

pub(super) struct Raster {
    pub size: [usize; 2],
    /// Red, green and blue, row after row from the top.
    pub pixels: Vec<u8>,
}

impl Raster {
    /// `colour` takes a column and a row counted from the bottom.
    pub(super) fn new([width, height]: [usize; 2], colour: impl Fn(usize, usize) -> RGBColor) -> Self {
        let places = (0..height).rev().flat_map(|row| (0..width).map(move |column| (column, row)));
        let pixels = places.map(|(column, row)| colour(column, row)).flat_map(|RGBColor(r, g, b)| [r, g, b]).collect();
        Self { size: [width, height], pixels }
    }
}

/// The colour at a share of the scale, from 0 to 1.
pub(super) fn viridis(share: f64) -> RGBColor {
    if share.is_nan() { GREY } else { ViridisRGB::get_color(share.clamp(0.0, 1.0)) }
}

/// The colour of one of `count` curves, short of the yellow that is hard to see on white.
pub(super) fn shade(index: usize, count: usize) -> RGBColor {
    if count < 2 { BLUE } else { viridis(0.88 * index as f64 / (count - 1) as f64) }
}

/// The colour of one of several things that have no order. The first six are Okabe and Ito's, for colour-blind readers.
pub(super) fn distinct(index: usize) -> RGBColor {
    const HUES: [[u8; 3]; 6] =
        [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
    let [red, green, blue] =
        HUES[index % HUES.len()].map(|channel| if index < HUES.len() { channel } else { channel / 2 });
    RGBColor(red, green, blue)
}

/// Panels in rows of at most `abreast`.
pub(super) fn wrapped(panels: Vec<Panel>, abreast: usize) -> impl Iterator<Item = Vec<Panel>> {
    let mut panels = panels.into_iter();
    std::iter::from_fn(move || Some(panels.by_ref().take(abreast).collect::<Vec<_>>()).filter(|row| !row.is_empty()))
}
