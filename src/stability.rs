//! The spectrum of a scheme, and the steps that it allows.

use std::fmt;

use serde_json::{Value, json};

use crate::table::{Cell, Table};
use crate::{Equation, Error, Method, Solver, Space, TableFormat, Time, Warning, json, number};

impl Solver {
    /// Linearizes this solver's method at the initial data. Without [`intervals`](Self::intervals) it picks a grid.
    pub fn stability(&self, equation: &impl Equation) -> Result<Stability, Error> {
        let problem = equation.bind();
        // Elements are refused whatever steps them. With their own stepper, that is the reason that is given.
        let has_elements = self.request.space == Space::Elements.named();
        let solver = if has_elements { self.clone().time(Time::Rosenbrock) } else { self.clone() };
        let analysis = burgers_core::stability(&problem.instance()?, &solver.request);
        let mut analysis = analysis.map_err(|refusal| problem.refusal(refusal))?;
        analysis.eigenvalues.sort_by(|a, b| b[0].total_cmp(&a[0]).then(b[1].total_cmp(&a[1])));
        let (method, warnings) = (Method::of(&analysis.method), problem.warnings_with(&analysis.warnings));
        Ok(Stability { analysis, method, warnings })
    }
}

/// The result of [`Solver::stability`]. A complex number is `[re, im]`. It prints as `burgers stability` does.
pub struct Stability {
    analysis: burgers_core::Stability,
    method: Method,
    warnings: Vec<Warning>,
}

impl Stability {
    /// The method that was analysed.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The eigenvalues of the semi-discrete Jacobian, by falling real part. There are none past 1,000 unknowns.
    pub fn eigenvalues(&self) -> &[[f64; 2]] {
        &self.analysis.eigenvalues
    }

    /// The rates of the Fourier modes when the coefficients are frozen and the walls ignored.
    pub fn symbol(&self) -> &[[f64; 2]] {
        &self.analysis.symbol
    }

    /// The largest magnitude of an eigenvalue, or else of the symbol.
    pub fn spectral_radius(&self) -> f64 {
        self.analysis.spectral_radius
    }

    /// The largest real part of an eigenvalue, or else of the symbol.
    pub fn growth_rate(&self) -> f64 {
        self.analysis.growth_rate
    }

    /// The largest stable step, from the eigenvalues or else the symbol; infinite when every step is stable.
    pub fn max_dt(&self) -> f64 {
        self.analysis.max_dt
    }

    /// The largest stable step by the symbol alone.
    pub fn von_neumann_dt(&self) -> f64 {
        self.analysis.von_neumann_dt
    }

    /// The most that one step of [`dt`](Self::dt) amplifies a Fourier mode.
    pub fn von_neumann_factor(&self) -> f64 {
        self.analysis.von_neumann_factor
    }

    /// The solver's step, or a typical one if it has none.
    pub fn dt(&self) -> f64 {
        self.analysis.factor_dt
    }

    /// The stepper's `|R(z)|`: how much it amplifies a mode whose rate times the step is `z`.
    pub fn amplification(&self, z: [f64; 2]) -> f64 {
        self.analysis.amplification(z)
    }

    /// Reasons for caution, about the text and about the method.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The object that `burgers stability --json` prints.
    pub fn to_json(&self) -> String {
        json::outcome(None, &self.warnings, self.json()).to_string()
    }

    /// The eigenvalues, each with its amplification in one step of [`dt`](Self::dt).
    pub fn table(&self, format: TableFormat) -> String {
        let mut table = Table::new(["re", "im", "amplification"]);
        let row =
            |&[re, im]: &[f64; 2]| [re, im, self.amplification([re * self.dt(), im * self.dt()])].map(Cell::Value);
        table.rows.extend(self.eigenvalues().iter().map(|eigenvalue| row(eigenvalue).to_vec()));
        table.render(format)
    }

    pub(crate) fn json(&self) -> Value {
        json!({
            "method": self.method.json(),
            "eigenvalues": self.eigenvalues(),
            "spectral_radius": self.spectral_radius(),
            "growth_rate": self.growth_rate(),
            "max_dt": self.max_dt(),
            "von_neumann_dt": self.von_neumann_dt(),
            "von_neumann_factor": self.von_neumann_factor(),
            "dt": self.dt(),
        })
    }
}

impl fmt::Display for Stability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = |value: f64| number::rounded(value, 6);
        let step = |dt: f64| match dt {
            f64::INFINITY => "no limit".to_owned(),
            0.0 => "none: every step is unstable".to_owned(),
            _ => value(dt),
        };
        writeln!(f, "Method: {}{}\n", self.method.scheme_label(), self.method.stepper_label())?;
        match self.eigenvalues().len() {
            0 => writeln!(f, "The symbol at the initial data")?,
            count => writeln!(f, "The {count} eigenvalues of the Jacobian at the initial data")?,
        }
        writeln!(f, "  spectral radius       {}", value(self.spectral_radius()))?;
        writeln!(f, "  largest real part     {}", value(self.growth_rate()))?;
        writeln!(f, "  largest stable step   {}\n", step(self.max_dt()))?;
        writeln!(f, "Von Neumann analysis, with frozen coefficients and no walls")?;
        writeln!(f, "  largest stable step   {}", step(self.von_neumann_dt()))?;
        write!(f, "  amplification         {} at dt = {}", value(self.von_neumann_factor()), value(self.dt()))
    }
}

impl fmt::Debug for Stability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stability")
            .field("method", &self.method)
            .field("max_dt", &self.max_dt())
            .finish_non_exhaustive()
    }
}
