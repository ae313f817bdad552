//! Fixed steps of `fourier` and `etdrk4` for a few members at once, one in each SIMD lane.
//!
//! Only an uneventful run ends here. A member that would earn a refusal, a failure or a warning about its method is
//! left out, for an ordinary run to diagnose.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use burgers_ir::Op;
use num_complex::Complex64;

use super::limit::StabilityLimit;
use super::readings::Readings;
use super::{Monitor, Outcome, Stats, advice, balance, check_size, pairing};
use crate::analysis::Analysis;
use crate::analysis::roughness::{ROUGH, Roughness};
use crate::grid::Grid;
use crate::grid::layout::Planes;
use crate::method::{Method, Stepping};
use crate::problem::Instance;
use crate::simd::complex::{MOST_MEMBERS, members};
use crate::space::samples::Samples;
use crate::system::{BatchedFourier, FourierSystem, Lane, System};
use crate::time::batched::BatchedEtdrk4;
use crate::time::controller::{Controller, Fixed};

/// The states are looked at after this many steps, and at the output times.
const STEPS_BETWEEN_LOOKS: u64 = 128;
/// A state this many times as large as at the start may be diverging.
const HUGE_GROWTH: f64 = 1e12;

/// The set-up that serves every member whose equations have the same parameters.
pub struct SharedSetup<'a> {
    pub analysis: Analysis<'a>,
    method: Method,
    times: Vec<f64>,
    grid: Grid,
    /// The parameters that anything but the initial data and `exact` reads.
    shaping: Vec<usize>,
    system: RefCell<FourierSystem>,
}

impl<'a> SharedSetup<'a> {
    /// `None` if the problem needs more of a run than its steps.
    pub fn new(analysis: Analysis<'a>, method: Method, times: Vec<f64>) -> Option<Self> {
        let (instance, description) = (analysis.instance, &*analysis.instance.description);
        check_size(&analysis, &method, &times).and(pairing::check(&analysis, &method)).ok()?;
        let reads_table = description.guards.iter().any(|guard| matches!(guard.needs, burgers_ir::Domain::Rows { .. }));
        if reads_table
            || description.has_constraints()
            || !description.reports.is_empty()
            || analysis.frozen.can_lose_posedness()
            || !analysis.switches().pairs.is_empty()
        {
            return None;
        }
        let grid = analysis.nodes(method.mesh, &method.intervals).ok()?;
        let ranges = [&description.axes[0].interval.ends, &description.time.ends];
        let others = description.mass.iter().map(|mass| &mass.coefficients);
        let others = others.chain(description.assumptions.iter().map(|claim| &claim.terms));
        let ops = analysis.formulas().chain(ranges).chain(others).flat_map(|tape| &tape.ops);
        let shaping = ops.filter_map(|op| if let Op::Parameter(index) = *op { Some(index) } else { None }).collect();
        let system = FourierSystem::new(instance, description.split.as_ref()?, &grid);
        let system = system.pairs.is_empty().then_some(system)?.into();
        // Exponential steps on a ring have no limit of stability, so the advice is the same for every member.
        let stability = StabilityLimit::new(instance, method.space, &grid, analysis.duration());
        let is_quiet = advice::before_run(&analysis, &method, &grid, &stability, 0).is_empty();
        is_quiet.then_some(Self { analysis, method, times, grid, shaping, system })
    }

    pub fn serves(&self, member: &Instance) -> bool {
        let own = self.analysis.instance;
        Arc::ptr_eq(&own.description, &member.description)
            && self.shaping.iter().all(|&index| own.parameters[index] == member.parameters[index])
    }

    /// Whether the members of both take the same steps on the same equations.
    fn keeps_step_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.analysis.instance.description, &other.analysis.instance.description)
            && (self.analysis.domain.time[0], &self.times) == (other.analysis.domain.time[0], &other.times)
    }
}

pub struct Member<'a> {
    setup: Rc<SharedSetup<'a>>,
    /// The state when it was last looked at.
    values: Planes,
    first: Vec<balance::Initial>,
    samples: Samples,
    first_size: f64,
}

impl<'a> Member<'a> {
    pub fn new(setup: &Rc<SharedSetup<'a>>, instance: &Instance) -> Option<Self> {
        let SharedSetup { analysis, grid, method, .. } = &**setup;
        let values = instance.initial_values(&analysis.domain, grid).ok()?;
        let (fields, interfaces) = (vec![Vec::new(); instance.own_fields()], analysis.interfaces().to_vec());
        let samples = Samples { grid: grid.clone(), fields, interfaces, ..Samples::empty(method.space) };
        let first_size = crate::simd::vector::max_abs(&values);
        let first = balance::Initial::of_fields(&samples, &values.layout, &values);
        Some(Self { setup: setup.clone(), values, first, samples, first_size })
    }

    /// Whether the state is finite, of ordinary size and resolved.
    fn is_uneventful(&self) -> bool {
        let (limit, shape) = (HUGE_GROWTH * (1.0 + self.first_size), self.values.layout.shape);
        self.values.iter().fold(true, |all, value| all & (value.abs() < limit))
            && (0..self.samples.fields.len())
                .all(|field| Roughness::of(self.values.row(field, 0), shape).share() <= ROUGH)
    }

