//! A description in terms of each field's departure from a constant.

use crate::{Condition, Description, Differentiated, Face, Form, Jet, Node, Op, Tape, TapeBuilder, VALUE};

impl Description {
    /// The same problem for `field - offset`, with one offset for each field. It claims no exact solution.
    pub fn shifted(&self, offsets: &[f64]) -> Self {
        let mut shifted = Self { exact_claims: Vec::new(), ..self.clone() };
        let shift = Shift { offsets };
        for (field, &offset) in shifted.fields.iter_mut().zip(offsets) {
            (field.initial, field.exact) = (field.initial.as_ref().map(|data| less(data, offset)), None);
        }
        for wall in shifted.axes.iter_mut().flat_map(|axis| axis.walls.iter_mut().flatten()) {
            wall.conditions.iter_mut().chain(&mut wall.from_exact).for_each(|condition| shift.condition(condition));
        }
        [&mut shifted.written, &mut shifted.expanded, &mut shifted.conservative]
            .into_iter()
            .for_each(|form| shift.form(form));
        shift.differentiated(&mut shifted.pointwise);
        shifted.stand_ins.iter_mut().for_each(|own| shift.differentiated(&mut own.body));
        shifted.guards.iter_mut().for_each(|guard| shift.tape(&mut guard.argument));
        let crate::Reports { reductions, outputs, events } = &mut shifted.reports;
        let reported = reductions.iter_mut().flat_map(|reduction| [&mut reduction.body, &mut reduction.limits]);
        let reported = reported.chain(outputs.iter_mut().map(|output| &mut output.value));
        reported.chain(events.iter_mut().map(|event| &mut event.gap)).for_each(|tape| shift.tape(tape));
        if let Some(split) = &mut shifted.split {
            shift.tape(&mut split.pieces);
            // What the linear part makes of the offsets is a source.
            let mut builder = TapeBuilder::default();
            let mut pieces = builder.append(&split.pieces);
            for (entry, coefficient) in split.linear.entries.iter().zip(builder.append(&split.linear.coefficients)) {
                if let Some(offset) = shift.offset_of(entry.jet) {
                    let offset = builder.number(offset);
                    pieces.push(builder.push(Op::Mul(coefficient, offset)));
                    split.targets.push((entry.output, VALUE));
                }
            }
            split.pieces = builder.finish(&pieces);
        }
        shifted
    }
}

struct Shift<'a> {
    offsets: &'a [f64],
}

impl Shift<'_> {
    fn offset_of(&self, jet: Jet) -> Option<f64> {
        self.offsets.get(jet.as_field()?).copied().filter(|&offset| offset != 0.0 && jet.order == VALUE)
    }

    /// A tape that reads no shifted value stays as it is, and so keeps its compiled kernel.
    fn tape(&self, tape: &mut Tape) {
        if tape.jets().all(|jet| self.offset_of(jet).is_none()) {
            return;
        }
        let (mut builder, mut renamed) = (TapeBuilder::for_operations_of(tape), Vec::<Node>::new());
        for op in &tape.ops {
            let mut node = builder.push(op.map(|operand| renamed[operand]));
            if let Op::Jet(jet) = *op
                && let Some(offset) = self.offset_of(jet)
            {
                let offset = builder.number(offset);
                node = builder.push(Op::Add(node, offset));
            }
            renamed.push(node);
        }
        *tape = builder.finish(&tape.outputs.iter().map(|&node| renamed[node]).collect::<Vec<_>>());
    }

    fn differentiated(&self, formulas: &mut Differentiated) {
        let Differentiated { values, partials, time_partials, entries: _ } = formulas;
        [values, partials].into_iter().chain(time_partials).for_each(|tape| self.tape(tape));
    }

    fn form(&self, Form { rate, fluxes, faces }: &mut Form) {
        self.differentiated(rate);
        self.differentiated(fluxes);
        for face in faces {
            match face {
                Face::Diffusive { flux, .. } => self.differentiated(flux),
                Face::Convective { density, flux, speed, .. } => {
                    self.differentiated(density);
                    self.differentiated(flux);
                    self.tape(speed);
                }
                Face::MeanSlope { .. } | Face::SlopeGap { .. } => {}
            }
        }
    }

    fn condition(&self, condition: &mut Condition) {
        self.differentiated(&mut condition.residual);
        if let Some(fixed) = condition.fixed.as_mut().filter(|fixed| self.offsets[fixed.field] != 0.0) {
            fixed.value = less(&fixed.value, self.offsets[fixed.field]);
            let mut builder = TapeBuilder::default();
            let (field, value) = (builder.push(Op::Jet(Jet::field(fixed.field, VALUE))), builder.append(&fixed.value));
            let residual = builder.push(Op::Sub(field, value[0]));
            condition.residual.values = builder.finish(&[residual]);
        }
        condition.on_velocity.iter_mut().for_each(|condition| self.condition(condition));
    }
}

/// A formula less a number. The constant terms of a sum go first, so that they cancel before they can round the others.
fn less(formula: &Tape, offset: f64) -> Tape {
    if offset == 0.0 {
        return formula.clone();
    }
    let mut builder = TapeBuilder::default();
    let (mut pending, mut terms) = (vec![(builder.append(formula)[0], true)], Vec::new());
    while let Some((node, is_added)) = pending.pop() {
        match builder.ops()[node] {
            Op::Add(a, b) => pending.extend([(a, is_added), (b, is_added)]),
            Op::Sub(a, b) => pending.extend([(a, is_added), (b, !is_added)]),
            _ => terms.push((node, is_added)),
        }
    }
    let dependences = Tape { ops: builder.ops().to_vec(), ..Tape::default() }.dependences();
    terms.sort_by_key(|&(node, _)| !dependences[node].is_constant());
    let start = builder.number(-offset);
    let sum = terms.into_iter().fold(start, |sum, (node, is_added)| {
        builder.push(if is_added { Op::Add(sum, node) } else { Op::Sub(sum, node) })
    });
    builder.finish(&[sum])
}
