//! Where everything stands on the page.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::figure::{FRAME, Figure, Mark, Panel, Raster, Style, viridis};
use super::scale::Scale;
use super::surface::{Surface, project};

pub(super) const INK: RGBColor = RGBColor(34, 34, 34);
const FAINT: RGBColor = RGBColor(232, 232, 232);
const MUTED: RGBColor = RGBColor(105, 105, 105);

/// Font sizes.
const SMALL: f64 = 11.5;
const NORMAL: f64 = 13.0;
const LARGE: f64 = 14.5;

const ABOVE: f64 = 40.0;
const BELOW: f64 = 52.0;
const TICK: f64 = 4.0;

pub(super) type Point = [f64; 2];

/// What the two backends are asked to draw.
pub(super) enum Shape {
    Line { points: Vec<Point>, colour: RGBColor, width: f64 },
    Dot { centre: Point, colour: RGBColor, radius: f64 },
    Ring { centre: Point, colour: RGBColor, radius: f64 },
    Text(Text),
}

pub(super) struct Text {
    pub text: String,
    /// At half the height of the letters.
    pub at: Point,
    pub size: f64,
    pub colour: RGBColor,
    pub anchor: HPos,
    /// It reads from the bottom up.
    pub upright: bool,
}

/// Rasters, each with its top left corner and size, and the shapes in front of them.
#[derive(Default)]
pub(super) struct Page {
    pub size: Point,
    pub rasters: Vec<(Raster, Frame)>,
    pub shapes: Vec<Shape>,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub corner: Point,
    pub size: Point,
}

impl Frame {
    /// The point at shares of the width and the height, counted from the bottom left.
    fn at(self, across: f64, up: f64) -> Point {
        [self.corner[0] + across * self.size[0], self.corner[1] + (1.0 - up) * self.size[1]]
    }
}

impl Page {
    pub(super) fn of(figure: Figure) -> Self {
        let shows_key = |row: &[Panel], column: usize| {
            row[column].bar.is_none() || row.get(column + 1).is_none_or(|next| next.bar != row[column].bar)
        };
        let columns = figure.rows.iter().map(Vec::len).max().unwrap_or(0);
        let widest = |column: usize, measure: &dyn Fn(&Panel, bool) -> f64| {
            let rows = figure.rows.iter().filter(|row| column < row.len());
            rows.map(|row| measure(&row[column], shows_key(row, column))).fold(0.0, f64::max).ceil()
        };
        let (mut lefts, mut width) = (Vec::new(), 0.0);
        for column in 0..columns {
            lefts.push(
                width
                    + widest(column, &|panel, _| {
                        44.0 + labels_width(panel.surface.as_ref().map_or(&panel.y, |surface| &surface.up))
                    }),
            );
            width = lefts[column]
                + widest(column, &|panel, has_key| {
                    panel.width + overhang(panel) + if has_key { key_width(panel) } else { 14.0 }
                });
        }
        let row_height = ABOVE + FRAME[1] + BELOW;
        let size =
            [width.max(text_width(&figure.caption, SMALL) + 24.0).ceil(), figure.rows.len() as f64 * row_height + 26.0];
        let mut page = Self { size, ..Self::default() };
        for (row, panels) in figure.rows.into_iter().enumerate() {
            let keys: Vec<bool> = (0..panels.len()).map(|column| shows_key(&panels, column)).collect();
            for ((panel, &left), has_key) in panels.into_iter().zip(&lefts).zip(keys) {
                let frame = Frame { corner: [left, row as f64 * row_height + ABOVE], size: [panel.width, FRAME[1]] };
                page.panel(panel, frame, has_key);
            }
        }
        page.write(&figure.caption, [size[0] / 2.0, size[1] - 16.0], SMALL, MUTED, HPos::Center);
        page
    }

    fn panel(&mut self, panel: Panel, frame: Frame, has_key: bool) {
        match &panel.surface {
            Some(surface) => self.surface(&panel, surface, frame),
            None => self.axes(&panel, frame),
        }
        for mark in &panel.marks {
            let places = mark.points.iter().map(|&[x, y]| [panel.x.share(x), panel.y.share(y)]);
            let inside = places.filter(|shares| shares.iter().all(|share| (-0.001..=1.001).contains(share)));
            self.mark(mark, inside.map(|[across, up]| frame.at(across, up)).collect());
        }
        if panel.surface.is_none() {
            self.outline(frame);
        }
        self.write(&panel.title, offset(frame.at(0.5, 1.0), 0.0, -16.0), LARGE, INK, HPos::Center);
        match &panel.bar {
            Some(_) if !has_key => {}
            Some(scale) => self.bar(
                scale,
                Frame { corner: offset(frame.at(1.0, 1.0), 12.0 + overhang(&panel), 0.0), size: [14.0, FRAME[1]] },
            ),
            None => self.legend(&panel.marks, offset(frame.at(1.0, 1.0), 12.0, 9.0)),
        }
        self.rasters.extend(panel.raster.map(|raster| (raster, frame)));
    }

