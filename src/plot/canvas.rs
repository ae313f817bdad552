//! A page as PNG or SVG.

use std::error::Error;

use base64::Engine;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{Pos, VPos};

use super::figure::{Figure, Raster};
use super::layout::{Frame, Page, Point, Shape, Text};
use super::lettering;
use crate::memory::check_memory;

/// The embedded font, and others as wide for a viewer that lacks it.
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

/// Plotters draws on whole pixels and without smoothing, so the page is drawn this much larger and then shrunk.
const FINE: usize = 4;

/// The pixels of a PNG per unit of the page.
const DENSITY: usize = 2;

const RING_WIDTH: f64 = 1.0;
/// In a raster a ring is drawn as so many dots.
const RING_DOTS: u32 = 48;

/// Plotters' font sizes are line heights.
const LINE_HEIGHT: f64 = 1.24;

pub(super) type Drawn<T> = Result<T, Box<dyn Error>>;

pub(super) fn png(figure: Figure) -> Drawn<Vec<u8>> {
    encode(&raster(figure, DENSITY)?)
}

/// The page with `density` pixels per unit, which divides [`FINE`].
pub(super) fn raster(figure: Figure, density: usize) -> Drawn<Raster> {
    let page = Page::of(figure);
    let [width, height] = page.size.map(|length| length as usize * FINE);
    // Beside the fine page stand the shrunk one and its encoding.
    check_memory(4.5 * (width * height) as f64, "the picture", "draw fewer panels, or an .svg file")?;
    let mut fine = Raster { size: [width, height], pixels: vec![u8::MAX; 3 * width * height] };
    for (raster, frame) in &page.rasters {
        paint(&mut fine, raster, *frame);
    }
    let area = BitMapBackend::with_buffer(&mut fine.pixels, (width as u32, height as u32)).into_drawing_area();
    for shape in &page.shapes {
        match shape {
            // Plotters' thick polylines grow spikes at sharp bends.
            &Shape::Line { ref points, colour, width } => {
                for pair in points.windows(2) {
                    draw(&area, &Shape::Line { points: pair.to_vec(), colour, width })?;
                }
                for &centre in points.iter().filter(|_| points.len() > 2) {
                    draw(&area, &Shape::Dot { centre, colour, radius: 0.45 * width })?;
                }
            }
            Shape::Text(text) => {
                for (place, coverage) in lettering::pixels(text, FINE as f64) {
                    area.draw_pixel(place, &text.colour.mix(coverage))?;
                }
            }
            // Plotters' thick circles are ragged.
            &Shape::Ring { centre, colour, radius } => {
                for step in 0..RING_DOTS {
                    let (sin, cos) = (f64::from(step) * std::f64::consts::TAU / f64::from(RING_DOTS)).sin_cos();
                    let centre = [centre[0] + radius * cos, centre[1] + radius * sin];
                    draw(&area, &Shape::Dot { centre, colour, radius: 0.5 * RING_WIDTH })?;
                }
            }
            Shape::Dot { .. } => draw(&area, shape)?,
        }
    }
    drop(area);
    Ok(shrink(&fine, FINE / density))
}

pub(super) fn svg(figure: Figure) -> Drawn<String> {
    let page = Page::of(figure);
    let [width, height] = page.size;
    let (fine_width, fine_height) = fine(page.size);
    let mut drawing = String::new();
    let area = SVGBackend::with_string(&mut drawing, (fine_width as u32, fine_height as u32)).into_drawing_area();
    page.shapes.iter().try_for_each(|shape| draw(&area, shape))?;
    drop(area);

    // The opening tag is ours, for the page's true size; so are the rasters, which plotters would draw pixel by pixel.
    let mut svg = format!(
        "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {fine_width} {fine_height}\" stroke-linejoin=\"round\" \
         xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    for (raster, frame) in &page.rasters {
        let ((x, y), (width, height)) = (fine(frame.corner), fine(frame.size));
        let data = base64::engine::general_purpose::STANDARD.encode(encode(raster)?);
        svg += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             xlink:href=\"data:image/png;base64,{data}\"/>\n"
        );
    }
    Ok(svg + drawing.split_once(">\n").ok_or("the drawing is empty")?.1)
}

fn fine(point: Point) -> (i32, i32) {
    point.map(|length| (length * FINE as f64).round() as i32).into()
}

fn draw<B: DrawingBackend<ErrorType: 'static>>(area: &DrawingArea<B, Shift>, shape: &Shape) -> Drawn<()> {
    let pixels = |length: f64| (length * FINE as f64).round() as u32;
    match *shape {
        Shape::Line { ref points, colour, width } => {
            let points: Vec<(i32, i32)> = points.iter().copied().map(fine).collect();
            area.draw(&PathElement::new(points, colour.stroke_width(pixels(width))))?;
        }
        Shape::Dot { centre, colour, radius } => {
            area.draw(&Circle::new(fine(centre), pixels(radius), colour.filled()))?
        }
        Shape::Ring { centre, colour, radius } => {
            area.draw(&Circle::new(fine(centre), pixels(radius), colour.stroke_width(pixels(RING_WIDTH))))?
        }
        Shape::Text(Text { ref text, at, size, colour, anchor, upright }) => {
            let turn = if upright { FontTransform::Rotate270 } else { FontTransform::None };
            let font = FontDesc::new(FontFamily::Name(FAMILY), size * LINE_HEIGHT * FINE as f64, FontStyle::Normal);
            let style = font.transform(turn).color(&colour).pos(Pos::new(anchor, VPos::Center));
            area.draw_text(text, &style, fine(at))?;
        }
    }
    Ok(())
}

/// Stretches `raster` over a frame of the page.
fn paint(page: &mut Raster, raster: &Raster, frame: Frame) {
    let pixels = |point: Point| point.map(|length| (length * FINE as f64).round() as usize);
    let ([left, top], [width, height]) = (pixels(frame.corner), pixels(frame.size));
    for row in 0..height {
        for column in 0..width {
            let from = 3 * (row * raster.size[1] / height * raster.size[0] + column * raster.size[0] / width);
            let to = 3 * ((top + row) * page.size[0] + left + column);
            page.pixels[to..to + 3].copy_from_slice(&raster.pixels[from..from + 3]);
        }
    }
}

/// Averages blocks of pixels, which smooths the edges.
fn shrink(fine: &Raster, block: usize) -> Raster {
    let size = fine.size.map(|length| length / block);
    let mut pixels = Vec::with_capacity(3 * size[0] * size[1]);
    for rows in fine.pixels.chunks_exact(3 * fine.size[0] * block) {
        for column in 0..size[0] {
            for channel in 0..3 {
                let place = |cell: usize| 3 * (cell / block * fine.size[0] + column * block + cell % block) + channel;
                let sum: usize = (0..block * block).map(|cell| usize::from(rows[place(cell)])).sum();
                pixels.push((sum / (block * block)) as u8);
            }
        }
    }
    Raster { size, pixels }
}

fn encode(raster: &Raster) -> Drawn<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, raster.size[0] as u32, raster.size[1] as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Default);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&raster.pixels)?;
    writer.finish()?;
    Ok(bytes)
}
