//! A solution as an animated GIF.

use std::io;
use std::path::Path;

use super::figure::{Figure, Panel};
use super::scale::Scale;
use super::solution::{Field, MAX_FIELDS, spread};
use super::{Picture, PlotOptions, canvas};
use crate::files::atomic;
use crate::{Error, Solution};

const MAX_FRAMES: usize = 101;

/// In hundredths of a second: the whole range of time, the least that viewers honour for a frame, and the last frame.
const DURATION: f64 = 500.0;
const SHORTEST: f64 = 2.0;
const PAUSE: u16 = 100;

/// From 1, the best palette, to 30, the fastest.
const QUANTIZER_SPEED: i32 = 6;

impl Solution {
    /// Each frame lasts in proportion to the time until the next, so uneven output times do not distort the motion.
    pub(super) fn animate(&self, path: &Path, options: &PlotOptions) -> Result<(), Error> {
        let (times, shown): (_, Vec<usize>) = (self.times(), spread(self.times().len(), MAX_FRAMES).collect());
        let fields = (0..self.fields().len()).map(|index| Field { solution: self, index });
        let fields = fields.filter(|field| options.picture != Picture::Error || self.has_exact(field.index));
        let animated: Vec<AnimatedField> =
            fields.take(MAX_FIELDS).map(|field| AnimatedField::new(field, &shown, options)).collect();
        let frame = |(position, &time): (usize, &usize)| {
            let rows = animated.iter().map(|field| field.panels(time, options)).collect();
            let raster =
                canvas::raster(Figure { caption: self.method().to_string(), rows }.labelled(&options.labels), 1)?;
            let [width, height] = [u16::try_from(raster.size[0])?, u16::try_from(raster.size[1])?];
            let share = |next: usize| (times[next] - times[time]) / (times[times.len() - 1] - times[0]);
            let delay =
                shown.get(position + 1).map_or(PAUSE, |&next| (DURATION * share(next)).round().max(SHORTEST) as u16);
            canvas::Drawn::Ok(gif::Frame {
                delay,
                ..gif::Frame::from_rgb_speed(width, height, &raster.pixels, QUANTIZER_SPEED)
            })
        };
        atomic::write(path, |file| {
            let mut frames =
                shown.iter().enumerate().map(|at| frame(at).map_err(|why| io::Error::other(why.to_string())));
            let first = frames.next().ok_or(io::ErrorKind::InvalidInput)??;
            let mut encoder = gif::Encoder::new(file, first.width, first.height, &[]).map_err(cause)?;
            encoder.set_repeat(gif::Repeat::Infinite).map_err(cause)?;
            [Ok(first)].into_iter().chain(frames).try_for_each(|frame| encoder.write_frame(&frame?).map_err(cause))?;
            encoder.into_inner().map(drop).map_err(cause)
        })
    }
}

fn cause(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}

/// One field, with the scales that hold it at all the times shown.
struct AnimatedField<'a> {
    field: Field<'a>,
    values: Scale,
    errors: Option<Scale>,
}

impl<'a> AnimatedField<'a> {
    fn new(field: Field<'a>, times: &[usize], options: &PlotOptions) -> Self {
        let has_errors =
            field.solution.has_exact(field.index) && matches!(options.picture, Picture::Overview | Picture::Error);
        if field.solution.coordinates().len() > 1 {
            return Self {
                field,
                values: field.colours(times),
                errors: has_errors.then(|| field.error_colours(times)),
            };
        }
        let markers = field.markers(options.markers);
        let curves = times.iter().flat_map(|&time| field.marked_profile(time, markers));
        let values = Scale::over(field.name(), curves.flat_map(|mark| mark.points).map(|point| point[1])).padded();
        let errors = || Scale::over("computed − exact", times.iter().flat_map(|&time| field.errors(time))).padded();
        Self { field, values, errors: has_errors.then(errors) }
    }

    fn panels(&self, time: usize, options: &PlotOptions) -> Vec<Panel> {
        let (field, is_line) = (self.field, self.field.solution.coordinates().len() == 1);
        let value = || match options.picture {
            _ if is_line => {
                let markers = field.markers(options.markers);
                let marks = field.marked_profile(time, markers).into_iter().chain(field.key(markers)).collect();
                Panel::new(field.title_at(field.name(), time), field.axis(0), self.values.clone(), marks)
            }
            Picture::Surface => field.relief(time, &self.values),
            _ => field.snapshot(time, &self.values),
        };
        let error = |scale: &Scale| match is_line {
            true => {
                let title = field.title_at(&field.error_title(), time);
                Panel::new(title, field.axis(0), scale.clone(), vec![field.error_profile(time)])
            }
            false => field.error_snapshot(time, scale),
        };
        (options.picture != Picture::Error).then(value).into_iter().chain(self.errors.as_ref().map(error)).collect()
    }
}
