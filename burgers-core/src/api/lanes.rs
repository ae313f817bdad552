//! The members of an ensemble, solved a few at a time in SIMD lanes.

use std::rc::Rc;

use super::solve::{Run, checked, report, solve};
use crate::analysis::Analysis;
use crate::auto::choice::Chooser;
use crate::auto::{Request, Verified};
use crate::message::Refusal;
use crate::method::{Space, Time};
use crate::problem::Instance;
use crate::run::Outcome;
use crate::run::batch::{BatchRunner, Member, SharedSetup};
use crate::simd::complex::members;

pub struct Lanes<'a> {
    request: Request,
    /// That of the last member.
    setup: Option<Rc<SharedSetup<'a>>>,
    runner: BatchRunner<'a>,
}

impl<'a> Lanes<'a> {
    /// The most members that one call takes.
    pub fn members() -> usize {
        members()
    }

    /// The request with the method that lanes take.
    pub fn request(request: &Request) -> Result<Request, Refusal> {
        let refuse = |message: &str, help: &str| Err(Refusal::new(message, format!("{help}, or drop `--lanes`")));
        if request.steady {
            return refuse("members in lanes take steps in time, and `--steady` takes none", "drop it");
        }
        if request.accuracy.is_some() || request.estimate || request.project {
            let message = "members in lanes make one run each, with no `--accuracy`, `--estimate` or `--project`";
            return refuse(message, "find a grid and a step on the hardest member, and name those alone");
        }
        if request.intervals.is_none() || request.dt.is_none() {
            return refuse("members in lanes share a fixed grid and a fixed step", "give `-n` and `--dt`");
        }
        let (space, time) = (request.space.unwrap_or(Space::Fourier), request.time.unwrap_or(Time::Etdrk4));
        if (space, time) != (Space::Fourier, Time::Etdrk4) {
            let message = format!("lanes step by fourier and etdrk4, not by {space} and {time}");
            return refuse(&message, "leave the scheme and the stepper out");
        }
        Ok(Request { space: Some(space), time: Some(time), ..request.clone() })
    }

    /// `request` comes from [`Self::request`].
    pub fn new(request: Request) -> Self {
        Self { request, setup: None, runner: BatchRunner::default() }
    }

    /// What [`solve`] gives for each, to rounding.
    pub fn solve(&mut self, instances: &[&'a Instance]) -> Vec<Result<Run, Refusal>> {
        let setups: Vec<_> = instances.iter().map(|instance| self.setup_for(instance)).collect();
        let members = setups.iter().zip(instances).map(|(setup, instance)| Member::new(setup.as_ref()?, instance));
        let outcomes = self.runner.run(members.collect(), self.request.monitor.as_deref());
        let finish = |(&instance, (setup, outcome)): (&&Instance, (&Option<Rc<SharedSetup<'_>>>, Option<Outcome>))| {
            let Some((setup, outcome)) = setup.as_ref().zip(outcome) else { return solve(instance, &self.request) };
            let stats = outcome.stats;
            report(instance, &setup.analysis, Verified::alone(outcome, stats), Vec::new())
        };
        instances.iter().zip(setups.iter().zip(outcomes)).map(finish).collect()
    }

    /// `None` if the member is to be run alone, which is also how it gets its refusal.
    fn setup_for(&mut self, instance: &'a Instance) -> Option<Rc<SharedSetup<'a>>> {
        if !self.setup.as_ref().is_some_and(|setup| setup.serves(instance)) {
            (instance.description.axes.len() == 1).then_some(())?;
            let analysis = Analysis::new(instance).ok()?;
            let request = checked(&analysis, &self.request).ok()?;
            let (method, _) = Chooser::new(&analysis, &request).ok()?.method(request.intervals.as_ref()?, 1.0).ok()?;
            self.setup = Some(Rc::new(SharedSetup::new(analysis, method, request.times)?));
        }
        self.setup.clone()
    }
}
