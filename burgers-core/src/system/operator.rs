//! `F` on a grid, and its Jacobian.

use burgers_ir::{Differentiated, Entry, Form, Jet, LinearOperator, Source, Tape};

use super::collocated::CollocatedRate;
use crate::eval::sweep::{Bank, Inputs, Region, Sink, Tap, View, only};
use crate::eval::{Binding, Evaluator, Pass, Points, sample};
use crate::grid::layout::Planes;
use crate::grid::{Grid, Node, order};
use crate::method::Space;
use crate::space::faces::{FaceWalls, Faces};
use crate::space::scheme::{Scheme, Scratch};

/// `output = Σ coefficient * jet`, with a plane of coefficients for each entry.
pub struct Terms {
    pub entries: Vec<Entry>,
    pub coefficients: Planes,
}

impl Terms {
    pub fn of_mass(mass: &LinearOperator, parameters: &[f64], grid: &Grid) -> Self {
        let mut coefficients = sample(&mass.coefficients, parameters, f64::NAN, &Points::of(grid));
        coefficients.drop_non_finite();
        Self { entries: mass.entries.clone(), coefficients }
    }

    /// Adds `weight` times the entries that pass `filter` to `out`.
    fn add(&self, weight: f64, filter: &dyn Fn(&Entry) -> bool, jets: &Jets, inputs: &Inputs<'_>, out: &mut Sink<'_>) {
        for (plane, entry) in self.entries.iter().enumerate().filter(|(_, entry)| filter(entry)) {
            let tap = jets.tap(entry.jet);

            out.add_products(
                entry.output,
                weight,
                (&self.coefficients, plane),
                (&inputs[tap.bank as usize], tap.plane),
            );
        }
    }
}

/// The derivatives that are worked out into planes ahead of a pointwise pass.
struct Jets(Vec<Jet>);

impl Jets {
    fn tap(&self, jet: Jet) -> Tap {
        if jet.order == order::VALUE { Tap::source(jet) } else { Tap::among(&self.0, jet) }
    }
}

/// The planes that `F` reads besides the fields.
struct Workspace {
    fluxes: Planes,
    faces: Planes,
    /// The slots and values of the faces that [`Operator::apply_with_faces`] has to put back.
    replaced: Vec<(usize, f64)>,
    /// Made at first need: a fused explicit run has none.
    prepared: Option<(Planes, Scratch)>,
}

impl Workspace {
    #[inline]
    fn inputs<'a>(&'a self, fields: View<'a>) -> Inputs<'a> {
        let prepared = self.prepared.as_ref().map_or(View::default(), |(planes, _)| planes.view());
        [fields, self.fluxes.view(), self.faces.view(), prepared]
    }

    fn prepare(&mut self, scheme: &Scheme, jets: &Jets, fields: View<'_>) {
        let (planes, scratch) =
            self.prepared.get_or_insert_with(|| (scheme.planes(jets.0.len()), scheme.scratch(&jets.0)));
        scheme.prepare(&jets.0, &[fields, self.fluxes.view(), self.faces.view(), View::default()], scratch, planes);
    }

    fn fill_flux_ghosts(&mut self, scheme: &Scheme) {
        let layout = self.fluxes.layout;
        scheme.fill_ghosts(&layout, &mut self.fluxes, Source::Flux);
    }
}

/// The partial derivatives of the rate or of the fluxes.
struct Partials {
    evaluator: Evaluator,
    terms: Terms,
    by_time: Option<Evaluator>,
}

pub struct Operator {
    jets: Jets,
    /// Takes its own differences, where the scheme allows.
    fused: Option<Evaluator>,
    pointwise: Option<Evaluator>,
    collocated: Option<Box<CollocatedRate>>,
    fluxes: Evaluator,
    pub faces: Faces,
    /// Of the rate and of the fluxes.
    partials: Option<[Partials; 2]>,
    /// Entries of the rate's partial derivatives that are zero until a wall changes them.
    pub spare_entries: Vec<Entry>,
    workspace: Workspace,
}

/// What an operator is built from; the parts that few steppers need are built when first asked for.
pub struct Parts<'a> {
    pub form: &'a Form,
    pub scheme: &'a Scheme,
    pub grid: &'a Grid,
    pub binding: Binding<'a>,
}

impl Parts<'_> {
    fn evaluator(&self, tape: &Tape, jets: &Jets) -> Evaluator {
        Evaluator::new(tape, self.binding, &Points::of(self.grid), |jet| jets.tap(jet))
    }

    fn partials(&self, of: &Differentiated, spare: &[Entry], jets: &Jets) -> Partials {
        let entries = [&of.entries, spare].concat();
        Partials {
            evaluator: self.evaluator(&of.partials, jets),
            terms: Terms { coefficients: Points::of(self.grid).planes(entries.len()), entries },
            by_time: of.time_partials.as_ref().map(|tape| self.evaluator(tape, jets)),
        }
    }
}

