//! Pictures as PNG, SVG and GIF. A result is turned into a [`Figure`], which is plain data, and that is drawn.

mod analyses;
mod animation;
mod canvas;
mod comparison;
mod curves;
mod figure;
mod fit;
mod history;
mod labels;
mod layout;
mod lettering;
mod options;
mod scale;
mod series;
pub(crate) mod slices;
mod solution;
mod surface;

use std::io::Write;
use std::path::Path;

use self::figure::Figure;
pub(crate) use self::labels::Labels;
#[cfg(feature = "cli")]
pub(crate) use self::options::Subject;
pub use self::options::{Markers, Picture, PlotOptions};
use crate::Error;
use crate::files::{self, atomic};

/// The kinds of picture file.
pub(crate) const EXTENSIONS: &[&str] = &["png", "svg"];

/// A solution can also be animated.
pub(crate) const SOLUTION_EXTENSIONS: &[&str] = &["png", "svg", "gif"];

pub(crate) fn is_animated(path: &Path) -> bool {
    files::extension(path, &["gif"]).is_ok()
}

impl Figure {
    fn save(self, path: &Path) -> Result<(), Error> {
        let bytes = match files::extension(path, EXTENSIONS)? {
            "png" => canvas::png(self),
            _ => canvas::svg(self).map(String::into_bytes),
        };
        let bytes = bytes.map_err(|why| Error::failed(format!("could not draw `{}`: {why}", path.display())))?;
        atomic::write(path, |file| file.write_all(&bytes))
    }
}
