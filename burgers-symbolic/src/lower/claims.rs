//! What the text claims without imposing it: that `exact` is a solution, and that conditions stand at the ends.

use std::collections::BTreeMap;

use burgers_grammar::Span;
use burgers_ir::Identity;

use super::forms::spread_terms;
use super::fractional::leading_order;
use super::system::System;
use crate::expr::{Expr, Orders, Rewriter, Symbol, Variable};
use crate::model::budget::Budget;
use crate::model::{jets, show};

impl System<'_> {
    pub fn assumptions(&self) -> Vec<Identity> {
        let identities = self.model.assumptions.iter().map(|assumption| {
            let [typed, wanted] = assumption.sides.each_ref().map(|side| self.convert(side));
            Identity {
                terms: self.tape(&[typed, -wanted]),
                what: assumption.message.clone(),
                is_initial: false,
                span: assumption.span.clone(),
            }
        });
        identities.collect()
    }

    /// A claim is left out if some field in it has no formula, or if it is too large to write down.
    pub fn exact_claims(&mut self) -> Vec<Identity> {
        let (model, mut claims) = (self.model, Vec::new());
        if (0..model.fields.len()).all(|field| model.exact_formula(field).is_none()) {
            return claims;
        }
        self.budget = Budget::new();
        // A Caputo derivative stands in its equation as a whole one.
        for (field, equation) in model.equations().filter(|(_, own)| leading_order(model, own) == 1.0) {
            let what = format!("the equation for {}", model.names.fields[field]);
            claims.extend(self.claim([&equation.left, &equation.right], None, what, &equation.span));
        }
        for (field, own) in model.fields.iter().enumerate() {
            for (time, data) in own.initial.iter().enumerate().filter_map(|(time, data)| Some((time, data.as_ref()?))) {
                let jet = Symbol::Field(field, Orders::along(Variable::Time, time));
                let what = format!("the initial data of {}", model.names.symbol(jet));
                claims.extend(self.claim(
                    [&Expr::symbol(jet), &data.value],
                    Some((Symbol::Time, &model.start)),
                    what,
                    &data.span,
                ));
            }
        }
        for condition in &model.conditions {
            let Some(range) = &model.axes[condition.axis].range else { continue };
            let position = &range.ends[condition.side];
            let what =
                format!("the condition at {} = {}", model.names.axes[condition.axis], show(position, &model.names));
            let place = Some((Symbol::Coordinate(condition.axis), position));
            claims.extend(self.claim([&condition.left, &condition.right], place, what, &condition.span));
        }
        claims
    }

    fn claim(
        &mut self,
        sides: [&Expr; 2],
        place: Option<(Symbol, &Expr)>,
        what: String,
        span: &Span,
    ) -> Option<Identity> {
        let sides = [self.expand(sides[0]).ok()?, -self.expand(sides[1]).ok()?];
        let mut solution = BTreeMap::new();
        for (field, orders) in sides.iter().flat_map(jets) {
            solution.insert(Symbol::Field(field, orders), self.exact_jet(field, orders).ok()??);
        }
        let mut put_in =
            Rewriter::new(|node: &Expr| node.as_symbol().and_then(|symbol| solution.get(&symbol).cloned()));
        let mut terms = Vec::new();
        for term in sides.iter().flat_map(|side| spread_terms(side, &|_| true, &Expr::is_constant)) {
            self.charge(|budget| budget.pass_over(&term)).ok()?;
            let term = put_in.apply(&self.model.resolve(&term).stabilized());
            terms.extend(spread_terms(&term, &|_| true, &Expr::is_constant));
        }
        if let Some((variable, at)) = place {
            let at = self.convert(at);
            let mut fix = Rewriter::new(|node: &Expr| (node.as_symbol() == Some(variable)).then(|| at.clone()));
            terms = terms.iter().map(|term| fix.apply(term)).collect();
        }
        Some(Identity {
            terms: self.tape(&terms),
            what,
            is_initial: matches!(place, Some((Symbol::Time, _))),
            span: span.clone(),
        })
    }
}