impl Operator {
    /// `mass` is only looked at for the jets that it needs.
    pub fn new(parts: &Parts<'_>, space: Space, walls: &FaceWalls, mass: Option<&LinearOperator>) -> Self {
        let Parts { form, scheme, grid, binding } = *parts;
        let rate = &form.rate;
        let entries = rate.entries.iter().chain(mass.iter().flat_map(|mass| &mass.entries)).map(|entry| entry.jet);
        let tapes = [&rate.values, &rate.partials].into_iter().chain(&rate.time_partials);
        let mut jets: Vec<Jet> =
            tapes.flat_map(Tape::jets).chain(entries).filter(|jet| jet.order != order::VALUE).collect();
        jets.sort_unstable();
        jets.dedup();
        let jets = Jets(jets);
        let central = scheme.central(rate.values.jets());
        Self {
            fused: central.map(|central| Evaluator::differencing(&rate.values, binding, &Points::of(grid), central)),
            pointwise: None,
            collocated: scheme.is_collocation().then(|| Box::new(CollocatedRate::new(parts, &rate.values))),
            fluxes: parts.evaluator(&form.fluxes.values, &jets),
            faces: Faces::new(&form.faces, space, binding, grid, scheme.layout.planes, walls),
            partials: None,
            spare_entries: Vec::new(),
            workspace: Workspace {
                fluxes: scheme.planes(form.fluxes.values.outputs.len()),
                faces: Points::of(grid).planes(form.faces.len()),
                replaced: Vec::new(),
                prepared: None,
            },
            jets,
        }
    }

    #[inline]
    pub fn is_fused(&self) -> bool {
        self.fused.is_some()
    }

    /// Whether a sweep can do the stage of its sink.
    #[inline]
    pub fn takes_stages(&self) -> bool {
        self.is_fused() || self.collocated.is_some()
    }

    /// Whether the rate runs as machine code from the macro.
    pub fn is_compiled(&self) -> bool {
        let collocated = self.collocated.as_ref().map(|rate| &rate.evaluator);
        self.fused.as_ref().or(self.pointwise.as_ref()).or(collocated).is_some_and(Evaluator::is_compiled)
    }

    /// Whether the rate at a node depends on the fields in its own stencil alone.
    #[inline]
    pub fn is_local(&self) -> bool {
        self.is_fused() && self.faces.is_empty() && self.workspace.fluxes.layout.planes == 0
    }

    /// `F`, or a level of its series, by the shortest way for an operator that [is local](Self::is_local).
    #[inline(always)]
    pub fn apply_local(&mut self, pass: Pass, fields: View<'_>, sink: Sink<'_>) {
        self.fused.as_mut().expect("a local operator is fused").run(pass, &only(fields), sink);
    }

    /// `F` on part of the grid, for an operator that [is local](Self::is_local).
    #[inline]
    pub fn apply_on(&mut self, region: Region, t: f64, fields: View<'_>, sink: Sink<'_>) {
        let inputs = only(fields);
        self.fused.as_mut().expect("a local operator is fused").run_on(region, Pass::Value(t), &inputs, sink);
    }

    /// `F`, or a level of its series, at every node. The fields' ghosts are set.
    pub fn apply(&mut self, parts: &Parts<'_>, pass: Pass, fields: View<'_>, sink: Sink<'_>) {
        if let Some(collocated) = &mut self.collocated {
            return collocated.apply(parts.scheme, pass, fields, sink);
        }
        self.find_fluxes(parts.scheme, pass, fields);
        let evaluator = match &mut self.fused {
            Some(fused) => fused,
            None => {
                self.workspace.prepare(parts.scheme, &self.jets, fields);
                self.pointwise.get_or_insert_with(|| parts.evaluator(&parts.form.rate.values, &self.jets))
            }
        };
        evaluator.run(pass, &self.workspace.inputs(fields), sink);
    }

    /// `F` again for the fields last applied to, with the values that `replace` gives for a face at these nodes.
    pub fn apply_with_faces(
        &mut self,
        t: f64,
        fields: View<'_>,
        sink: Sink<'_>,
        nodes: impl Iterator<Item = Node>,
        mut replace: impl FnMut(usize, Node) -> Option<f64>,
    ) {
        let (workspace, count) = (&mut self.workspace, self.faces.len());
        for (node, face) in nodes.flat_map(|node| (0..count).map(move |face| (node, face))) {
            let (Some(value), slot) = (replace(face, node), workspace.faces.layout.at(face, node)) else { continue };
            workspace.replaced.push((slot, std::mem::replace(&mut workspace.faces[slot], value)));
        }
        let evaluator = self.fused.as_mut().or(self.pointwise.as_mut()).expect("the operator was applied");
        evaluator.run(Pass::Value(t), &workspace.inputs(fields), sink);
        workspace.replaced.drain(..).for_each(|(slot, value)| workspace.faces[slot] = value);
    }

