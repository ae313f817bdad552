//! The values of an argument at which `floor` or a table passes from one piece to the next.

use super::interval::Interval;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Levels<'a> {
    Whole,
    Rows(&'a [f64]),
}

impl Levels<'_> {
    /// The number of the piece that holds `z`. A piece includes its lower end.
    pub fn piece(self, z: f64) -> i64 {
        match self {
            Self::Whole => z.floor() as i64,
            Self::Rows(levels) => burgers_ir::piece_among(levels, z) as i64,
        }
    }

    /// The lower end of a piece that has one.
    pub fn start_of(self, piece: i64) -> f64 {
        match self {
            Self::Whole => piece as f64,
            Self::Rows(levels) => levels[piece as usize - 1],
        }
    }

    /// The first and the last piece of a range. One that only the rounding of an end reaches does not count.
    pub fn pieces(self, range: Interval) -> [i64; 2] {
        let rounding = (4.0 * f64::EPSILON * range.magnitude()).min(0.5 * range.width()).min(f64::MAX);
        let first = self.piece(range.low + rounding);
        [first, self.piece(range.high - rounding).max(first)]
    }
}
