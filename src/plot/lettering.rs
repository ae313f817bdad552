//! Text in the embedded font. Plotters' own rasterizer drops the letters' side bearings, which spaces them unevenly.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, PxScale, ScaleFont, point};
use plotters::style::text_anchor::HPos;

use super::layout::Text;

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(include_bytes!("../../assets/DejaVuSans-subset.ttf")).expect("the embedded font is valid")
});

/// From the middle of a digit down to the baseline, in ems.
const DROP: f64 = 0.35;

/// The glyphs along a baseline from the origin, and their width.
fn set(text: &str, em: f64) -> (Vec<Glyph>, f64) {
    let font =
        FONT.as_scaled(PxScale::from(em as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(2048.0)));
    let (mut glyphs, mut width) = (Vec::<Glyph>::new(), 0.0);
    for character in text.chars() {
        let id = font.glyph_id(character);
        width += glyphs.last().map_or(0.0, |previous| font.kern(previous.id, id));
        glyphs.push(id.with_scale_and_position(font.scale(), point(width, 0.0)));
        width += font.h_advance(id);
    }
    (glyphs, f64::from(width))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    set(text, size).1
}

/// The pixels that a text touches on a page drawn `zoom` times as large, each with the share of it that is covered.
pub(super) fn pixels(text: &Text, zoom: f64) -> Vec<((i32, i32), f64)> {
    let (glyphs, width) = set(&text.text, text.size * zoom);
    let start = match text.anchor {
        HPos::Left => 0.0,
        HPos::Center => -width / 2.0,
        HPos::Right => -width,
    };
    let [x, y] = text.at.map(|length| (length * zoom).round() as i32);
    let mut pixels = Vec::new();
    for outline in glyphs.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
        let corner = outline.px_bounds().min;
        let (left, top) = (corner.x as i32 + start as i32, corner.y as i32 + (DROP * text.size * zoom) as i32);
        outline.draw(|column, row, coverage| {
            let (along, down) = (left + column as i32, top + row as i32);
            let place = if text.upright { (x + down, y - along) } else { (x + along, y + down) };
            pixels.extend((coverage > 0.0).then(|| (place, f64::from(coverage.min(1.0)))));
        });
    }
    pixels
}
