//! The options that the numerical commands share.

use clap::{Args, ValueEnum};

use super::console::Console;
use super::progress::Progress;
use super::values::{self, Choice, List};
use crate::memory::check_memory;
use crate::solution::misplaced_probe;
use crate::{Error, Intervals, Mesh, Problem, Solver, Space, TableFormat, Time};

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub(super) struct MethodOptions {
    /// The space scheme
    #[arg(long, value_name = "SCHEME", default_value = "auto", value_parser = Choice::among(Space::ALL, Space::name))]
    space: Space,

    /// The time stepper
    #[arg(long, value_name = "STEPPER", default_value = "auto", value_parser = Choice::among(Time::ALL, Time::name))]
    time: Time,

    /// Intervals (not points) per direction: 64, or 40x80
    #[arg(short = 'n', long, value_name = "N", allow_hyphen_values = true)]
    intervals: Option<Intervals>,

    /// Where the nodes stand
    #[arg(long, default_value = "auto", value_parser = Choice::among(Mesh::ALL, Mesh::name))]
    mesh: Mesh,

    /// A fixed step
    #[arg(long, value_parser = values::number, allow_hyphen_values = true)]
    dt: Option<f64>,

    /// Adaptive steps, with a local error below TOL*(1 + |u|)
    #[arg(long, value_parser = values::number, allow_hyphen_values = true)]
    tol: Option<f64>,

    /// Adomian steps sum the components u_0..u_M
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    order: Option<usize>,

    /// Finite differences take fluxes by the chain rule, as they do under --space auto
    #[arg(long)]
    expand_fluxes: bool,

    /// Project data that are finer than the grid of -n, as is done without -n
    #[arg(long)]
    project: bool,

    /// Drop the time derivatives, and search for a steady state from the initial data
    #[arg(long)]
    steady: bool,

    /// A bound on the steps of --tol
    #[arg(long, value_name = "DT", value_parser = values::number, allow_hyphen_values = true)]
    max_dt: Option<f64>,

    /// The size of each field, or one for all; one below 0.01 replaces the 1 in --tol
    #[arg(long, value_name = "LIST", value_parser = values::numbers, allow_hyphen_values = true)]
    scale: Option<List>,

    /// Initial data from a CSV, NPY or result file; repeatable
    #[arg(long, value_name = "FIELD=FILE", help_heading = None)]
    initial: Vec<String>,

    /// Also solve for the derivatives by a constant, such as du_dnu; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = None)]
    sensitivity: Vec<String>,
}

impl MethodOptions {
    pub(super) fn solver(&self) -> Solver {
        let mut solver = Solver::new()
            .space(self.space)
            .time(self.time)
            .mesh(self.mesh)
            .expand_fluxes(self.expand_fluxes)
            .steady(self.steady)
            .project(self.project);
        let request = &mut solver.request;
        request.intervals = self.intervals.clone().map(|intervals| intervals.0);
        (request.dt, request.tolerance, request.order) = (self.dt, self.tol, self.order);
        (request.max_dt, request.scales) = (self.max_dt, self.scale.clone().map(|scales| scales.0));
        solver
    }

    /// The problem with its initial data, known to be complete enough to lower.
    pub(super) fn prepare(&self, mut problem: Problem) -> Result<Problem, Error> {
        problem = self.sensitivity.iter().try_fold(problem, |problem, name| problem.sensitivity(name.trim()))?;
        let description = problem.description()?;
        let shown = description.fields.iter().filter(|field| !field.is_hidden);
        let fields: Vec<String> = shown.map(|field| field.name.clone()).collect();
        for option in &self.initial {
            problem = match (option.split_once('='), fields.as_slice()) {
                (Some((field, path)), _) => problem.initial_file(field.trim(), path)?,
                (None, [only, rest @ ..]) if rest.len() == problem.sensitivity_constants().len() => {
                    problem.initial_file(only, option)?
                }
                (None, _) => {
                    let cure = format!("write --initial {}={option}", fields[0]);
                    return Err(Error::refused(format!("which field does `{option}` hold?"), cure));
                }
            };
        }
        Ok(problem)
    }
}

// The options of `solve`, `converge` and `sweep`.
#[derive(Args)]
pub(super) struct RunOptions {
    #[command(flatten)]
    pub method: MethodOptions,

    /// Choose whatever is on auto so that the error is below E [default without -n: 1e-5 of each field's size]
    #[arg(long, value_name = "E", value_parser = values::number, allow_hyphen_values = true, help_heading = "Accuracy")]
    accuracy: Option<f64>,

    /// Estimate the error on a fixed grid too
    #[arg(long, help_heading = "Accuracy")]
    estimate: bool,

    /// The work that the search for an accuracy may spend, in nominal seconds
    #[arg(long, value_name = "SECONDS", value_parser = values::number, allow_hyphen_values = true, help_heading = "Accuracy")]
    budget: Option<f64>,

