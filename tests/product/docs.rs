//! The commands in the README and in `docs/` run and print what is said of them, and the links lead somewhere.

use std::fs;
use std::path::Path;

use crate::support::{repository, run_in, run_on};

/// The words of a command line, where single quotes hold one word together.
fn words(line: &str) -> Vec<&str> {
    let pieces = line.split('\'').enumerate();
    pieces
        .flat_map(|(index, piece)| if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() })
        .collect()
}

/// The words of an output with its numbers masked, since the last digits and the times differ between machines.
fn outline(text: &str) -> Vec<String> {
    let is_free = |line: &&str| !line.starts_with("Work:") && !line.starts_with("Method:");
    let mask = |word: &str| if word.parse::<f64>().is_ok() { "#".to_owned() } else { word.to_owned() };
    text.lines().filter(is_free).flat_map(str::split_whitespace).map(mask).collect()
}

#[test]
fn the_manual_of_the_command_line_is_true() {
    assert!(run_commands_of("docs/cli.md") > 5);
}

#[test]
fn the_tutorial_on_fitting_is_true() {
    assert_eq!(run_commands_of("docs/fitting.md"), 2);
}

#[test]
fn the_worked_examples_of_the_method_are_true() {
    assert!(
        run_commands_comparing("docs/adomian.md", |text| text.split_whitespace().map(str::to_owned).collect()) > 12
    );
}

#[test]
fn the_page_on_steady_problems_is_true() {
    assert_eq!(run_commands_of("docs/steady.md"), 1);
}

#[test]
fn the_readme_is_true() {
    assert_eq!(run_commands_of("README.md"), 2);
}

#[test]
fn getting_started_is_true() {
    assert_eq!(run_commands_of("docs/getting-started.md"), 5);
}

#[test]
fn the_equations_listed_as_refused_are_refused() {
    let page = fs::read_to_string(repository().join("docs/limits.md")).unwrap();
    let rows = page.lines().skip_while(|line| *line != "| Refused equation | Example |").skip(2);
    let examples = rows.map_while(|row| row.split_once(" | ")).flat_map(|(_, cell)| cell.split('`').skip(1).step_by(2));
    let solve = |equation: &str| {
        let text = format!("x in [0, 1]; t in [0, 0.1]; periodic x; u(x, 0) = sin(2*pi*x); {equation}");
        run_on(&repository(), "solve", &text, "-n 16")
    };
    solve("u_t = u_xx").exits(0);
    let examples: Vec<&str> = examples.collect();
    assert!(examples.len() > 10);
    for equation in examples {
        solve(equation).exits(2);
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    for page in pages.chain([repository().join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let is_found = target.exists() && (anchor.is_empty() || has_heading(&target, anchor));
            assert!(is_found, "{} links to {link}", page.display());
        }
    }
}

/// An anchor is a heading in lower case, with hyphens for spaces and no punctuation.
fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap().to_lowercase();
    text.lines().filter(|line| line.starts_with("##")).any(|line| {
        let heading = line.trim_start_matches(['#', ' ']).replace(' ', "-");
        heading.chars().filter(|&letter| letter.is_alphanumeric() || letter == '-').eq(anchor.chars())
    })
}

/// Returns how many there were.
fn run_commands_of(page: &str) -> usize {
    run_commands_comparing(page, outline)
}

fn run_commands_comparing(page: &str, outline: fn(&str) -> Vec<String>) -> usize {
    let manual = fs::read_to_string(repository().join(page)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut commands = 0;
    for block in manual.split("```").skip(1).step_by(2) {
        if let Some(text) = block.strip_prefix("text\n# ") {
            let (name, text) = text.split_once('\n').unwrap();
            fs::write(folder.path().join(name), text).unwrap();
        }
        for example in
            block.strip_prefix("console").into_iter().flat_map(|session| session.split("\n$ burgers ").skip(1))
        {
            let (line, shown) = example.split_once('\n').unwrap_or((example, ""));
            let printed = outline(&run_in(folder.path(), &words(line)).exits(0).stdout);
            let shown = outline(shown.trim_start_matches("...\n"));
            assert!(printed.ends_with(&shown), "{line}\nprints {printed:?}\nnot {shown:?}");
            commands += 1;
        }
    }
    commands
}
