//! From text to description.

mod exponentials;
mod forms;
mod layers;
mod limits;
mod lowering;
mod manual;
mod mistakes;
mod mutations;
mod nonlocal;
mod numeric;
mod ordinary;
mod spellings;
mod steady;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use burgers_ir::{Description, Rows};
use burgers_symbolic::model::{TableLine, table_lines};
use burgers_symbolic::{Diagnostic, Model, lower};

const DOMAIN: &str = "x in [0, 1]; t in [0, 1]";
const WALLS: &str = "u(0, t) = 0; u(1, t) = 0";

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Uneven values, with no row near the places and the values that the tests sample.
fn rows_for(table: &TableLine) -> Arc<Rows> {
    let nodes = vec![-50.0, -1.0, 2.0, 50.0];
    let values = (0..nodes.len().pow(table.arguments as u32)).map(|node| 1.0 + (node * node % 11) as f64).collect();
    Arc::new(Rows { axes: vec![nodes; table.arguments], values })
}

fn parse(text: &str) -> Result<Model, Vec<Diagnostic>> {
    let tables = table_lines(text).iter().map(|table| (table.name.clone(), rows_for(table))).collect();
    Model::parse_with_tables(text, &[], None, &tables)
}

fn model(text: &str) -> Model {
    parse(text).unwrap_or_else(|errors| panic!("{text}\n{}", Diagnostic::render_all(&errors, text)))
}

fn attempt(text: &str) -> Result<Description, Vec<Diagnostic>> {
    lower(&parse(text)?)
}

fn described(text: &str) -> Description {
    attempt(text).unwrap_or_else(|errors| panic!("{text}\n{}", Diagnostic::render_all(&errors, text)))
}

/// The equations on the periodic unit interval.
fn periodic(equations: &str) -> Description {
    described(&format!("{equations}; {DOMAIN}; periodic"))
}

fn refusal(text: &str) -> Vec<Diagnostic> {
    attempt(text).err().unwrap_or_else(|| panic!("accepted: {text}"))
}

/// The text of every `.pde` file among the cases.
fn case_files() -> Vec<String> {
    let entries = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = entries(&repository().join("tests/cases")).flat_map(|set| entries(&set)).collect();
    paths.retain(|path| {
        path.extension().is_some_and(|extension| extension == "pde") && !path.ends_with("one-end-given.pde")
    });
    paths.sort();
    assert!(paths.len() > 50);
    paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}
