//! What a sudden change at a wall does inside the domain.
//!
//! Mostly it does nothing at first. But a term such as `u_xxt` turns it into an impulse, which no time step can see.

use super::StencilSystem;
use crate::eval::Pass;
use crate::grid::order;
use crate::simd::Buffer;
use crate::simd::vector::Sum;
use crate::system::{Implicit, SolveError, System};

impl StencilSystem {
    /// Moves a state that may miss its wall conditions onto them.
    pub(super) fn follow_jump(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        let has_mass = self.setting.mass.is_some();
        if self.walls.conditions.is_empty() || !(has_mass || self.has_viscous_velocity()) {
            return Ok(());
        }
        let (t, mut change) = (self.info.time(t), Buffer::zeros(self.info.len));
        self.follow_walls(t, y)?;
        let tail = &mut change[self.walls.tail..];
        self.walls.negative_residual(Pass::Value(t), &self.setting.scheme, y, tail);
        // The unknowns beyond a wall have no data to start from, so the conditions that read them cannot be judged.
        if self.walls.conditions.iter().any(|condition| condition.depth > 0) {
            let free = self.walls.conditions.iter().filter(|condition| !condition.is_dirichlet);
            free.for_each(|condition| tail[condition.first_row..][..condition.lines].fill(0.0));
        }
        // `M y` does not jump.
        self.solve_mass(&mut change)?;
        Sum::of(&change).add_to(self.info.threads, y);
        if has_mass { Ok(()) } else { self.kick_velocities(t, &change, y) }
    }

    /// Whether a velocity is differentiated in space, as in `u_tt = u_xx + u_xxt`.
    fn has_viscous_velocity(&self) -> bool {
        let description = &*self.setting.instance.description;
        description.pointwise.entries.iter().any(|entry| {
            let is_velocity = |field: usize| description.fields[field].velocity_of.is_some();
            entry.jet.order != order::VALUE && entry.jet.as_field().is_some_and(is_velocity)
        })
    }

    /// A field's jump is an impulse of its velocity, which the equation passes on.
    fn kick_velocities(&mut self, t: f64, change: &[f64], y: &mut [f64]) -> Result<(), SolveError> {
        let (layout, description) = (self.info.layout, self.setting.instance.description.clone());
        let pairs = description.fields.iter().enumerate().filter_map(|(own, field)| Some((own, field.velocity_of?)));
        let (mut impulse, mut kick) = (Buffer::zeros(self.info.len), Buffer::zeros(self.info.len));
        for (to, from) in pairs.flat_map(|(velocity, field)| layout.spans(velocity).zip(layout.spans(field))) {
            impulse[to].copy_from_slice(&change[from]);
        }
        self.complete(t, y)?;
        self.linearize(t, y)?;
        let setting = &self.setting;
        setting.fill_ghosts(&mut impulse);
        self.operator.add_tangent(&setting.scheme, 1.0, &|_| true, setting.view(&impulse), setting.sink(&mut kick));
        self.walls.clear(&mut kick);
        Sum::of(&kick).add_to(self.info.threads, y);
        Ok(())
    }
}
