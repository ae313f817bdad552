//! What is learnt of a problem once, before any run: its walls, whether it is well posed, and how smooth its data are.

use std::cell::OnceCell;

use burgers_ir::{Jet, Point, Tape};

use crate::features::{Features, Variable};
use crate::frozen::{Frozen, Sample, Symbol};
use crate::grid::{self, Nodes, direction};
use crate::instance::{Domain, Initial, Instance};
use crate::layout::{Planes, on_line};
use crate::piecewise::Piecewise;
use crate::run::advice::{ROUGH, Roughness};
use crate::simd::vector::max_abs;
use crate::space::mesh::{self, Layers};
use crate::space::weights::polynomial_weights;
use crate::time::Tolerance;
use crate::walls::plan::{Imposed, Plan, Start, wall_name};
use crate::words::roughly;
use crate::{Mesh, Refusal, Warning};

/// How data fail to be smooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breaks {
    None,
    Kinks,
    Jumps,
}

pub struct Survey<'a> {
    pub instance: &'a Instance,
    pub domain: Domain,
    /// A coarse grid, the initial data on it, and the coefficients frozen there.
    pub axes: Vec<Nodes>,
    pub values: Planes,
    pub frozen: Frozen,
    pub plan: Plan,
    /// The largest initial magnitude of each field.
    pub magnitudes: Vec<f64>,
    /// Set if the initial data contradict a wall.
    pub mismatch: Option<Warning>,
    layers: OnceCell<Result<Vec<Layers>, Refusal>>,
    initial_breaks: OnceCell<Breaks>,
    interfaces: OnceCell<Vec<Vec<f64>>>,
    /// Without and with the smooth features.
    events: [OnceCell<Features>; 2],
}

impl<'a> Survey<'a> {
    pub fn new(instance: &'a Instance) -> Result<Self, Refusal> {
        let domain = instance.domain()?;
        crate::reference::check_cole_hopf(instance)?;
        let axes = domain.uniform(if domain.bounds.len() == 2 { &[15, 15] } else { &[127] });
        let values = instance.initial_values(&domain, &axes)?;
        let mut frozen = Frozen::new(instance, &axes);
        frozen.update(domain.time[0], values.view());
        if let Some(sample) = Symbol::unbounded_growth(&frozen, domain.longest(), 1e-9) {
            return Err(ill_posed(instance, &frozen, sample));
        }
        let plan = Plan::new(&Start { instance, domain: &domain, axes: &axes, values: &values, frozen: &frozen })?;
        let magnitudes = (0..values.layout.planes).map(|field| max_abs(&values.dense(field))).collect();
        let (layers, initial_breaks, interfaces, events) = Default::default();
        let mut survey = Self {
            instance,
            domain,
            axes,
            values,
            frozen,
            plan,
            magnitudes,
            mismatch: None,
            layers,
            initial_breaks,
            interfaces,
            events,
        };
        survey.mismatch = survey.plan.imposed.iter().find_map(|imposed| survey.contradiction(imposed));
        Ok(survey)
    }

    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    pub fn duration(&self) -> f64 {
        self.domain.time[1] - self.domain.time[0]
    }

    pub fn layers(&self) -> Result<&[Layers], Refusal> {
        self.layers.get_or_init(|| Layers::find(self.instance, &self.domain)).as_deref().map_err(Refusal::clone)
    }

    /// The nodes of a mesh. A periodic axis is always uniform.
    pub fn nodes(&self, mesh: Mesh, intervals: &[usize]) -> Result<Vec<Nodes>, Refusal> {
        let layers = if matches!(mesh, Mesh::Shishkin | Mesh::Equidistributed) { self.layers()? } else { &[] };
        let of_axis = |(axis, &bounds): (usize, &[f64; 2])| match self.domain.periodic[axis] {
            true => Nodes::uniform(bounds, intervals[axis], true),
            false if mesh == Mesh::Fitted => mesh::fitted(bounds, intervals[axis], &self.interfaces()[axis]),
            false => mesh::nodes(mesh, bounds, intervals[axis], layers.get(axis).copied().unwrap_or_default()),
        };
        Ok(self.domain.bounds.iter().enumerate().map(of_axis).collect())
    }

