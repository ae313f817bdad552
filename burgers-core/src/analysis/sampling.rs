//! How finely a problem is looked at before it is run. Each count is along one axis.

pub struct Sampling {
    /// The intervals of the grid that the analysis works on.
    pub coarse: usize,
    /// Those on which data with no formula must still be rough to count as jumping.
    pub fine: usize,
    /// The nodes at which coefficients are frozen.
    pub frozen: usize,
    /// The cells from which the widths of layers are read.
    pub layers: usize,
    /// The steps from 0 to π in the angle of a wave.
    pub angles: i32,
}

impl Sampling {
    pub fn of(dimensions: usize) -> Self {
        match dimensions {
            0 | 1 => Self { coarse: 127, fine: 4095, frozen: 129, layers: 1000, angles: 32 },
            2 => Self { coarse: 15, fine: 191, frozen: 13, layers: 64, angles: 8 },
            _ => Self { coarse: 15, fine: 63, frozen: 9, layers: 24, angles: 6 },
        }
    }
}
