//! Which fields an implicit step has to solve for together.

use burgers_ir::{Description, Face, Form, Jet, Source};

use super::imposed::Imposed;
use crate::grid::order;
use crate::math::strong_components;

/// The work of a band grows with the cube of its fields. Up to this many, it is still cheaper than iterating.
const MOST_IN_ONE_BAND: usize = 12;

#[derive(Clone, Debug, Default)]
pub struct Coupling {
    /// The fields of each block, in order.
    pub blocks: Vec<Vec<usize>>,
    /// By field, its place in its block.
    pub ranks: Vec<usize>,
    /// Whether terms without a derivative couple the blocks, so that a solve has to iterate on them.
    pub is_loose: bool,
}

impl Coupling {
    /// All the fields in one block.
    pub fn whole(fields: usize) -> Self {
        Self { blocks: vec![(0..fields).collect()], ranks: (0..fields).collect(), is_loose: false }
    }

    /// Blocks that nothing couples; or, where one of those is large and it `may_iterate`, that no derivative or wall does.
    pub fn new(description: &Description, form: &Form, imposed: &[Imposed], may_iterate: bool) -> Self {
        let (mut tight, mut loose) = (Vec::new(), Vec::new());
        let mass = description.mass.iter().flat_map(|mass| &mass.entries);
        tight.extend(mass.filter_map(|entry| Some((entry.output, entry.jet.as_field()?))));
        tight.extend(description.fields.iter().enumerate().filter_map(|(own, field)| Some((own, field.velocity_of?))));
        for own in imposed {
            tight.extend(own.condition.residual.values.jets().filter_map(|jet| Some((own.field, jet.as_field()?))));
        }
        for entry in &form.rate.entries {
            let is_loose = entry.jet.order == order::VALUE && entry.jet.as_field().is_some();
            let links = fields_behind(form, entry.jet).into_iter().map(|field| (entry.output, field));
            (if is_loose { &mut loose } else { &mut tight }).extend(links);
        }
        let blocks = |links: &mut dyn Iterator<Item = &(usize, usize)>, is_loose| {
            let firsts = strong_components(description.fields.len(), links.flat_map(|&(a, b)| [(a, b), (b, a)]));
            let (mut blocks, mut ranks) = (vec![Vec::new(); firsts.len()], Vec::new());
            for (field, first) in firsts.into_iter().enumerate() {
                ranks.push(blocks[first].len());
                blocks[first].push(field);
            }
            blocks.retain(|block| !block.is_empty());
            Self { blocks, ranks, is_loose }
        };
        let exact = blocks(&mut tight.iter().chain(&loose), false);
        let iterated = (may_iterate && exact.largest() > MOST_IN_ONE_BAND).then(|| blocks(&mut tight.iter(), true));
        iterated.filter(|iterated| 4 * iterated.largest() <= exact.largest()).unwrap_or(exact)
    }

    /// The fields of the largest block.
    pub fn largest(&self) -> usize {
        self.blocks.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// The fields of a band that costs about as much per field.
    pub fn equivalent_fields(&self) -> usize {
        self.largest().max(if self.is_loose { MOST_IN_ONE_BAND } else { 0 })
    }
}

/// The fields that a jet of a form changes with.
fn fields_behind(form: &Form, jet: Jet) -> Vec<usize> {
    match jet.source {
        Source::Field(field) => vec![field],
        Source::Flux(flux) => form
            .fluxes
            .entries
            .iter()
            .filter(|entry| entry.output == flux)
            .filter_map(|entry| entry.jet.as_field())
            .collect(),
        Source::Face(face) => match &form.faces[face] {
            Face::Diffusive { flux, .. } => flux.values.jets().filter_map(Jet::as_field).collect(),
            Face::Convective { density, flux, .. } => {
                density.values.jets().chain(flux.values.jets()).filter_map(Jet::as_field).collect()
            }
            Face::MeanSlope { field, .. } | Face::SlopeGap { field, .. } => vec![*field],
        },
    }
}