    #[inline]
    fn find_fluxes(&mut self, scheme: &Scheme, pass: Pass, fields: View<'_>) {
        if self.workspace.fluxes.layout.planes > 0 {
            let inputs = only(fields);
            self.fluxes.run(pass, &inputs, self.workspace.fluxes.sink());
            self.workspace.fill_flux_ghosts(scheme);
        }
        self.faces.apply(pass, fields, &mut self.workspace.faces);
    }

    pub fn linearize(&mut self, parts: &Parts<'_>, t: f64, fields: View<'_>) {
        self.find_fluxes(parts.scheme, Pass::Value(t), fields);
        self.faces.linearize(t);
        self.workspace.prepare(parts.scheme, &self.jets, fields);
        let build = || {
            [(&parts.form.rate, &self.spare_entries[..]), (&parts.form.fluxes, &[])]
                .map(|(of, spare)| parts.partials(of, spare, &self.jets))
        };
        for Partials { evaluator, terms, .. } in self.partials.get_or_insert_with(build) {
            if !self.spare_entries.is_empty() {
                terms.coefficients.fill(0.0);
            }
            evaluator.run(Pass::Value(t), &self.workspace.inputs(fields), terms.coefficients.sink());
            terms.coefficients.drop_non_finite();
        }
    }

    /// The partial derivatives of the rate and of the fluxes, as last linearized.
    pub fn terms(&self) -> [&Terms; 2] {
        self.partials.as_ref().expect("the operator was linearized").each_ref().map(|partials| &partials.terms)
    }

    pub fn rate_terms_mut(&mut self) -> &mut Terms {
        &mut self.partials.as_mut().expect("the operator was linearized")[0].terms
    }

    /// Adds `weight * J * change` to `out`, for the entries that pass `filter`. The change's ghosts are set.
    pub fn add_tangent(
        &mut self,
        scheme: &Scheme,
        weight: f64,
        filter: &dyn Fn(&Entry) -> bool,
        change: View<'_>,
        mut out: Sink<'_>,
    ) {
        let [rate, fluxes] = self.partials.as_ref().expect("the operator was linearized");
        let workspace = &mut self.workspace;
        workspace.fluxes.fill(0.0);
        let inputs = only(change);
        fluxes.terms.add(1.0, &|_| true, &self.jets, &inputs, &mut workspace.fluxes.sink());
        workspace.fill_flux_ghosts(scheme);
        self.faces.iter().enumerate().for_each(|(plane, face)| face.tangent(change, &mut workspace.faces, plane));
        workspace.prepare(scheme, &self.jets, change);
        rate.terms.add(weight, filter, &self.jets, &workspace.inputs(change), &mut out);
    }

    /// Adds `weight * terms * change` to `out`, for terms in the fields' own jets.
    pub fn add_terms(&mut self, scheme: &Scheme, terms: &Terms, weight: f64, change: View<'_>, mut out: Sink<'_>) {
        self.workspace.prepare(scheme, &self.jets, change);
        terms.add(weight, &|_| true, &self.jets, &self.workspace.inputs(change), &mut out);
    }

    /// `F_t` at the state just linearized, leaving out the faces' own dependence on time. `out` is zero on entry.
    pub fn time_partial(&mut self, scheme: &Scheme, t: f64, fields: View<'_>, out: &mut [f64]) {
        let [rate, fluxes] = self.partials.as_mut().expect("the operator was linearized");
        let workspace = &mut self.workspace;
        if let Some(by_time) = &mut rate.by_time {
            by_time.run(Pass::Value(t), &workspace.inputs(fields), Sink::new(&scheme.layout, out));
        }
        if let Some(by_time) = &mut fluxes.by_time {
            by_time.run(Pass::Value(t), &only(fields), workspace.fluxes.sink());
            workspace.fill_flux_ghosts(scheme);
            workspace.prepare(scheme, &self.jets, fields);
            let of_flux = |entry: &Entry| Tap::source(entry.jet).bank == Bank::Fluxes;
            rate.terms.add(1.0, &of_flux, &self.jets, &workspace.inputs(fields), &mut Sink::new(&scheme.layout, out));
        }
    }
}
