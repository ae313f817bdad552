//! The nodes of one axis.

/// The nodes of one axis. A periodic axis omits its last.
#[derive(Clone, Debug, PartialEq)]
pub struct Nodes {
    pub x: Vec<f64>,
    pub period: Option<f64>,
}

impl Nodes {
    pub(crate) fn uniform([lower, upper]: [f64; 2], intervals: usize, periodic: bool) -> Self {
        let length = upper - lower;
        let mut x: Vec<f64> = (0..intervals).map(|i| lower + length * (i as f64 / intervals as f64)).collect();
        if !periodic {
            x.push(upper);
        }
        Self { x, period: periodic.then_some(length) }
    }

    pub(crate) fn intervals(&self) -> usize {
        self.x.len() - usize::from(self.period.is_none())
    }

    pub(crate) fn length(&self) -> f64 {
        self.period.unwrap_or(self.x[self.x.len() - 1] - self.x[0])
    }

    pub(crate) fn mean_spacing(&self) -> f64 {
        self.length() / self.intervals() as f64
    }

    pub(crate) fn is_uniform(&self) -> bool {
        let (h, reach) = (self.mean_spacing(), self.x[0].abs() + self.length());
        self.x.windows(2).all(|pair| (pair[1] - pair[0] - h).abs() <= 8.0 * f64::EPSILON * reach)
    }

    /// The position of a node or a ghost: ghosts mirror the nodes at a wall, and repeat them on a periodic axis.
    #[inline]
    pub(crate) fn position(&self, index: isize) -> f64 {
        let (count, x) = (self.x.len() as isize, &self.x);
        match self.period {
            _ if (0..count).contains(&index) => x[index as usize],
            Some(period) => x[index.rem_euclid(count) as usize] + index.div_euclid(count) as f64 * period,
            None if index < 0 => 2.0 * x[0] - self.position(-index),
            None => 2.0 * x[x.len() - 1] - self.position(2 * (count - 1) - index),
        }
    }

    /// The cell that holds `x`, by its first node.
    pub(crate) fn cell_of(&self, x: f64) -> isize {
        self.x.partition_point(|&node| node <= x).clamp(1, self.intervals()) as isize - 1
    }

    /// Whether `x` is within this many cells of a wall.
    pub(crate) fn is_near_wall(&self, x: f64, cells: usize) -> bool {
        self.period.is_none() && (x <= self.x[cells] || x >= self.x[self.x.len() - 1 - cells])
    }

    /// The ends of the cells around the nodes: midpoints, and the walls.
    pub(crate) fn faces(&self) -> Vec<f64> {
        let (x, count) = (&self.x, self.x.len());
        let end =
            |wall: usize, i: isize| self.period.map_or(x[wall], |_| 0.5 * (self.position(i - 1) + self.position(i)));
        let mut faces = Vec::with_capacity(count + 1);
        faces.push(end(0, 0));
        faces.extend(x.iter().zip(&x[1..]).map(|(before, after)| 0.5 * (before + after)));
        faces.push(end(count - 1, count as isize));
        faces
    }

    /// Trapezoid weights.
    pub(crate) fn weights(&self) -> Vec<f64> {
        self.faces().windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    /// The narrower of the two intervals beside a node.
    pub(crate) fn spacing(&self, node: usize) -> f64 {
        let node = node as isize;
        (self.position(node + 1) - self.position(node)).min(self.position(node) - self.position(node - 1))
    }
}