    /// The formulas of the equations and of the walls.
    pub fn formulas(&self) -> impl Iterator<Item = &Tape> {
        let walls = self.plan.imposed.iter().map(|imposed| &imposed.condition.residual.values);
        [&self.instance.description.pointwise.values].into_iter().chain(walls)
    }

    /// The times at which data switch and, if `smooth`, those at which they may peak.
    pub fn events(&self, smooth: bool) -> &Features {
        self.events[usize::from(smooth)].get_or_init(|| {
            let mut features = Features::default();
            for tape in self.formulas().filter(|tape| tape.dependence().time) {
                for &share in if tape.dependence().space { &[0.0, 0.5, 1.0][..] } else { &[0.0] } {
                    let x = std::array::from_fn(|axis| {
                        self.domain.bounds.get(axis).map_or(0.0, |[a, b]| a + share * (b - a))
                    });
                    let point = Point { parameters: &self.instance.parameters, t: 0.0, x };
                    features.add(tape, point, Variable::Time, self.domain.time, smooth);
                }
            }
            features
        })
    }

    /// The worst break in the initial data, the seam of a periodic axis included.
    pub fn initial_breaks(&self) -> Breaks {
        *self.initial_breaks.get_or_init(|| {
            let of_field = |field: usize| match self.instance.initial_formula(field) {
                Some(formula) => self.breaks_in(formula, self.domain.time[0], self.magnitudes[field]),
                None if Roughness::of(&self.values.dense(field), self.values.layout.shape).share() > 2.0 * ROUGH => {
                    Breaks::Jumps
                }
                None => Breaks::None,
            };
            (0..self.magnitudes.len()).map(of_field).max().unwrap_or(Breaks::None)
        })
    }

    /// The worst break in a formula of place, along a few lines in each direction.
    pub fn breaks_in(&self, formula: &Tape, t: f64, magnitude: f64) -> Breaks {
        let Some(mut data) = Piecewise::new(formula, &self.instance.parameters, t, self.domain.periods()) else {
            return Breaks::None;
        };
        let mut worst = Breaks::None;
        for (axis, &[lower, upper]) in self.domain.bounds.iter().enumerate() {
            let (across, sliver) =
                (self.axes.get(1 - axis).map_or(&[0.0][..], |nodes| &nodes.x), 1e-9 * (upper - lower));
            for &other in across {
                let at = |x: f64| if axis == 0 { [x, other] } else { [other, x] };
                let mut features = Features::default();
                let point = Point { parameters: &self.instance.parameters, t, x: at(lower) };
                features.add(formula, point, Variable::Axis(axis), [lower + sliver, upper - sliver], false);
                let seam = self.domain.periodic[axis].then_some((lower, Breaks::None));
                for (x, least) in features.switches.iter().map(|[_, after]| (*after, Breaks::Kinks)).chain(seam) {
                    let jumps =
                        data.breaks(at(x - sliver), axis, x + sliver).iter().any(|(_, jump)| *jump > 1e-6 * magnitude);
                    worst = worst.max(if jumps { Breaks::Jumps } else { least });
                }
            }
        }
        worst
    }

    /// By axis, the places where a branch in the equations switches and stays put: the faces of layers and of boxes.
    pub fn interfaces(&self) -> &[Vec<f64>] {
        const MOST: usize = 60;
        let along = |axis: usize| {
            let ([lower, upper], [start, end]) = (self.domain.bounds[axis], self.domain.time);
            let (rate, sliver) = (&self.instance.description.pointwise.values, 1e-9 * (upper - lower));
            let [here, there] = [0.37, 0.71].map(|share| {
                let x = std::array::from_fn(|other| {
                    self.domain.bounds.get(other).map_or(0.0, |[a, b]| a + share * (b - a))
                });
                let point = Point { parameters: &self.instance.parameters, t: start + share * (end - start), x };
                let mut features = Features::default();
                features.add(rate, point, Variable::Axis(axis), [lower + sliver, upper - sliver], false);
                features.switches
            });
            let mut places: Vec<f64> =
                here.iter().filter(|pair| there.contains(pair)).map(|[_, after]| *after).collect();
            places.dedup_by(|a, b| *a - *b <= sliver);
            if places.len() > MOST { Vec::new() } else { places }
        };
        self.interfaces.get_or_init(|| (0..self.dimensions()).map(along).collect())
    }

