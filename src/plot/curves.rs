//! A field along its one axis, with the exact solution and the nodes.

use super::Markers;
use super::figure::{BLUE, GREY, Mark, Style};
use super::solution::Field;
use crate::{Solution, number};

/// More nodes than this, as dots, would merge into a line.
const COARSE: usize = 65;

/// The rings on one curve of the exact solution.
pub(super) const RINGS: usize = 21;

/// A curve through fewer nodes is drawn on this many even intervals as well.
const SMOOTH: usize = 400;

impl Solution {
    /// Whether the user chose the grid, rather than a search for an accuracy.
    pub(crate) fn has_fixed_grid(&self) -> bool {
        self.estimate().is_none_or(|estimate| estimate.accuracy_met.is_none())
    }
}

impl Field<'_> {
    /// Never `Auto`, and `Exact` only if there is such a solution.
    pub(super) fn markers(self, asked: Markers) -> Markers {
        let is_fixed = self.solution.has_fixed_grid();
        match asked {
            Markers::Auto if is_fixed && self.solution.grid()[0].len() <= COARSE => Markers::Nodes,
            Markers::Auto | Markers::Exact if self.solution.has_exact(self.index) => Markers::Exact,
            Markers::Nodes => Markers::Nodes,
            _ => Markers::None,
        }
    }

    /// The nodes, and points between them where they are far apart.
    fn abscissas(self) -> Vec<f64> {
        let ([low, high], mut x) = (self.solution.range(0), self.solution.grid()[0].to_vec());
        if x.len() < SMOOTH {
            x.extend(number::linspace(low, high, SMOOTH + 1));
            x.sort_by(f64::total_cmp);
        }
        x
    }

    /// Through the nodes, and between them by the scheme's own interpolant.
    pub(super) fn profile(self, time: usize) -> Mark {
        let x = self.abscissas();
        Mark::curve(&x, &self.solution.frame_on(&[&x], self.index, time), BLUE)
    }

    pub(super) fn nodes(self, time: usize) -> Mark {
        let values = self.solution.samples().frame(self.index, time);
        Mark { style: Style::Nodes, ..Mark::curve(self.solution.grid()[0], values, BLUE) }
    }

    /// Between the nodes too, since that is where a coarse grid misses a front.
    pub(super) fn exact_profile(self, time: usize) -> Option<Mark> {
        let nodes = self.solution.grid()[0];
        let at_nodes = Mark::curve(nodes, &self.solution.exact(self.name())?[time * nodes.len()..], BLUE);
        let between = (nodes.len() < SMOOTH).then(|| self.exact_through(&self.abscissas(), time)).flatten();
        Some(between.unwrap_or(at_nodes))
    }

    fn exact_through(self, x: &[f64], time: usize) -> Option<Mark> {
        let exact = self.solution.exact_at(time, &x.chunks(1).collect::<Vec<_>>());
        let values: Vec<f64> = exact.iter().map(|fields| *fields.get(self.index)?).collect::<Option<_>>()?;
        (values.len() == x.len()).then(|| Mark::curve(x, &values, BLUE))
    }

    /// The line at one time, and then its markers.
    pub(super) fn marked_profile(self, time: usize, markers: Markers) -> Vec<Mark> {
        match markers {
            Markers::Nodes => vec![self.exact_profile(time).unwrap_or_else(|| self.profile(time)), self.nodes(time)],
            Markers::Exact => {
                let [low, high] = self.solution.range(0);
                let rings = self.exact_through(&number::linspace(low, high, RINGS), time);
                [self.profile(time)].into_iter().chain(rings.map(|mark| Mark { style: Style::Rings, ..mark })).collect()
            }
            _ => vec![self.profile(time)],
        }
    }

    /// The entries of a legend that say what lines and markers are.
    pub(super) fn key(self, markers: Markers) -> Vec<Mark> {
        let entries: &[(Style, &str)] = match markers {
            Markers::Nodes if self.solution.has_exact(self.index) => &[(Style::Nodes, "nodes"), (Style::Line, "exact")],
            Markers::Nodes => &[(Style::Nodes, "nodes")],
            Markers::Exact => &[(Style::Rings, "exact")],
            _ => &[],
        };
        entries.iter().map(|&(style, label)| Mark::new([], GREY, style).labelled(label)).collect()
    }

    /// Computed less exact, at the nodes.
    pub(super) fn error_profile(self, time: usize) -> Mark {
        Mark::curve(self.solution.grid()[0], &self.errors(time).collect::<Vec<_>>(), BLUE)
    }
}
