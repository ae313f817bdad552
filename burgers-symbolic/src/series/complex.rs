//! Complex fields, joined again from the two real ones that the model holds.

use super::{Series, growth};
use crate::expr::Expr;
use crate::model::Model;
use crate::simplify::{Outcome, Ring};

/// Its formulas hold the imaginary unit as one more constant, after those of the model.
#[derive(Clone, Debug)]
pub struct ComplexField {
    pub name: String,
    /// The index of its real part. The imaginary part follows.
    pub real: usize,
    pub components: Vec<Expr>,
    pub closed: Option<Expr>,
}

pub(super) fn fields(model: &Model, series: &Series) -> Vec<ComplexField> {
    let unit = Expr::constant(model.constants().len());
    let field = |&(ref name, real): &(String, usize)| {
        let of = |parts: [&[Expr]; 2]| joined(parts, &unit);
        let closed =
            series.closed.as_ref().and_then(|own| of([&own.formulas[real..=real], &own.formulas[real + 1..]]).pop());
        let components = of([&series.components[real], &series.components[real + 1]]);
        ComplexField { name: name.clone(), real, components, closed }
    };
    model.complex.iter().map(field).collect()
}

/// Each `re + i*im`, with all waves as `exp(i*x)` if that is shorter.
fn joined([re, im]: [&[Expr]; 2], unit: &Expr) -> Vec<Expr> {
    let mut ring = Ring::new(growth::BUDGET);
    re.iter().chain(im).for_each(|part| ring.follow_spelling_of(part));
    let plain: Vec<Expr> = re.iter().zip(im).map(|(re, im)| re + unit * im).collect();
    let polys =
        re.iter().zip(im).map(|(re, im)| ring.in_complex_exponentials([re, im], unit)).collect::<Outcome<Vec<_>>>();
    let exponential = polys.and_then(|polys| ring.present_alike(&polys.iter().collect::<Vec<_>>()));
    let size = |forms: &[Expr]| forms.iter().fold(0, |sum: u64, form| sum.saturating_add(form.size()));
    exponential.ok().filter(|own| size(own) < size(&plain)).unwrap_or(plain)
}
