//! A problem for each field's departure from a constant, and the way back.

use std::sync::Arc;

use super::{Initial, Instance};
use crate::space::elements::Elements;
use crate::space::samples::Samples;

impl Instance {
    /// The same problem for `field - offset`, with one offset for each field.
    pub(crate) fn shifted(&self, offsets: &[f64]) -> Self {
        let initial = self.initial.iter().zip(offsets).map(|(data, &offset)| Some(data.clone()?.less(offset)));
        Self { description: Arc::new(self.description.shifted(offsets)), initial: initial.collect(), ..self.clone() }
    }
}

impl Initial {
    fn less(self, offset: f64) -> Self {
        match self {
            Self::Function(function) => Self::Function(Arc::new(move |x| function(x) - offset)),
            Self::Table { shape, coordinates, values, mut elements } => {
                elements.iter_mut().for_each(|elements| raise(Arc::make_mut(elements), &[-offset]));
                Self::Table {
                    shape,
                    coordinates,
                    values: values.iter().map(|value| value - offset).collect(),
                    elements,
                }
            }
        }
    }
}

/// Turns a solution of the shifted problem into one of the problem itself.
pub fn restore(samples: &mut Samples, offsets: &[f64]) {
    for (values, offset) in samples.fields.iter_mut().zip(offsets) {
        values.iter_mut().for_each(|value| *value += offset);
    }
    samples.elements.iter_mut().for_each(|elements| raise(elements, offsets));
}

fn raise(elements: &mut Elements, offsets: &[f64]) {
    let each = elements.values.chunks_exact_mut(Elements::NODES).zip(offsets[..elements.fields].iter().cycle());
    each.for_each(|(values, offset)| values.iter_mut().for_each(|value| *value += offset));
}
