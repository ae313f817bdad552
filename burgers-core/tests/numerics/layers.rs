//! Holds each module of the core to the imports that `docs/architecture.md` allows it.

use std::path::Path;

/// Any module may use these.
const BASE: &str = "simd math message";
const LAYERS: [(&str, &str); 16] = [
    ("simd", ""),
    ("math", ""),
    ("message", ""),
    ("linear", ""),
    ("method", ""),
    ("grid", "method"),
    ("eval", "grid"),
    ("breaks", "grid"),
    ("space", "linear method grid eval breaks"),
    ("problem", "method grid eval breaks space"),
    ("analysis", "linear method grid eval breaks space problem"),
    ("system", "linear method grid eval breaks space problem"),
    ("time", "method grid eval system"),
    ("run", "linear method grid eval breaks space problem analysis system time"),
    ("auto", "linear method grid eval breaks space problem analysis time run"),
    ("api", "linear method grid eval breaks space problem analysis system time run auto"),
];

/// The first name of every path from the crate's root in a file `depth` modules below it. A re-export of the root, or a
/// list in braces, gives a name that is no module, so neither can hide an import.
fn roots_named(source: &str, depth: usize) -> Vec<&str> {
    let up_to_root = "super::".repeat(depth);
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//") && line.trim() != "use super::*;");
    let paths = code.flat_map(|line| line.split("crate::").skip(1).chain(line.split(&up_to_root).skip(1)));
    paths.map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()).collect()
}

fn add_faults(path: &Path, module: &str, depth: usize, faults: &mut Vec<String>) {
    if path.is_dir() {
        for entry in path.read_dir().unwrap().map(Result::unwrap) {
            add_faults(&entry.path(), module, depth + usize::from(entry.file_name() != "mod.rs"), faults);
        }
        return;
    }
    let (_, imports) =
        LAYERS.iter().find(|(name, _)| *name == module).unwrap_or_else(|| panic!("{module} has no layer"));
    let allowed: Vec<&str> = imports.split_whitespace().chain(BASE.split(' ')).chain([module]).collect();
    let source = std::fs::read_to_string(path).unwrap();
    let forbidden = roots_named(&source, depth).into_iter().filter(|root| !allowed.contains(root));
    faults.extend(forbidden.map(|root| format!("{} names `crate::{root}`", path.display())));
}

#[test]
fn each_module_imports_only_the_layers_below_it() {
    let (mut faults, mut modules) = (Vec::new(), 0);
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap().map(Result::unwrap) {
        if entry.file_name() != "lib.rs" {
            add_faults(&entry.path(), entry.path().file_stem().unwrap().to_str().unwrap(), 1, &mut faults);
            modules += 1;
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(modules, LAYERS.len());
}

#[test]
fn no_way_of_writing_an_import_escapes_the_scan() {
    let source =
        "use crate::run::Task;\nlet x = super::super::auto::solve(crate::Request);\nuse super::line;\n// crate::api";
    assert_eq!(roots_named(source, 2), ["run", "Request", "auto"]);
    assert_eq!(roots_named("use crate::{run, auto};", 1), [""]);
}
