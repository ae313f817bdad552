//! All the face operators of a form, with the work that they share.

use std::ops::Deref;

use burgers_ir::{Face, Jet, Tape};

use super::speeds::WaveSpeeds;
use super::{FaceOperator, Lines, Shared, axis_of, transpose, upwind};
use crate::eval::sweep::View;
use crate::eval::{Binding, Pass};
use crate::grid::Grid;
use crate::grid::layout::Planes;
use crate::method::Space;
use crate::space::reconstruct::Ends;

/// The flux that one face operator has on a wall, whatever the state there.
#[derive(Clone, Debug)]
pub struct WallFlux {
    pub face: usize,
    pub side: usize,
    /// One output, of the time and the coordinates along the wall.
    pub value: Tape,
}

/// How the lines of the face operators end.
#[derive(Clone, Debug, Default)]
pub struct FaceWalls {
    /// By axis, how the reconstructions go on past the ends.
    pub ends: Vec<Ends>,
    pub fluxes: Vec<WallFlux>,
}

/// What the operators along one axis read.
struct Sheet {
    /// Its fields are those that any of them reads.
    lines: Lines,
    /// The fields whose slopes across the lines are read.
    crossed: Vec<usize>,
    nodal: Planes,
}

impl Sheet {
    fn gather(&mut self, fields: View<'_>) {
        let (lines, layout) = (&self.lines, self.nodal.layout);
        for &field in &lines.fields {
            if lines.shape.is_along_rows(lines.axis) {
                for line in 0..lines.count() {
                    let row = &fields.values[fields.row_start(field, line)..][..lines.len()];
                    self.nodal.row_mut(field, line).copy_from_slice(row);
                }
            } else {
                let (spacing, step) = lines.among(fields.rows);
                for first in (0..lines.count()).step_by(spacing.run()) {
                    let from = (&fields.values[fields.row_start(field, 0) + spacing.offset(first)..], step);
                    let to = (&mut self.nodal[layout.row_start(field, first)..], layout.pitch());
                    transpose(from, to, [lines.len(), spacing.run()]);
                }
            }
        }
        for (way, line) in (0..lines.crossed).flat_map(|way| (0..lines.count()).map(move |line| (way, line))) {
            let ([below, above], inverse) = lines.flanks(line, way);
            for &field in &self.crossed {
                let plane = (1 + way) * lines.stored_fields + field;
                let rows = [layout.row(field, below), layout.row(field, above), layout.row(plane, line)];
                let [below, above, slopes] = self.nodal.get_disjoint_mut(rows).expect("the three lines differ");
                slopes.iter_mut().zip(below.iter().zip(above)).for_each(|(slope, (a, b))| *slope = (*b - a) * inverse);
            }
        }
    }
}

pub struct Faces {
    operators: Vec<FaceOperator>,
    /// By axis.
    sheets: Vec<Option<Sheet>>,
    /// Each with its axis.
    speeds: Vec<(usize, WaveSpeeds)>,
    /// By operator, its place among the speeds.
    speed_of: Vec<Option<usize>>,
}

impl Faces {
    /// `fields` is how many the system has.
    pub fn new(
        faces: &[Face],
        space: Space,
        binding: Binding<'_>,
        grid: &Grid,
        fields: usize,
        walls: &FaceWalls,
    ) -> Self {
        let lines =
            |axis: usize, jets: &mut dyn Iterator<Item = Jet>| Lines::new(grid, axis, walls.ends[axis], fields, jets);
        let (mut operators, mut speeds, mut speed_of, mut bounds) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, face) in faces.iter().enumerate() {
            let mut own = lines(axis_of(face), &mut jets_of(face, space).into_iter());
            for flux in walls.fluxes.iter().filter(|flux| flux.face == index) {
                own.give_wall_flux(flux.side, &flux.value, binding, grid);
            }
            speed_of.push(match face {
                Face::Convective { axis, density, speed, .. }
                    if space == Space::Weno5 || !upwind::is_scalar(density, &own) =>
                {
                    Some(bounds.iter().position(|known| *known == (axis, speed)).unwrap_or_else(|| {
                        let lines = lines(*axis, &mut speed.jets());
                        speeds.push((*axis, WaveSpeeds::new(speed, binding, lines, space == Space::Weno5)));
                        bounds.push((axis, speed));
                        bounds.len() - 1
                    }))
                }
                _ => None,
            });
            operators.push(FaceOperator::new(face, space, binding, own));
        }
        let sheet = |axis: usize| {
            let along = || faces.iter().filter(|face| axis_of(face) == axis);
            along().next()?;
            let lines = lines(axis, &mut along().flat_map(|face| jets_of(face, Space::Upwind)));
            let reading = operators.iter().map(|own| &own.lines).filter(|own| own.axis == axis && own.crossed > 0);
            let mut crossed: Vec<usize> = reading.flat_map(|own| own.fields.iter().copied()).collect();
            crossed.sort_unstable();
            crossed.dedup();
            let nodal = lines.points(&lines.nodes.x).planes((1 + lines.crossed) * fields);
            Some(Sheet { lines, crossed, nodal })
        };
        Self { sheets: (0..grid.dimensions()).map(sheet).collect(), operators, speeds, speed_of }
    }

    /// Writes each operator's result to its plane of `out`.
    #[inline]
    pub fn apply(&mut self, pass: Pass, fields: View<'_>, out: &mut Planes) {
        self.sheets.iter_mut().flatten().for_each(|sheet| sheet.gather(fields));
        for (axis, speeds) in &mut self.speeds {
            let Pass::Value(t) = pass else { unreachable!("limited schemes refuse series") };
            speeds.update(t, nodal(&self.sheets, *axis));
        }
        self.each(|plane, operator, shared| operator.apply(pass, shared, out, plane));
    }

    /// Finds the Jacobians at the values last applied to.
    pub fn linearize(&mut self, t: f64) {
        self.each(|_, operator, shared| operator.linearize(t, shared));
    }

    fn each(&mut self, mut visit: impl FnMut(usize, &mut FaceOperator, Shared<'_>)) {
        for (index, (operator, speed)) in self.operators.iter_mut().zip(&self.speed_of).enumerate() {
            let speeds = speed.map(|speed| &self.speeds[speed].1.at_faces);
            visit(index, operator, Shared { nodal: nodal(&self.sheets, operator.axis), speeds });
        }
    }
}

impl Deref for Faces {
    type Target = [FaceOperator];

    fn deref(&self) -> &[FaceOperator] {
        &self.operators
    }
}

fn nodal(sheets: &[Option<Sheet>], axis: usize) -> &Planes {
    &sheets[axis].as_ref().expect("an axis with an operator has a sheet").nodal
}

/// What an operator reads itself. WENO takes all its speeds ready made.
fn jets_of(face: &Face, space: Space) -> Vec<Jet> {
    match face {
        Face::Diffusive { flux, .. } => flux.values.jets().collect(),
        Face::Convective { density, flux, speed, .. } => {
            let speed = speed.jets().filter(|_| space != Space::Weno5);
            density.values.jets().chain(flux.values.jets()).chain(speed).collect()
        }
        Face::MeanSlope { field, .. } | Face::SlopeGap { field, .. } => {
            vec![Jet::field(*field, crate::grid::order::VALUE)]
        }
    }
}
