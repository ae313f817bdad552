//! The nodes of a run, and where their values stand in memory.

pub mod graded;
pub mod layout;
pub mod mesh;
mod nodes;
pub mod order;
mod shape;
mod spacing;

use std::ops::Deref;

pub use burgers_ir::MAX_AXES;

use self::layout::Layout;
pub use self::nodes::Nodes;
pub use self::shape::{GridLine, Shape, is_along_rows};
pub use self::spacing::Spacing;

/// An index along each axis, and zero past the grid's own. Ghosts have indices below zero or past the last node.
pub type Node = [isize; MAX_AXES];

/// A coordinate along each axis.
pub type Position = [f64; MAX_AXES];

/// The tensor product of its axes, which it derefs to. That of an ODE has none, and one node.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grid {
    axes: Vec<Nodes>,
}

impl Grid {
    /// The same grid with other nodes along one axis.
    pub(crate) fn with_axis(&self, axis: usize, nodes: Nodes) -> Self {
        let mut axes = self.axes.clone();
        axes[axis] = nodes;
        Self { axes }
    }

    /// Its nodes on the plane where an axis has the coordinate `x`.
    pub(crate) fn section(&self, axis: usize, x: f64) -> Self {
        self.with_axis(axis, Nodes { x: vec![x], ..self.axes[axis] })
    }

    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    pub(crate) fn shape(&self) -> Shape {
        Shape::new(self.axes.iter().map(|nodes| nodes.x.len()))
    }

    /// For vectors of this many planes, with room for so many ghosts at each end of each axis.
    pub(crate) fn layout(&self, planes: usize, ghosts: [usize; MAX_AXES]) -> Layout {
        Layout::new(planes, self.shape(), ghosts)
    }

    /// From a value to its neighbour along an axis, among values in C order.
    pub(crate) fn stride(&self, axis: usize) -> usize {
        self.shape().stride(axis)
    }

    /// The grid lines that run along an axis.
    pub(crate) fn lines(&self, axis: usize) -> impl Iterator<Item = GridLine> + Clone + use<> {
        self.face(axis, 0).map(move |origin| GridLine { axis, origin })
    }

    /// The nodes at the lower or the upper end of an axis, in C order.
    pub(crate) fn face(&self, axis: usize, side: usize) -> impl Iterator<Item = Node> + Clone + use<> {
        self.shape().face(axis, side)
    }

    pub(crate) fn position(&self, node: Node) -> Position {
        std::array::from_fn(|axis| self.axes.get(axis).map_or(0.0, |nodes| nodes.x[node[axis] as usize]))
    }

    /// The position of the node numbered `point` in C order.
    pub(crate) fn position_of(&self, point: usize) -> Position {
        self.position(self.shape().node(point))
    }

    /// The places and the values of a node and its two neighbours along an axis, unless its own lies between theirs.
    pub(crate) fn crest_along(&self, axis: usize, values: &[f64], point: usize) -> Option<([f64; 3], [f64; 3])> {
        let (nodes, stride) = (&self[axis], self.stride(axis));
        let (count, at) = (nodes.x.len(), point / stride % nodes.x.len());
        (nodes.period.is_some() || (1..count - 1).contains(&at)).then_some(())?;
        let y = [at + count - 1, at, at + 1].map(|other| values[point + other % count * stride - at * stride]);
        ((y[1] - y[0]) * (y[1] - y[2]) >= 0.0).then(|| ([-1, 0, 1].map(|step| nodes.position(at as isize + step)), y))
    }

    /// The trapezoid weight of every node, in C order.
    pub(crate) fn weights(&self) -> Vec<f64> {
        tensor_product(self.axes.iter().map(Nodes::weights))
    }
}

impl FromIterator<Nodes> for Grid {
    fn from_iter<Axes: IntoIterator<Item = Nodes>>(axes: Axes) -> Self {
        Self { axes: axes.into_iter().collect() }
    }
}

impl Deref for Grid {
    type Target = [Nodes];

    fn deref(&self) -> &[Nodes] {
        &self.axes
    }
}

pub fn tensor_product(factors: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let product = |outer: Vec<f64>, inner: Vec<f64>| {
        let mut all = Vec::with_capacity(outer.len() * inner.len());
        outer.iter().for_each(|a| all.extend(inner.iter().map(|b| a * b)));
        all
    };
    factors.reduce(product).unwrap_or_else(|| vec![1.0])
}
