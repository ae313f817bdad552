//! A description with values for its parameters: its domain, and its data on a grid.

mod cole_hopf;
pub mod constraints;
pub mod coupling;
pub mod diffusion;
pub mod imposed;
pub mod observer;
pub mod offsets;
pub mod projection;
pub mod reference;
pub mod stand_ins;
pub mod table;

use std::sync::Arc;

use burgers_ir::{Description, Identity, Interval, Point, Tape};

use crate::breaks::cover::{Region, TIME};
use crate::breaks::piecewise::{Periods, Piecewise};
use crate::eval::compiled::Compiled;
use crate::eval::{Binding, Points, sample};
use crate::grid::layout::Planes;
use crate::grid::{Grid, Nodes, Position};
use crate::message::{Refusal, number};
use crate::simd::vector::max_abs;
use crate::space::elements::Elements;
use crate::space::samples::Samples;

/// A function of the coordinates.
pub type Profile = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// Initial data that the caller supplies.
#[derive(Clone)]
pub enum Initial {
    Function(Profile),
    /// Values in C order. Without coordinates they stand on the uniform nodes of the domain.
    Table {
        shape: Vec<usize>,
        coordinates: Option<Vec<Vec<f64>>>,
        values: Arc<[f64]>,
        /// The one field of a stored result that the values sample. It then gives the data between them too.
        elements: Option<Arc<Elements>>,
    },
}

#[derive(Clone)]
pub struct Instance {
    pub description: Arc<Description>,
    /// One for each of the description's parameters.
    pub parameters: Vec<f64>,
    pub kernels: &'static [Compiled],
    /// One for each field; it overrides the text.
    pub initial: Vec<Option<Initial>>,
    /// Where the search for a steady state, or for a field with no time derivative, starts. It overrides the text.
    pub guess: Option<Arc<Samples>>,
}

/// The ranges of a problem, in numbers.
#[derive(Clone, Debug)]
pub struct Domain {
    pub bounds: Vec<[f64; 2]>,
    pub periodic: Vec<bool>,
    pub time: [f64; 2],
}

impl Domain {
    pub fn uniform(&self, intervals: &[usize]) -> Grid {
        (0..self.bounds.len())
            .map(|axis| Nodes::uniform(self.bounds[axis], intervals[axis], self.periodic[axis]))
            .collect()
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.bounds[axis][1] - self.bounds[axis][0]
    }

    pub fn longest(&self) -> f64 {
        (0..self.bounds.len()).map(|axis| self.length(axis)).reduce(f64::max).unwrap_or(1.0)
    }

    pub fn region(&self) -> Region {
        let of_axis = |axis: usize| self.bounds.get(axis).copied().unwrap_or_default();
        std::array::from_fn(|v| if v == TIME { self.time } else { of_axis(v) }.into())
    }

    pub fn periods(&self) -> Periods {
        std::array::from_fn(|axis| (*self.periodic.get(axis)?).then(|| (self.bounds[axis][0], self.length(axis))))
    }
}

impl Instance {
    pub fn new(description: Arc<Description>) -> Self {
        let parameters = description.parameters.iter().map(|parameter| parameter.value).collect();
        Self { parameters, kernels: &[], guess: None, initial: vec![None; description.fields.len()], description }
    }

