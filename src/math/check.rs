//! The check of a claimed solution.

use std::sync::Arc;

use burgers_symbolic::Model;
use burgers_symbolic::check::{self, Finding, Subject};
use burgers_symbolic::print::{Document, Label, Printer};
use serde_json::{Value, json};

use super::{Notation, Outcome, result_basics, words};
use crate::json::{self, Status};
use crate::{Error, Problem, Warning, number};

/// What was found of one claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The residual simplifies to zero.
    Proved,
    /// Wherever it was sampled, the residual is at the rounding level of the terms that cancel in it.
    Sampled,
    /// The residual is not zero, or the solution is not defined.
    Fails,
}

/// An equation, initial data or a wall condition, with the `exact` solution put in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Claim {
    /// Such as "the equation for u".
    pub what: String,
    /// The field that it is about.
    pub field: String,
    /// Whether it holds, and how that is known.
    pub verdict: Verdict,
    /// The largest residual that was found: 0 when it is proved, and NaN when the solution is not defined.
    pub max: f64,
    /// Where that is, by the name of each variable, if the claim fails.
    pub at: Vec<(String, f64)>,
}

/// Whether the `exact` lines of a problem solve it.
#[derive(Clone)]
pub struct Check {
    model: Arc<Model>,
    findings: Vec<Finding>,
    claims: Vec<Claim>,
    warnings: Vec<Warning>,
}

impl Problem {
    /// Puts the `exact` solution into the equations, the initial data and the wall conditions. A mismatch is a result,
    /// not an error.
    ///
    /// ```
    /// use burgers::Problem;
    ///
    /// let text = "u_t + u*u_x = 0; x in [0, 1]; t in [0, 1]; exact u = x/(1 + t)";
    /// assert!(Problem::parse(text)?.check()?.holds());
    /// assert!(!Problem::parse(&text.replace("1 + t", "1 + 2*t"))?.check()?.holds());
    /// # Ok::<(), burgers::Error>(())
    /// ```
    ///
    /// # Errors
    /// Refuses a problem in which a field has no `exact` formula.
    pub fn check(&self) -> Result<Check, Error> {
        let model = self.model()?;
        let check::Check { findings, warnings } =
            check::Check::new(&model).map_err(|diagnostic| self.refused(diagnostic))?;
        let claim = |finding: &Finding| Claim {
            what: finding.what.clone(),
            field: model.names.field(finding.field).into(),
            verdict: match finding.verdict {
                check::Verdict::Proved | check::Verdict::ProvedForValues => Verdict::Proved,
                check::Verdict::Sampled(_) => Verdict::Sampled,
                check::Verdict::Fails | check::Verdict::Undefined => Verdict::Fails,
            },
            max: finding.largest,
            at: finding.at.iter().map(|&(variable, value)| (model.names.variable(variable).into(), value)).collect(),
        };
        Ok(Check {
            claims: findings.iter().map(claim).collect(),
            findings,
            warnings: self.warnings_and(&warnings),
            model,
        })
    }
}

impl Check {
    /// Whether every claim holds.
    pub fn holds(&self) -> bool {
        self.findings.iter().all(Finding::holds)
    }

    /// The equations first, then the initial data and the walls.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }

    /// A line for each claim, and the residual of each that fails, as the command prints them.
    pub fn render(&self, notation: Notation) -> String {
        self.document(notation).finish()
    }

    pub(crate) fn document(&self, notation: Notation) -> Document {
        let (mut document, printer) =
            (Document::new(notation.inner()), Printer::new(&self.model.names, notation.inner()));
        let residuals = || self.findings.iter().filter_map(|finding| finding.residual.as_ref());
        words::note_names(&mut document, &self.model, residuals());
        let mut shown = 0;
        for (finding, claim) in self.findings.iter().zip(&self.claims) {
            document.note(format!("{}: {}", claim.what, self.in_words(finding, claim)));
            if let Some(residual) = &finding.residual {
                shown += 1;
                let name = if residuals().count() == 1 { "residual".into() } else { format!("residual{shown}") };
                document.formula(Label::name(&name), printer.expr(residual));
            }
        }
        if self.holds() {
            let proved = self.claims.iter().all(|claim| claim.verdict == Verdict::Proved);
            document.gap();
            document.note(if proved {
                "The solution holds: proved."
            } else {
                "The solution holds as far as sampling can tell."
            });
        }
        document
    }

    fn in_words(&self, finding: &Finding, claim: &Claim) -> String {
        let place = claim.at.iter().map(|(name, value)| format!("{name} = {}", number::rounded(*value + 0.0, 6)));
        let place = place.reduce(|a, b| format!("{a}, {b}")).map(|place| format!(" at {place}")).unwrap_or_default();
        let size = number::rounded(claim.max, 3);
        match finding.verdict {
            check::Verdict::Proved if self.model.constants().is_empty() => "proved".into(),
            check::Verdict::Proved => "proved, for any values of the constants".into(),
            check::Verdict::ProvedForValues => "proved, for these values of the constants".into(),
            check::Verdict::Sampled(places) => {
                format!("not proved, but sampled: at {places} places the residual is only rounding, at most {size}")
            }
            check::Verdict::Fails => format!("FAILS: the residual reaches {size}{place}"),
            check::Verdict::Undefined => format!("FAILS: the solution or its residual is not defined{place}"),
        }
    }

    pub(crate) fn json(&self, notation: Notation) -> Value {
        let printer = Printer::new(&self.model.names, notation.inner());
        let listed = |of_equations: bool| {
            let chosen = self
                .findings
                .iter()
                .zip(&self.claims)
                .filter(|(finding, _)| (finding.subject == Subject::Equation) == of_equations);
            let object = |(finding, claim): (&Finding, &Claim)| {
                json!({
                    "field": claim.field,
                    "max": claim.max,
                    "what": claim.what,
                    "holds": finding.holds(),
                    "method": if claim.verdict == Verdict::Proved { "proved" } else { "sampled" },
                    "at": json::object(&claim.at),
                    "residual": finding.residual.as_ref().map(|residual| printer.expr(residual)),
                })
            };
            chosen.map(object).collect::<Vec<_>>()
        };
        json!({ "residuals": listed(true), "conditions": listed(false) })
    }
}

impl Outcome for Check {
    fn status(&self) -> (Status, String) {
        let failed = self.claims.iter().filter(|claim| claim.verdict == Verdict::Fails);
        let described = failed.map(|claim| format!("{} (residual {})", claim.what, number::rounded(claim.max, 2)));
        match described.reduce(|a, b| format!("{a}, {b}")) {
            Some(failures) => (Status::Mismatch, format!("the `exact` solution does not satisfy {failures}")),
            None => (Status::Ok, String::new()),
        }
    }
}

result_basics!(Check);