    fn axes(&mut self, panel: &Panel, frame: Frame) {
        let has_grid = panel.bar.is_none() || panel.raster.is_none();
        let longest = panel.x.ticks(5.0).iter().map(|(_, text)| text_width(text, SMALL)).fold(0.0, f64::max);
        for (share, text) in panel.x.ticks((panel.width / (1.5 * longest + 24.0)).min(6.0)) {
            let foot = frame.at(share, 0.0);
            self.shapes.extend(has_grid.then(|| rule(foot, frame.at(share, 1.0), FAINT)));
            self.shapes.push(rule(foot, offset(foot, 0.0, TICK), INK));
            self.write(&text, offset(foot, 0.0, 15.0), SMALL, INK, HPos::Center);
        }
        for (share, text) in panel.y.ticks(5.0) {
            let foot = frame.at(0.0, share);
            self.shapes.extend(has_grid.then(|| rule(foot, frame.at(1.0, share), FAINT)));
            self.shapes.push(rule(foot, offset(foot, -TICK, 0.0), INK));
            self.write(&text, offset(foot, -8.0, 0.0), SMALL, INK, HPos::Right);
        }
        self.write(&panel.x.label, offset(frame.at(0.5, 0.0), 0.0, 35.0), NORMAL, INK, HPos::Center);
        self.write_upright(&panel.y.label, offset(frame.at(0.0, 0.5), -labels_width(&panel.y) - 23.0, 0.0));
    }

    /// The three axes are edges of the box that the surface cannot hide.
    fn surface(&mut self, panel: &Panel, surface: &Surface, frame: Frame) {
        let at = |place: [f64; 3]| {
            let [across, up] = project(place);
            frame.at(across, up)
        };
        let edges = [
            (&panel.x, 0, [0.0; 3], [-0.55, 0.85], HPos::Center),
            (&panel.y, 1, [1.0, 0.0, 0.0], [0.85, 0.55], HPos::Left),
            (&surface.up, 2, [0.0; 3], [-1.0, 0.0], HPos::Right),
        ];
        for (scale, axis, start, [right, down], anchor) in edges {
            let beside = |share: f64, distance: f64| {
                let mut place = start;
                place[axis] = share;
                offset(at(place), distance * right, distance * down)
            };
            self.shapes.push(rule(beside(0.0, 0.0), beside(1.0, 0.0), INK));
            for (share, text) in scale.ticks(4.0) {
                self.shapes.push(rule(beside(share, 0.0), beside(share, TICK), INK));
                self.write(&text, beside(share, [17.0, 11.0, 8.0][axis]), SMALL, INK, anchor);
            }
            match axis {
                0 => self.write(&scale.label, beside(0.5, 42.0), NORMAL, INK, anchor),
                1 => self.write(&scale.label, beside(0.5, 30.0 + labels_width(scale)), NORMAL, INK, anchor),
                _ => self.write_upright(&scale.label, beside(0.5, 23.0 + labels_width(scale))),
            }
        }
        let [across, back] =
            [&panel.x, &panel.y].map(|scale| scale.ticks(4.0).iter().map(|tick| tick.0).collect::<Vec<_>>());
        self.rasters.push((surface.raster(frame.size, [&across, &back]), frame));
    }

