//! The nominal cost of an evaluation by stencils. The figures are nanoseconds, as measured on one processor.

use burgers_ir::{Face, Form, Tape};

use crate::grid::{Grid, Nodes, order};
use crate::method::Space;
use crate::system::walls::Walls;
use crate::system::{formula_cost, out_of_cache};

const PER_CALL: f64 = 400.0;
/// The stepper's vector work for one unknown, on a line and in a plane.
const PER_UNKNOWN: [f64; 2] = [2.0, 2.3];
/// The start of one field's row in a plane.
const PER_ROW: f64 = 60.0;
/// The start of one flux along one line.
const PER_FACE_LINE: f64 = 700.0;
/// A boundary value that must be solved for.
const PER_FREE_WALL_VALUE: f64 = 90.0;
/// One term of a derivative by collocation, on a line and in a plane. A lone line gets one use out of each weight that it loads.
const PER_PRODUCT_TERM: [f64; 2] = [0.17, 0.06];
/// How many times more a derivative costs in a plane, and with weights that differ from node to node.
const IN_A_PLANE: f64 = 2.0;
const ON_UNEVEN_NODES: f64 = 2.0;

/// The nominal nanoseconds at one node of a collocation derivative along a line of `size` nodes.
pub fn product_cost(grid: &Grid, size: usize) -> f64 {
    0.3 + PER_PRODUCT_TERM[usize::from(grid.dimensions() > 1)] * size as f64
}

/// The nominal seconds of one evaluation of `F` with the stepper's vector work.
pub fn cost_of(form: &Form, space: Space, grid: &Grid, fields: usize, walls: &Walls) -> f64 {
    let (is_plane, points) = (grid.dimensions() > 1, grid.shape().points());
    let stencil = space.properties().derivative_cost
        * if is_plane { IN_A_PLANE } else { 1.0 }
        * if grid.iter().all(Nodes::is_uniform) { 1.0 } else { ON_UNEVEN_NODES };
    let longest = grid.iter().map(|nodes| nodes.x.len()).max().unwrap_or(1);
    let derivative = if space.is_collocation() { product_cost(grid, longest) } else { stencil };
    let operations = |tape: &Tape| formula_cost(tape, |on| on.jet || (on.time && on.space), derivative);
    let face = |face: &Face| match face {
        // One that reads a slope across its lines as well.
        Face::Diffusive { axis, flux } if flux.values.jets().any(|jet| order::total(jet.order) > jet.order[*axis]) => {
            15.0
        }
        Face::Diffusive { .. } => 5.0,
        _ if space == Space::Weno5 => [11.0, 15.0][usize::from(is_plane)],
        _ => 36.0,
    };
    let per_point = operations(&form.rate.values)
        + operations(&form.fluxes.values)
        + form.faces.iter().map(face).sum::<f64>()
        + PER_UNKNOWN[usize::from(is_plane)] * fields as f64;
    let lines = grid.shape().rows_and_columns()[0];
    let rows = if is_plane { lines * fields } else { 0 };
    let free = walls.conditions.iter().filter(|condition| !condition.is_dirichlet).map(|condition| condition.lines);
    let face_lines = form.faces.len() * lines;
    let overheads = PER_CALL
        + PER_FACE_LINE * face_lines as f64
        + PER_ROW * rows as f64
        + PER_FREE_WALL_VALUE * free.sum::<usize>() as f64;
    1e-9 * (overheads + points as f64 * per_point * out_of_cache(points * fields))
}