    pub fn reflects(&self) -> bool {
        (0..self.dimensions()).any(|axis| self.plan.reflects(axis))
    }

    /// Whether the values given on the walls of a plane jump, along one or where two meet. The solution then jumps there
    /// for good.
    pub fn walls_jump(&self) -> bool {
        let [start, end] = self.domain.time;
        let t = start + 0.618 * (end - start);
        let given = self.plan.imposed.iter().filter(|_| self.dimensions() == 2);
        let given = given.filter_map(|imposed| Some((imposed, &imposed.condition.fixed.as_ref()?.value)));
        let along = |(imposed, value): (&Imposed, &Tape)| {
            let mut axes = self.axes.clone();
            axes[imposed.axis].x = vec![self.domain.bounds[imposed.axis][imposed.side]];
            self.instance.tabulate(value, t, &axes)
        };
        let walls: Vec<_> = given.map(|wall| (wall.0, wall.1, along(wall))).collect();
        let size = walls
            .iter()
            .map(|(.., values)| max_abs(values))
            .chain(self.magnitudes.iter().copied())
            .fold(1e-9, f64::max);
        walls.iter().any(|(wall, formula, values)| {
            let disagrees = |(other, _, theirs): &(&Imposed, _, Vec<f64>)| {
                let at_corner = |values: &[f64], side: usize| values[side * (values.len() - 1)];
                (other.field, other.axis) == (wall.field, 1 - wall.axis)
                    && (at_corner(values, other.side) - at_corner(theirs, wall.side)).abs() > 1e-5 * size
            };
            let branches = Piecewise::new(formula, &self.instance.parameters, t, [None; 2]).is_some();
            walls.iter().any(disagrees) || (branches && self.breaks_in(formula, t, size) == Breaks::Jumps)
        })
    }

    pub fn has_rough_start(&self) -> bool {
        self.mismatch.is_some() || self.initial_breaks() != Breaks::None
    }

    /// What the absolute part of a tolerance is measured against: 1, unless a field is much smaller throughout.
    pub fn floors(&self, magnitudes: &[f64]) -> Vec<f64> {
        let fields = self.instance.description.fields.iter().enumerate();

        fields.map(|(index, field)| Tolerance::floor_for(magnitudes[field.velocity_of.unwrap_or(index)])).collect()
    }

    fn contradiction(&self, imposed: &Imposed) -> Option<Warning> {
        let (near, scale) = self.wall_residual(imposed, 1e-3)?;
        let is_fixed = imposed.condition.fixed.is_some();
        // A derivative that two spacings disagree on belongs to steep data, not to a contradiction.
        let confirmed = || {
            is_fixed || self.wall_residual(imposed, 4e-4).is_some_and(|(nearer, _)| (near - nearer).abs() < 0.2 * near)
        };
        (near > scale * if is_fixed { 1e-7 } else { 1e-3 } && confirmed()).then(|| {
            let description = &self.instance.description;
            let message = format!(
                "the initial data of {} miss the boundary condition at {} by {}; the wall wins from the start, and the \
                 solution is steep there at first",
                description.fields[imposed.field].name,
                wall_name(description, imposed.axis, imposed.side),
                roughly(near)
            );
            Warning { code: "initial-wall-mismatch", message }
        })
    }

