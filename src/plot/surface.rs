//! A height over a rectangle, seen from above one of its corners.

use plotters::style::RGBColor;

use super::figure::{Raster, viridis};
use super::layout::Point;
use super::scale::Scale;

/// The points along each side. Every fifth carries a line of the mesh.
pub(super) const SAMPLES: usize = 121;
const MESH_LINES: usize = 24;

/// The pixels per unit of the page.
const ZOOM: f64 = 4.0;

const PANE: [f64; 3] = [218.0; 3];

/// A place in the unit cube: across, back and up.
type Place = [f64; 3];

pub(super) struct Surface {
    /// Where the columns and the rows stand, from 0 to 1 and increasing.
    pub across: Vec<f64>,
    pub back: Vec<f64>,
    /// Row after row, from the front.
    pub heights: Vec<f64>,
    pub up: Scale,
}

/// A parallel projection of the unit cube, in shares of the frame from its bottom left. The corner (1, 0, 0) is nearest.
pub(super) fn project([across, back, up]: Place) -> Point {
    [0.6 * across + 0.4 * back, 0.17 * (1.0 - across) + 0.27 * back + 0.56 * up]
}

impl Surface {
    /// Cells are painted from the back to the front, which is all that hiding takes for a height field.
    pub(super) fn raster(&self, frame: Point, [across, back]: [&[f64]; 2]) -> Raster {
        let size = frame.map(|length| (length * ZOOM) as usize);
        let mut canvas = Canvas(Raster { size, pixels: vec![u8::MAX; 3 * size[0] * size[1]] });
        let levels: Vec<f64> = self.up.ticks(4.0).iter().map(|tick| tick.0).collect();
        for &a in across.iter().chain(&[0.0, 1.0]) {
            canvas.path(&[[a, 0.0, 0.0], [a, 1.0, 0.0], [a, 1.0, 1.0]], PANE);
        }
        for &b in back.iter().chain(&[0.0, 1.0]) {
            canvas.path(&[[1.0, b, 0.0], [0.0, b, 0.0], [0.0, b, 1.0]], PANE);
        }
        for &h in levels.iter().chain(&[1.0]) {
            canvas.path(&[[0.0, 0.0, h], [0.0, 1.0, h], [1.0, 1.0, h]], PANE);
        }
        let palette: Vec<RGBColor> = (0..256).map(|index| viridis(f64::from(index) / 255.0)).collect();
        let (columns, rows) = (self.across.len(), self.back.len());
        let is_meshed =
            |index: usize, count: usize| index.is_multiple_of((count - 1).div_ceil(MESH_LINES)) || index + 1 == count;
        for (row, column) in (0..rows - 1).rev().flat_map(|row| (0..columns - 1).map(move |column| (row, column))) {
            let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(right, behind)| (column + right, row + behind));
            let values = corners.map(|(column, row)| self.heights[row * columns + column]);
            if !values.iter().all(|value| value.is_finite()) {
                continue;
            }
            let places: [Place; 4] = std::array::from_fn(|index| {
                let (column, row) = corners[index];
                [self.across[column], self.back[row], self.up.share(values[index]).clamp(0.0, 1.0)]
            });
            let (shares, light) = (places.map(|place| place[2]), lighting(&places));
            let colour = |share: f64| {
                let RGBColor(red, green, blue) = palette[((share * 255.0) as usize).min(255)];
                [f64::from(red) * light, f64::from(green) * light, f64::from(blue) * light]
            };
            for triangle in [[0, 1, 2], [0, 2, 3]] {
                canvas.triangle(triangle.map(|index| places[index]), triangle.map(|index| shares[index]), colour);
            }
            // The cells in front come later, and draw the near edges as their far ones.
            let edges = [
                ([2, 3], is_meshed(row + 1, rows)),
                ([3, 0], is_meshed(column, columns)),
                ([0, 1], row == 0),
                ([1, 2], column + 2 == columns),
            ];
            for (ends, _) in edges.into_iter().filter(|edge| edge.1) {
                let ink = colour(0.5 * (shares[ends[0]] + shares[ends[1]])).map(|channel| 0.6 * channel);
                canvas.path(&ends.map(|index| places[index]), ink);
            }
        }
        canvas.0
    }
}

/// Lambert's law for a lamp above the viewer's left shoulder, with enough ambient light to keep the colours legible.
fn lighting([origin, right, _, behind]: &[Place; 4]) -> f64 {
    let slopes = [(right[2] - origin[2]) / (right[0] - origin[0]), (behind[2] - origin[2]) / (behind[1] - origin[1])];
    let facing = (0.2 * slopes[0] + 0.4 * slopes[1] + 1.8) / (4.0 + slopes[0].powi(2) + slopes[1].powi(2)).sqrt();
    0.76 + 0.24 * facing.max(0.0)
}

struct Canvas(Raster);

impl Canvas {
    fn pixel(&self, place: Place) -> Point {
        let [right, up] = project(place);
        [right * (self.0.size[0] - 1) as f64, (1.0 - up) * (self.0.size[1] - 1) as f64]
    }

    fn set(&mut self, [column, row]: [usize; 2], [red, green, blue]: [f64; 3]) {
        if column < self.0.size[0] && row < self.0.size[1] {
            let start = 3 * (row * self.0.size[0] + column);
            self.0.pixels[start..start + 3].copy_from_slice(&[red as u8, green as u8, blue as u8]);
        }
    }

    fn path(&mut self, places: &[Place], colour: [f64; 3]) {
        for pair in places.windows(2) {
            let (from, to) = (self.pixel(pair[0]), self.pixel(pair[1]));
            let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().max(1.0);
            for step in 0..=steps as usize {
                let [x, y] = [0, 1].map(|axis| (from[axis] + (to[axis] - from[axis]) * step as f64 / steps) as usize);
                [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]].into_iter().for_each(|at| self.set(at, colour));
            }
        }
    }

    /// The share of the colour scale is linear between the corners.
    fn triangle(&mut self, places: [Place; 3], shares: [f64; 3], colour: impl Fn(f64) -> [f64; 3]) {
        let [a, b, c] = places.map(|place| self.pixel(place));
        let area = |p: Point, q: Point, r: Point| (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
        let span = |axis: usize| {
            a[axis].min(b[axis]).min(c[axis]).ceil() as usize..=a[axis].max(b[axis]).max(c[axis]) as usize
        };
        let whole = area(a, b, c);
        for row in span(1) {
            for column in span(0) {
                let at = [column as f64, row as f64];
                let (first, second) = (area(at, b, c) / whole, area(a, at, c) / whole);
                let third = 1.0 - first - second;
                if first >= -1e-9 && second >= -1e-9 && third >= -1e-9 {
                    self.set([column, row], colour(first * shares[0] + second * shares[1] + third * shares[2]));
                }
            }
        }
    }
}