    fn into_outcome(self, steps: u64) -> Outcome {
        let SharedSetup { analysis, method, times, system, .. } = &*self.setup;
        let reached = times[times.len() - 1];
        let warnings = [
            balance::drift(analysis, &self.first, &self.samples),
            advice::shortened_steps(method, reached - analysis.domain.time[0], steps),
        ];
        let (rhs_evaluations, cost) = (4 * steps, system.borrow().info().cost);
        let work = rhs_evaluations as f64 * cost / MOST_MEMBERS as f64;
        Outcome {
            readings: Readings::new(analysis, &self.samples),
            method: method.clone(),
            samples: self.samples,
            checkpoints: None,
            reached,
            failure: None,
            warnings: warnings.into_iter().flatten().collect(),
            stats: Stats { steps, rhs_evaluations, runs: 1, work, ..Stats::default() },
            turned_stiff: false,
            peclet: 0.0,
            steepest: Default::default(),
            peaks: Vec::new(),
            findings: Default::default(),
        }
    }
}

fn record(samples: &mut Samples, t: f64, values: &Planes) {
    super::supervisor::record(samples, &values.layout, t, values);
}

/// Keeps its stepper from one batch to the next, while their set-ups are the same.
#[derive(Default)]
pub struct BatchRunner<'a>(Option<(Vec<Rc<SharedSetup<'a>>>, BatchedEtdrk4)>);

impl<'a> BatchRunner<'a> {
    /// `None` for each member that has to be run alone.
    pub fn run(&mut self, mut members: Vec<Option<Member<'a>>>, monitor: Option<&dyn Monitor>) -> Vec<Option<Outcome>> {
        let none = |members: Vec<_>| members.into_iter().map(|_| None).collect();
        let Some(leader) = members.iter().flatten().next().map(|member| member.setup.clone()) else {
            return none(members);
        };
        members.iter_mut().for_each(|member| _ = member.take_if(|member| !member.setup.keeps_step_with(&leader)));
        let setup_of =
            |lane: usize| members.get(lane).and_then(Option::as_ref).map_or(&leader, |own| &own.setup).clone();
        let stepper = self.stepper((0..self::members()).map(setup_of).collect());
        stepper.state.fill(0.0);
        let mut spectrum = vec![Complex64::ZERO; stepper.state.count()];
        for (lane, member) in members.iter().enumerate() {
            member.iter().for_each(|member| member.setup.system.borrow_mut().analyse(&member.values, &mut spectrum));
            stepper.state.set_member(lane, spectrum.iter().copied());
        }

        let Stepping::Fixed(dt) = leader.method.stepping else { unreachable!("lanes are refused without a step") };
        let (start, end) = (leader.analysis.domain.time[0], leader.times[leader.times.len() - 1]);
        let (mut controller, mut t, mut steps) = (Fixed::new(dt, start), start, 0_u64);
        for &output in &leader.times {
            while t < output {
                let (h, lands) = controller.fit(t, controller.proposal(t), output - t);
                controller.judge(h, lands.then_some(output), 0, Ok(0.0));
                stepper.step(t, h);
                (t, steps) = (if lands { output } else { t + h }, steps + 1);
                if lands || steps.is_multiple_of(STEPS_BETWEEN_LOOKS) {
                    look(stepper, &mut members, &mut spectrum);
                    let proceeds = monitor.is_none_or(|monitor| monitor.proceed((t - start) / (end - start)));
                    if !proceeds || members.iter().all(Option::is_none) {
                        return none(members);
                    }
                }
            }
            members.iter_mut().flatten().for_each(|member| record(&mut member.samples, output, &member.values));
        }
        members.into_iter().map(|member| Some(member?.into_outcome(steps))).collect()
    }

    fn stepper(&mut self, setups: Vec<Rc<SharedSetup<'a>>>) -> &mut BatchedEtdrk4 {
        self.0.take_if(|(known, _)| !known.iter().zip(&setups).all(|(known, setup)| Rc::ptr_eq(known, setup)));
        let build = || {
            let stepper = {
                let systems: Vec<_> = setups.iter().map(|setup| setup.system.borrow()).collect();
                let lane = |lane: usize| Lane {
                    instance: setups[lane].analysis.instance,
                    grid: &setups[lane].grid,
                    system: &systems[lane],
                };
                let lanes: Vec<_> = (0..setups.len()).map(lane).collect();
                let split =
                    setups[0].analysis.instance.description.split.as_ref().expect("its system was made from it");
                BatchedEtdrk4::new(BatchedFourier::new(&lanes, split))
            };
            (setups, stepper)
        };
        &mut self.0.get_or_insert_with(build).1
    }
}

/// Brings each member's values up to date, and drops those that need a closer look.
fn look(stepper: &BatchedEtdrk4, members: &mut [Option<Member<'_>>], spectrum: &mut [Complex64]) {
    for (lane, member) in members.iter_mut().enumerate() {
        member.take_if(|member| {
            spectrum.iter_mut().zip(stepper.state.member(lane)).for_each(|(to, mode)| *to = mode);
            member.setup.system.borrow_mut().synthesize(spectrum, &mut member.values);
            !member.is_uneventful()
        });
    }
}