    /// Threads for sweeps and large grids; results do not depend on it [default: one per core]
    #[arg(long, value_name = "K", allow_hyphen_values = true, help_heading = None)]
    threads: Option<usize>,

    /// Output times: 0.1,0.5 or first:step:last [default: the end]
    #[arg(long, value_name = "LIST", value_parser = values::list, allow_hyphen_values = true, help_heading = "Output")]
    pub times: Vec<List>,

    /// Report the solution at points: 0.5, L/2, first:step:last, or 0.1,0.9 in two dimensions; repeatable
    #[arg(long, value_name = "POINT", allow_hyphen_values = true, help_heading = "Output")]
    pub probe: Vec<String>,
}

/// Past this, a report would take gigabytes to build.
const MAX_REPORT_ROWS: usize = 500_000;

/// A row as cells, as their texts, and in the report.
const ROW_BYTES: f64 = 800.0;

impl RunOptions {
    pub(super) fn solver(&self, progress: &Progress) -> Solver {
        let times = self.times.iter().flat_map(|list| list.0.iter().copied());
        let mut solver = self.method.solver().estimate(self.estimate).times(times).monitor(progress.monitor());
        (solver.request.accuracy, solver.request.budget, solver.threads) = (self.accuracy, self.budget, self.threads);
        solver
    }

    /// For an ODE in a variable other than `t`, takes the probes as the places of the output, and returns them. The last
    /// place ends a range that the text leaves out.
    pub(super) fn probe_along(&mut self, problem: &mut Problem) -> Result<Option<Vec<Vec<f64>>>, Error> {
        let model = problem.model()?;
        let Some(name) = &model.names.time else { return Ok(None) };
        let points = problem.all_points(&std::mem::take(&mut self.probe))?;
        if !points.is_empty() {
            self.times.retain(|list| list.0 != [0.0]);
            self.times.push(List(points.concat()));
        }
        let last = self.times.iter().flat_map(|list| list.0.iter().copied()).reduce(f64::max);
        if let Some(last) = last.filter(|_| model.time.is_none()) {
            let range = format!("{name} in [{}, {}]", model.start.text(&model.names), crate::number::exact(last));
            *problem = problem.with_statement(&range)?;
        }
        Ok(Some(points))
    }

    /// The probes, refused now rather than after the runs if they miss the domain or make the report too long.
    pub(super) fn probes(&self, problem: &Problem, runs: usize) -> Result<Vec<Vec<f64>>, Error> {
        let points = problem.all_points(&self.probe)?;
        let instance = problem.instance()?;
        let axes = &instance.description.axes;
        let names: Vec<String> = axes.iter().map(|axis| axis.name.clone()).collect();
        let ends = axes.iter().map(|axis| axis.interval.ends.constants(&instance.parameters));
        let ranges: Vec<[f64; 2]> = ends.map(|ends| [ends[0], ends[1]]).collect();
        // A sweep may vary the domain itself.
        let may_move = |axis: usize| {
            runs > 1 && axes[axis].interval.ends.ops.iter().any(|op| matches!(op, burgers_ir::Op::Parameter(_)))
        };
        let inside = |(axis, x): (usize, &f64)| {
            let [low, high] = ranges[axis];
            axes[axis].walls.is_none() || may_move(axis) || (low - x).max(x - high) <= 1e-12 * (high - low)
        };
        if let Some(at) = points.iter().find(|at| at.len() != axes.len() || !at.iter().enumerate().all(inside)) {
            return Err(misplaced_probe(at, &names, &ranges));
        }
        let times = self.times.iter().map(|list| list.0.len()).sum::<usize>().max(1);
        let rows = [runs, times, instance.description.fields.len(), points.len() + 1].map(|count| count as f64);
        let rows: f64 = rows.iter().product();
        if rows > MAX_REPORT_ROWS as f64 {
            let message = format!("the report would have {rows} rows, past the limit of {MAX_REPORT_ROWS}");
            return Err(Error::refused(message, "ask for fewer output times, probes or runs"));
        }
        check_memory(ROW_BYTES * rows, "the report", "ask for fewer output times, probes or runs")?;
        Ok(points)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Format {
    Text,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
    Csv,
    Json,
}

impl Format {
    /// Starts the output. Only text has the echo, so that the other formats can be pasted or piped as they are.
    pub(super) fn begin(self, console: &mut Console, problem: &Problem) -> Result<(), Error> {
        if self == Self::Text { console.echo(problem) } else { Ok(()) }
    }

    /// `None` for the full text.
    pub(super) fn table(self) -> Option<TableFormat> {
        match self {
            Self::Markdown => Some(TableFormat::Markdown),
            Self::Latex => Some(TableFormat::Latex),
            Self::Csv => Some(TableFormat::Csv),
            Self::Text | Self::Json => None,
        }
    }
}
