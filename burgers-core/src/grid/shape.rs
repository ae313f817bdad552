//! How many nodes a grid has along each axis, and their order.

use super::{MAX_AXES, Node};

/// By axis of a box, the other two.
pub(super) const OTHER_AXES: [[usize; 2]; MAX_AXES] = [[1, 2], [0, 2], [0, 1]];

/// Whether the nodes along this axis are adjacent in memory: the last axis runs along the rows.
#[inline(always)]
pub const fn is_along_rows(axis: usize, dimensions: usize) -> bool {
    axis + 1 >= dimensions
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    dimensions: usize,
    counts: [usize; MAX_AXES],
}

/// The nodes that differ only in their index along `axis`.
#[derive(Clone, Copy, Debug)]
pub struct GridLine {
    pub axis: usize,
    pub origin: Node,
}

impl GridLine {
    pub fn node(self, index: isize) -> Node {
        let mut node = self.origin;
        node[self.axis] = index;
        node
    }
}

impl Shape {
    pub fn new(counts: impl IntoIterator<Item = usize>) -> Self {
        let mut shape = Self { dimensions: 0, counts: [1; MAX_AXES] };
        for count in counts {
            shape.counts[shape.dimensions] = count;
            shape.dimensions += 1;
        }
        shape
    }

    #[inline]
    pub fn dimensions(self) -> usize {
        self.dimensions
    }

    #[inline]
    pub fn count(self, axis: usize) -> usize {
        self.counts[axis]
    }

    #[inline]
    pub fn points(self) -> usize {
        self.counts.iter().product()
    }

    /// The axis that runs along the rows. An ODE's one node counts as a row along axis 0.
    #[inline]
    pub fn last_axis(self) -> usize {
        self.dimensions.saturating_sub(1)
    }

    #[inline]
    pub fn is_along_rows(self, axis: usize) -> bool {
        is_along_rows(axis, self.dimensions)
    }

    pub fn other_axes(self, axis: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.dimensions).filter(move |&other| other != axis)
    }

    /// How many grid lines run along an axis.
    #[inline]
    pub fn lines(self, axis: usize) -> usize {
        (0..MAX_AXES).map(|other| if other == axis { 1 } else { self.counts[other] }).product()
    }

    /// How many rows of how many nodes.
    #[inline]
    pub fn rows_and_columns(self) -> [usize; 2] {
        [self.lines(self.last_axis()), self.count(self.last_axis())]
    }

    /// How many slabs of how many rows of how many nodes. Only a box has several slabs, along its first axis.
    #[inline]
    pub fn slabs_rows_and_columns(self) -> [usize; 3] {
        let [first, second, _] = self.counts;
        match self.dimensions {
            0 | 1 => [1, 1, first],
            2 => [1, first, second],
            _ => self.counts,
        }
    }

    /// The place of an axis in [`Self::slabs_rows_and_columns`].
    #[inline]
    pub fn tier(self, axis: usize) -> usize {
        axis + 2 - self.last_axis()
    }

    /// The first node of the grid line along `axis` that is numbered `line` in C order.
    #[inline]
    pub fn line_origin(self, axis: usize, line: usize) -> Node {
        let mut origin = Node::default();
        match self.dimensions {
            0 | 1 => {}
            2 => origin[1 - axis] = line as isize,
            _ => {
                let [outer, inner] = OTHER_AXES[axis];
                (origin[outer], origin[inner]) =
                    ((line / self.counts[inner]) as isize, (line % self.counts[inner]) as isize);
            }
        }
        origin
    }

    /// From a value to its neighbour along an axis, among values in C order.
    pub fn stride(self, axis: usize) -> usize {
        self.counts[axis + 1..].iter().product()
    }

    /// The node numbered `point` in C order.
    pub fn node(self, point: usize) -> Node {
        std::array::from_fn(|axis| (point / self.stride(axis) % self.counts[axis]) as isize)
    }

    /// In C order.
    #[inline]
    pub fn nodes(self) -> impl Iterator<Item = Node> + Clone + use<> {
        let mut next = [0; MAX_AXES];
        (0..self.points()).map(move |_| {
            let node = next;
            for axis in (0..self.dimensions).rev() {
                next[axis] += 1;
                if next[axis] < self.counts[axis] as isize {
                    break;
                }
                next[axis] = 0;
            }
            node
        })
    }

    /// The index of the nodes at the lower or the upper end of an axis.
    pub fn end(self, axis: usize, side: usize) -> isize {
        (side * (self.counts[axis] - 1)) as isize
    }

    /// The nodes at that end, in C order.
    pub fn face(mut self, axis: usize, side: usize) -> impl Iterator<Item = Node> + Clone + use<> {
        let end = self.end(axis, side);
        self.counts[axis] = 1;
        self.nodes().map(move |origin| GridLine { axis, origin }.node(end))
    }

    pub fn is_on_boundary(self, node: Node) -> bool {
        (0..self.dimensions).any(|axis| node[axis] == 0 || node[axis] == self.end(axis, 1))
    }

    /// The node `steps` away along an axis, or the one at the end if that comes first.
    pub fn neighbour(self, origin: Node, axis: usize, steps: isize) -> Node {
        GridLine { axis, origin }.node((origin[axis] + steps).clamp(0, self.end(axis, 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_and_faces_are_in_c_order() {
        let shape = Shape::new([2, 3]);
        assert_eq!(
            shape.nodes().collect::<Vec<_>>(),
            [[0, 0, 0], [0, 1, 0], [0, 2, 0], [1, 0, 0], [1, 1, 0], [1, 2, 0]]
        );
        assert!(shape.nodes().enumerate().all(|(point, node)| shape.node(point) == node));
        assert_eq!(shape.face(1, 1).collect::<Vec<_>>(), [[0, 2, 0], [1, 2, 0]]);
        assert_eq!(Shape::new([4]).face(0, 1).collect::<Vec<_>>(), [[3, 0, 0]]);
        assert_eq!(Shape::new([]).nodes().collect::<Vec<_>>(), [[0, 0, 0]]);
    }
}
