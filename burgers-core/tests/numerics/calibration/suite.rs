//! Problems whose solutions are known but hidden from the solver, and the true error of a run on one.

use burgers_core::{Instance, Norm, Run, exact_on};
use burgers_symbolic::{Diagnostic, Model, lower};

pub struct Known {
    pub name: &'static str,
    pub is_smooth: bool,
    /// With the data that `exact` supplied, but without `exact`.
    pub hidden: Instance,
    pub revealed: Instance,
}

pub fn problems() -> impl Iterator<Item = Known> {
    include_str!("problems.txt").lines().filter(|line| !line.starts_with('#')).map(|line| {
        let [name, kind, text] = line.split(" | ").collect::<Vec<_>>()[..] else { panic!("{line}") };
        let description = Model::parse(text, &[]).and_then(|model| lower(&model));
        let description = description.unwrap_or_else(|errors| panic!("{}", Diagnostic::render_all(&errors, text)));
        let mut hidden = description.clone();
        hidden.fields.iter_mut().for_each(|field| field.exact = None);
        hidden.exact_claims.clear();
        Known {
            name,
            is_smooth: kind == "smooth",
            hidden: Instance::new(hidden.into()),
            revealed: Instance::new(description.into()),
        }
    })
}

impl Known {
    /// At the nodes and at two points in every cell, in the norm of the run's estimate. NaN counts as infinite.
    pub fn true_error(&self, run: &Run) -> f64 {
        let thirds = |nodes: &burgers_core::Nodes| {
            let ends: Vec<f64> =
                nodes.x.iter().copied().chain(nodes.period.map(|period| nodes.x[0] + period)).collect();
            let inner =
                ends.windows(2).flat_map(|cell| [0.0, 0.31, 0.67].map(|share| cell[0] + share * (cell[1] - cell[0])));
            inner.chain([ends[ends.len() - 1]]).collect::<Vec<f64>>()
        };
        let points: Vec<Vec<f64>> = run.samples.grid.iter().map(thirds).collect();
        let onto: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        let exact = exact_on(&self.revealed, run.samples.times[0], &onto).unwrap();
        let of_field = |(field, exact): (usize, &Vec<f64>)| {
            let errors = run
                .samples
                .resample(field, 0, &onto)
                .into_iter()
                .zip(exact)
                .map(|(a, b)| (a - b).abs().min(f64::INFINITY));
            match run.estimate.map(|estimate| estimate.norm) {
                Some(Norm::L1) => errors.sum::<f64>() / exact.len() as f64,
                _ => errors.fold(0.0, f64::max),
            }
        };
        exact.iter().flatten().enumerate().map(of_field).fold(0.0, f64::max)
    }
}
