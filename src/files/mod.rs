//! Reading and writing files.

mod archive;
pub(crate) mod atomic;
pub(crate) mod columns;
mod deferred;
mod draft;
pub(crate) mod fuzz;
pub(crate) mod initial;
mod labels;
pub(crate) mod layout;

pub(crate) mod npy;
pub(crate) mod results;
mod sheet;
pub(crate) mod stored_tables;
pub(crate) mod tables;
pub(crate) mod vtk;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::memory::check_memory;
use crate::{Error, suggest};

/// The size of a file of initial data, and of what a compressed archive inflates to.
pub(crate) const MAX_BYTES: u64 = 200 << 20;

/// The values that a file of initial data may hold.
pub(crate) const MAX_CELLS: usize = 24_000_000;

/// A cell in a growing column, in the order of its rows, and in the reading of another dialect.
const CELL_BYTES: f64 = 48.0;

/// Reads at most `limit` bytes, so that an endless or enormous input is refused before it fills the memory.
pub(crate) fn read_limited(reader: impl Read, name: &str, limit: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes).map_err(|error| unreadable(Path::new(name), &error))?;
    if bytes.len() as u64 > limit {
        let message = format!("`{name}` is larger than the limit of {} MB", limit >> 20);
        return Err(Error::refused(message, "check that this is the file you meant"));
    }
    Ok(bytes)
}

pub(crate) fn open(path: &Path) -> Result<File, Error> {
    File::open(path).map_err(|error| unreadable(path, &error))
}

pub(crate) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    read_limited(open(path)?, &path.display().to_string(), limit)
}

/// Text in any of the encodings that editors and spreadsheets save. `name` is for the refusal.
pub(crate) fn decode(bytes: &[u8], name: &str) -> Result<String, Error> {
    let room = |bytes| check_memory(bytes, &format!("reading {name}"), "give a smaller file, or an .npy file");
    room(3.0 * bytes.len() as f64)?;
    let text = burgers_grammar::decode(bytes).ok_or_else(|| {
        Error::refused(
            format!("{name} is not a text file"),
            "save it as plain text, in UTF-8, or in UTF-16 with a byte order mark",
        )
    })?;
    // The cells are counted before a dialect is chosen, so that a shortage cannot decide how a file is read.
    let is_gap = |byte: u8| b" \t\r\n,;|".contains(&byte);
    let cells = text.as_bytes().windows(2).filter(|pair| is_gap(pair[1]) && !pair[0].is_ascii_whitespace()).count();
    room(CELL_BYTES * cells.min(MAX_CELLS) as f64)?;
    Ok(text)
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    let cure = match error.kind() {
        io::ErrorKind::NotFound => similar_file(path).map(|similar| format!("did you mean `{similar}`?")),
        io::ErrorKind::IsADirectory => Some("name a file in it".to_owned()),
        _ => None,
    };
    let message = format!("cannot read `{}`: {}", path.display(), reason(error));
    Error::refused(message, cure.unwrap_or_else(|| "check the path and its permissions".to_owned()))
}

fn similar_file(path: &Path) -> Option<String> {
    let entries = folder_of(path).read_dir().ok()?.take(10_000);
    let mut names: Vec<String> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    names.sort();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let name = suggest::nearest(path.file_name()?.to_str()?, &names)?;
    Some(path.with_file_name(name).display().to_string())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The system's complaint without its number.
pub(crate) fn reason(error: &io::Error) -> String {
    let text = error.to_string().to_lowercase();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// The path's extension, which must be one of `known`.
pub(crate) fn extension(path: &Path, known: &[&'static str]) -> Result<&'static str, Error> {
    let typed = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    known.iter().copied().find(|extension| extension.eq_ignore_ascii_case(typed)).ok_or_else(|| {
        let endings: Vec<String> = known.iter().map(|extension| format!(".{extension}")).collect();
        let message = format!("cannot tell what to write from the name `{}`", path.display());
        Error::refused(message, format!("end it in {}", endings.join(" or ")))
    })
}