    fn mark(&mut self, mark: &Mark, mut points: Vec<Point>) {
        // A million nodes need no more segments than there are pixels along the curve.
        let last = points.last().copied();
        points.dedup_by(|point, kept| (point[0] - kept[0]).hypot(point[1] - kept[1]) < 1.0 && Some(*point) != last);
        let colour = mark.colour;
        let (radius, width) = match mark.style {
            Style::Line => (None, Some(1.75)),
            Style::Hairline => (None, Some(1.0)),
            Style::Swatch => (None, Some(9.0)),
            Style::Specks => (Some(0.8), None),
            Style::Dots => (Some(2.2), None),
            Style::Nodes => (Some(2.8), None),
            Style::Rings => (Some(3.6), None),
            Style::JoinedNodes => (Some(2.4), Some(1.25)),
            Style::LineWithDots => (Some(3.6), Some(1.75)),
        };
        let marker = |centre, radius| match mark.style {
            Style::Rings => Shape::Ring { centre, colour, radius },
            _ => Shape::Dot { centre, colour, radius },
        };
        self.shapes.extend(points.iter().filter_map(|&centre| Some(marker(centre, radius?))));
        self.shapes.extend(width.filter(|_| !points.is_empty()).map(|width| Shape::Line { points, colour, width }));
    }

    fn legend(&mut self, marks: &[Mark], top: Point) {
        let entries = marks.iter().filter_map(|mark| Some((mark, mark.label.as_ref()?)));
        for (index, (mark, label)) in entries.enumerate() {
            let start = offset(top, 0.0, 19.0 * index as f64);
            let sample = if matches!(mark.style, Style::Dots | Style::Nodes | Style::Rings) {
                vec![offset(start, 8.0, 0.0)]
            } else {
                vec![start, offset(start, 16.0, 0.0)]
            };
            self.mark(mark, sample);
            self.write(label, offset(start, 24.0, 0.0), SMALL, INK, HPos::Left);
        }
    }

    fn bar(&mut self, scale: &Scale, frame: Frame) {
        self.rasters.push((Raster::new([1, 256], |_, row| viridis(row as f64 / 255.0)), frame));
        self.outline(frame);
        for (share, text) in scale.ticks(5.0) {
            let foot = frame.at(1.0, share);
            self.shapes.push(rule(foot, offset(foot, TICK, 0.0), INK));
            self.write(&text, offset(foot, 7.0, 0.0), SMALL, INK, HPos::Left);
        }
        if is_short(&scale.label) {
            self.write(&scale.label, offset(frame.at(0.5, 1.0), 0.0, -13.0), NORMAL, INK, HPos::Center);
        } else {
            self.write_upright(&scale.label, offset(frame.at(1.0, 0.5), labels_width(scale) + 20.0, 0.0));
        }
    }

    fn outline(&mut self, frame: Frame) {
        let corners =
            [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)].map(|(across, up)| frame.at(across, up));
        self.shapes.push(Shape::Line { points: corners.to_vec(), colour: INK, width: 1.0 });
    }

    fn write(&mut self, text: &str, at: Point, size: f64, colour: RGBColor, anchor: HPos) {
        self.shapes.push(Shape::Text(Text { text: printable(text), at, size, colour, anchor, upright: false }));
    }

    fn write_upright(&mut self, text: &str, at: Point) {
        let upright = !is_short(text);
        self.shapes.push(Shape::Text(Text {
            text: printable(text),
            at,
            size: NORMAL,
            colour: INK,
            anchor: HPos::Center,
            upright,
        }));
    }
}

/// A name of a letter or two reads better level.
fn is_short(label: &str) -> bool {
    label.chars().count() <= 2
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> String {
    text.chars().filter(|character| !character.is_control()).take(200).collect()
}

fn offset([x, y]: Point, right: f64, down: f64) -> Point {
    [x + right, y + down]
}

fn rule(from: Point, to: Point, colour: RGBColor) -> Shape {
    Shape::Line { points: vec![from, to], colour, width: 1.0 }
}

fn text_width(text: &str, size: f64) -> f64 {
    super::lettering::width(&printable(text), size)
}

fn labels_width(scale: &Scale) -> f64 {
    scale.ticks(5.0).iter().map(|(_, text)| text_width(text, SMALL)).fold(0.0, f64::max)
}

/// The ticks of a surface's receding axis stand beyond its frame.
fn overhang(panel: &Panel) -> f64 {
    if panel.surface.is_some() { 8.0 + labels_width(&panel.y) } else { 0.0 }
}

/// The room to the right of the frame, for its bar or its legend.
fn key_width(panel: &Panel) -> f64 {
    let legend = panel.marks.iter().filter_map(|mark| mark.label.as_ref()).map(|label| 48.0 + text_width(label, SMALL));
    panel.bar.as_ref().map_or_else(
        || legend.fold(28.0, f64::max),
        |scale| labels_width(scale) + if is_short(&scale.label) { 50.0 } else { 66.0 },
    )
}