    pub(crate) fn binding(&self) -> Binding<'_> {
        Binding { parameters: &self.parameters, kernels: self.kernels }
    }

    /// How many of the fields are the user's own, rather than velocities.
    pub(crate) fn own_fields(&self) -> usize {
        self.description.fields.iter().filter(|field| field.velocity_of.is_none()).count()
    }

    /// `x = 0.5, y = 1`
    pub(crate) fn place(&self, x: Position) -> String {
        let each = self.description.axes.iter().zip(x).map(|(axis, x)| format!("{} = {}", axis.name, number(x)));
        each.collect::<Vec<_>>().join(", ")
    }

    /// ` at x = 0.5`, or nothing for an ODE.
    pub(crate) fn at_place(&self, x: Position) -> String {
        if self.description.axes.is_empty() { String::new() } else { format!(" at {}", self.place(x)) }
    }

    pub(crate) fn domain(&self) -> Result<Domain, Refusal> {
        let description = &*self.description;
        if let Some((parameter, value)) =
            description.parameters.iter().zip(&self.parameters).find(|(_, v)| !v.is_finite())
        {
            return Err(Refusal::new(format!("the parameter {} is {value}", parameter.name), "give it a finite value"));
        }
        if let Some(broken) = description.assumptions.iter().find(|claim| !self.holds(claim, 0.0, Position::default()))
        {
            return Err(Refusal::new(&broken.what, "write the same expression in both places").at(&broken.span));
        }
        let bounds = description.axes.iter().map(|axis| self.ends(&axis.name, &axis.interval));
        Ok(Domain {
            bounds: bounds.collect::<Result<_, _>>()?,
            periodic: description.axes.iter().map(|axis| axis.walls.is_none()).collect(),
            time: self.ends("t", &description.time)?,
        })
    }

    fn ends(&self, name: &str, interval: &Interval) -> Result<[f64; 2], Refusal> {
        let ends = interval.ends.constants(&self.parameters);
        let (lower, upper) = (ends[0], ends[1]);
        if (upper - lower).is_finite() && upper - lower > 1e-12 * lower.abs().max(upper.abs()) {
            return Ok([lower, upper]);
        }
        let message = format!("the range of {name} is [{}, {}], which holds no points", number(lower), number(upper));
        Err(Refusal::new(message, "give finite ends, the lower one first").at(&interval.span))
    }

    /// Whether the terms cancel to rounding at one point.
    pub(crate) fn holds(&self, claim: &Identity, t: f64, x: Position) -> bool {
        let terms = claim.terms.evaluate(Point { parameters: &self.parameters, t, x }, |_| f64::NAN);
        terms.iter().sum::<f64>().abs() <= 1e-12 * max_abs(&terms)
    }

    /// A formula of time and place at the nodes, in C order. A gap such as `sin(r)/r` at 0 is closed by its limit.
    pub(crate) fn tabulate(&self, formula: &Tape, t: f64, grid: &Grid) -> Vec<f64> {
        let mut values = sample(formula, &self.parameters, t, &Points::of(grid)).dense(0);
        for (point, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_finite()).take(1 << 14) {
            let [near, nearer] = [2e-7, 1e-7].map(|share| {
                let mut x = grid.position_of(point);
                for (x, nodes) in x.iter_mut().zip(grid.iter()) {
                    *x += (share * nodes.length()).copysign(nodes.x[0] + 0.5 * nodes.length() - *x);
                }
                formula.evaluate(Point { parameters: &self.parameters, t, x }, |_| f64::NAN)[0]
            });
            if (near - nearer).abs() <= 1e-4 * (1.0 + nearer.abs()) {
                *value = 2.0 * nearer - near;
            }
        }
        values
    }

    /// The initial data of every field at the nodes.
    pub(crate) fn initial_values(&self, domain: &Domain, grid: &Grid) -> Result<Planes, Refusal> {
        let mut values = self.given_values(domain, grid)?;
        self.fill_stand_ins(domain, grid, &mut values)?;
        Ok(values)
    }

    /// Likewise, with zeros for the stand-ins.
    fn given_values(&self, domain: &Domain, grid: &Grid) -> Result<Planes, Refusal> {
        let mut planes = Points::of(grid).planes(self.description.fields.len());
        let layout = planes.layout;
        for index in 0..self.description.fields.len() {
            let mut values = self.point_values(index, domain, grid)?;
            if let Some(formula) = self.initial_formula(index) {
                self.average_across_jumps(index, formula, domain, grid, &mut values);
            }
            self.check_finite(index, grid, &values)?;
            layout.scatter(index, &values, &mut planes);
        }
        Ok(planes)
    }

    /// Refuses a field's initial data unless they are finite at all the nodes.
    pub(crate) fn check_finite(&self, field: usize, grid: &Grid, values: &[f64]) -> Result<(), Refusal> {
        if let Some(point) = values.iter().position(|value| !value.is_finite()) {
            let place = self.at_place(grid.position_of(point));
            let message = format!("the initial data of {} are not finite{place}", self.description.fields[field].name);
            return Err(Refusal::new(message, "give data that have a finite value on the whole domain"));
        }
        Ok(())
    }

    /// A field's initial data in the text, unless the caller replaced them.
    pub(crate) fn initial_formula(&self, field: usize) -> Option<&Tape> {
        let own = &self.description.fields[field];
        own.initial.as_ref().filter(|_| self.initial[field].is_none() && !own.is_algebraic)
    }

    /// A field's initial data at the nodes, in C order.
    pub(crate) fn point_values(&self, field: usize, domain: &Domain, grid: &Grid) -> Result<Vec<f64>, Refusal> {
        let own = &self.description.fields[field];
        if let Some(values) = own.is_algebraic.then(|| self.guessed(field, grid, domain)).flatten() {
            return Ok(values);
        }
        Ok(match (&self.initial[field], &own.initial) {
            (Some(Initial::Function(function)), _) => {
                grid.shape().nodes().map(|node| function(&grid.position(node)[..grid.dimensions()])).collect()
            }
            (Some(Initial::Table { shape, coordinates, values, elements }), _) => {
                let name = &self.description.fields[field].name;
                let from = table::nodes(name, domain, shape, coordinates.as_deref(), values.len())?;
                match elements {
                    Some(elements) => elements.sample(0, &grid[0].x),
                    None => table::interpolate(&from, values, grid),
                }
            }
            (None, Some(formula)) => self.tabulate(formula, domain.time[0], grid),
            (None, None) if own.is_algebraic => self.blend_of_walls(field, domain, grid),
            (None, None) => return Err(self.missing_initial_data(field, domain)),
        })
    }

    /// Takes the mean in each cell where the data jump: a jump sampled half a cell off would shift the solution for
    /// good.
    fn average_across_jumps(&self, field: usize, formula: &Tape, domain: &Domain, grid: &Grid, values: &mut [f64]) {
        let Some(mut data) = Piecewise::new(formula, &self.parameters, domain.time[0], domain.periods()) else {
            return;
        };
        let (faces, negligible): (Vec<_>, _) = (grid.iter().map(Nodes::faces).collect(), 1e-7 * max_abs(values));
        let (shape, everywhere) = (grid.shape(), data.has_branches);
        for (node, value) in shape.nodes().zip(values).filter(|_| grid.dimensions() > 0) {
            let index = &node.map(|index| index as usize)[..grid.dimensions()];
            let follows_ode = |(axis, &i): (usize, &usize)| {
                [0, grid[axis].x.len() - 1]
                    .into_iter()
                    .enumerate()
                    .any(|(side, end)| i == end && self.wall_is_ode(field, axis, side))
            };
            if (everywhere || index.contains(&0)) && !index.iter().enumerate().any(follows_ode) {
                let cell: Vec<[f64; 2]> = faces.iter().zip(index).map(|(faces, &i)| [faces[i], faces[i + 1]]).collect();
                *value = data.mean_across_jump(&cell, negligible).unwrap_or(*value);
            }
        }
    }

    /// A wall condition on `u_t` is an ODE for the wall's value, which starts from the data at the wall and not their
    /// mean.
    fn wall_is_ode(&self, field: usize, axis: usize, side: usize) -> bool {
        let mut conditions = self.description.axes[axis].walls.iter().flat_map(|walls| &walls[side].conditions);
        conditions.any(|condition| condition.evolves.contains(&field))
    }

    fn missing_initial_data(&self, field: usize, domain: &Domain) -> Refusal {
        let field = &self.description.fields[field];
        let axes: String = self.description.axes.iter().map(|axis| format!("{}, ", axis.name)).collect();
        let example = format!("{}({axes}{}) = 0", field.name, number(domain.time[0]));
        let message = format!("{} has no initial condition", field.name);
        Refusal::new(message, format!("add its initial data, such as `{example}`")).at(&field.span)
    }
}
