//! What a picture of a solution is asked to show.

use std::str::FromStr;

use super::Labels;
use crate::{Error, suggest};

/// What a picture of a [`Solution`](crate::Solution) shows, in one row for each field.
///
/// It parses from its name on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Picture {
    /// Profiles, map, error and history side by side, as far as the solution has what they need.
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
    /// The field as a height over space and time; in two dimensions, over the rectangle at up to three output times.
    Surface,
    /// The values at the [probes](PlotOptions::probe), and the outputs, against time.
    History,
}

/// Which of a computed curve and the exact one is drawn as markers. The other is a line.
///
/// It parses from its name on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Markers {
    /// The nodes of a fixed grid of up to 64 intervals; else the exact solution, if there is one.
    #[default]
    Auto,
    /// Rings on the exact solution.
    Exact,
    /// A dot at each node, on the line of the exact solution if there is one.
    Nodes,
    /// The computed curve alone.
    None,
}

macro_rules! named {
    ($kind:ident, $noun:literal, $($variant:ident $name:literal),*) => {
        impl $kind {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl FromStr for $kind {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let names: Vec<String> = Self::ALL.iter().map(|choice| choice.name().to_owned()).collect();
                Ok(Self::ALL[suggest::index_of(&text.to_lowercase(), &names, $noun)?])
            }
        }
    };
}

named!(Picture, "picture", Overview "overview", Profiles "profiles", Map "map", Error "error", Edges "edges",
    Surface "surface", History "history");
named!(Markers, "marker", Auto "auto", Exact "exact", Nodes "nodes", None "none");

/// The options of [`Solution::plot_as`](crate::Solution::plot_as). A [`Picture`] converts into them.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PlotOptions {
    pub(crate) picture: Picture,
    pub(crate) markers: Markers,
    pub(crate) probes: Vec<Vec<f64>>,
    pub(super) own_colours: bool,
    pub(crate) slice: Option<(String, f64)>,
    pub(crate) labels: Labels,
}

impl From<Picture> for PlotOptions {
    fn from(picture: Picture) -> Self {
        Self { picture, ..Self::default() }
    }
}

/// What a problem offers to a picture.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub axes: usize,
    pub has_exact: bool,
    pub has_outputs: bool,
}

impl PlotOptions {
    /// The options for one kind of picture.
    pub fn new(picture: Picture) -> Self {
        picture.into()
    }

    /// What is drawn as markers.
    pub fn markers(self, markers: Markers) -> Self {
        Self { markers, ..self }
    }

    /// Adds a point whose values are drawn against time.
    pub fn probe(mut self, point: &[f64]) -> Self {
        self.probes.push(point.to_vec());
        self
    }

    /// Whether each time has a colour scale of its own. By default the panels of a field share one, as the frames of
    /// an animation always do.
    pub fn own_colours(self, own_colours: bool) -> Self {
        Self { own_colours, ..self }
    }

    /// In three dimensions, draws the plane where a coordinate has this value, as a solution in two dimensions is
    /// drawn. The default is the three planes through the middle, or for a surface or an animation the one across the
    /// last axis.
    pub fn slice(self, coordinate: &str, value: f64) -> Self {
        Self { slice: Some((coordinate.to_owned(), value)), ..self }
    }

    /// Labels the horizontal axis of the first panel, and every other axis that shows the same quantity.
    pub fn xlabel(mut self, label: &str) -> Self {
        self.labels.x = Some(label.to_owned());
        self
    }

    /// Labels the vertical axis of the first panel, and every other axis or colour bar that shows the same quantity.
    pub fn ylabel(mut self, label: &str) -> Self {
        self.labels.y = Some(label.to_owned());
        self
    }

    /// Refuses a picture that no run of the problem could give.
    pub(crate) fn check(&self, subject: Subject, is_animated: bool) -> Result<(), Error> {
        let Subject { axes, has_exact, has_outputs } = subject;
        let refuse = |message: &str, cure: &str| Err(Error::refused(message, cure));
        let spans_time = match self.picture {
            Picture::Map | Picture::Surface => axes < 2,
            Picture::Edges | Picture::History => true,
            _ => axes == 0,
        };
        match self.picture {
            Picture::Error if !has_exact => refuse("there is no error to draw", "add a line `exact u = ...`"),
            _ if self.markers == Markers::Exact && !has_exact => {
                refuse("there is no exact solution to mark", "add a line `exact u = ...`")
            }
            _ if self.markers == Markers::Nodes && axes > 1 => {
                refuse("nodes are marked in one dimension only", "leave the markers on `auto`")
            }
            Picture::Map | Picture::Surface if axes == 0 => refuse("an ODE has no space to map", "draw its profiles"),
            _ if self.slice.is_some() && axes < 3 => refuse("only three dimensions are sliced", "drop the slice"),
            Picture::History if self.slice.is_some() => refuse("a history is drawn at probes", "drop the slice"),
            Picture::Edges if axes != 1 => Err(no_edges()),
            Picture::History if axes > 0 && self.probes.is_empty() && !has_outputs => {
                refuse("there is no history to draw", "add a probe, as in `--probe 0.5`, or an `output` line")
            }
            _ if is_animated && spans_time => {
                refuse("this picture has time as an axis, so it cannot be animated", "write it to a .png or .svg file")
            }
            _ if is_animated && self.own_colours => {
                refuse("the frames of an animation share one colour scale", "drop `--own-colours`")
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn no_edges() -> Error {
    Error::refused(
        "there are no edges to draw: only elements have them",
        "solve with `--space elements`, in one dimension",
    )
}