    /// The largest residual of a condition on the initial data, with derivatives from points `share` of the domain
    /// apart, and the size that its terms would have. `None` where it cannot be told.
    fn wall_residual(&self, imposed: &Imposed, share: f64) -> Option<(f64, f64)> {
        const POINTS: usize = 7;
        let (axis, side, residual) = (imposed.axis, imposed.side, &imposed.condition.residual);
        let (d, length, t) = (direction(axis, self.dimensions()), self.domain.length(axis), self.domain.time[0]);
        let is_table = |jet: Jet| {
            matches!(jet.as_field().map(|field| &self.instance.initial[field]), Some(Some(Initial::Table { .. })))
        };
        if residual.values.jets().any(|jet| jet.order[1 - axis] > 0 || (jet.order[axis] > 0 && is_table(jet))) {
            return None;
        }
        let (mut axes, mut close) = (self.axes.clone(), None);
        if imposed.condition.fixed.is_none() {
            let (wall, span) = (self.domain.bounds[axis][side], share * length * (POINTS - 1) as f64);
            axes[axis] =
                Nodes::uniform(if side == 0 { [wall, wall + span] } else { [wall - span, wall] }, POINTS - 1, false);
            close = Some(self.instance.initial_values(&self.domain, &axes).ok()?);
        }
        let (values, x) = (close.as_ref().unwrap_or(&self.values), &axes[axis].x);
        let (shape, wall) = (values.layout.shape, side * (x.len() - 1));
        let (mut worst, mut scale, mut nodes) = (0.0_f64, 0.0_f64, Vec::new());
        for line in 0..shape[1 - d] {
            let jet = |jet: Jet| {
                let at =
                    |node: usize| values.get(jet.as_field().unwrap_or(0), on_line(d, line as isize, node as isize));
                if jet.order[axis] == 0 {
                    return at(wall);
                }
                let mut weights = [0.0; POINTS];
                polynomial_weights(|j| x[j], x[wall], jet.order[axis], &mut weights);
                weights.iter().enumerate().map(|(node, weight)| weight * (at(node) - at(wall))).sum()
            };
            let [row, column] = on_line(d, line as isize, wall as isize);
            let point = Point {
                parameters: &self.instance.parameters,
                t,
                x: grid::coordinates(&axes, row as usize * shape[1] + column as usize),
            };
            residual.values.run(point, jet, &mut nodes);
            worst = worst.max(nodes[residual.values.outputs[0]].abs());
            residual.partials.run(point, jet, &mut nodes);
            for (entry, &partial) in residual.entries.iter().zip(&residual.partials.outputs) {
                let magnitude = self.magnitudes[entry.jet.as_field().unwrap_or(0)];
                scale = scale.max(nodes[partial].abs() * magnitude / length.powi(entry.jet.order[axis] as i32));
            }
        }
        // Data that are zero throughout leave only the rounding in a wall value such as sin(pi).
        Some((worst, if scale == 0.0 { 1e-7 } else { scale }))
    }
}

/// Names the cause of growth that gets ever faster for shorter waves.
pub fn ill_posed(instance: &Instance, frozen: &Frozen, sample: Sample) -> Refusal {
    let description = &*instance.description;
    let backward = (0..frozen.rate_entries).filter(|&entry| {
        let order = frozen.order(entry)[0] + frozen.order(entry)[1];
        let is_own = frozen.entries[entry].output == frozen.field(entry) && frozen.order(entry).contains(&0);
        is_own
            && order > 0
            && order.is_multiple_of(2)
            && frozen.coefficient(entry, sample) * if order.is_multiple_of(4) { 1.0 } else { -1.0 } > 0.0
    });
    let Some(entry) = backward.max_by_key(|&entry| frozen.order(entry)[0] + frozen.order(entry)[1]) else {
        let message = format!(
            "the problem is ill-posed{}: the shorter a wave, the faster it grows, as with backward diffusion or wave \
             speeds that are not real",
            instance.at_place(frozen.position(sample))
        );
        return Refusal::new(message, "check the signs of the highest derivatives").at(&description.fields[0].span);
    };
    let (field, order) = (&description.fields[frozen.field(entry)], frozen.entries[entry].jet.order);
    let suffix: String = description.axes.iter().zip(order).map(|(axis, count)| axis.name.repeat(count)).collect();
    let place = if frozen.is_constant[entry] { String::new() } else { instance.at_place(frozen.position(sample)) };
    let message = format!(
        "the problem is ill-posed: solved for {name}_t, the coefficient of {name}_{suffix} is {}{place}, which is backward diffusion",
        roughly(frozen.coefficient(entry, sample)),
        name = field.name,
    );
    Refusal::new(message, "check the sign of that term: it changes when the term is moved across the `=`")
        .at(&field.span)
}
