//! Pictures as PNG and SVG. A result is turned into a [`Figure`], which is plain data, and that is drawn.

mod analyses;
mod canvas;
mod figure;
mod layout;
mod lettering;
mod scale;
mod solution;

use std::io::Write;
use std::path::Path;

use self::figure::Figure;
pub use self::solution::Picture;
use crate::Error;
use crate::files::{self, atomic};

/// The kinds of picture file.
pub(crate) const EXTENSIONS: &[&str] = &["png", "svg"];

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
