//! The commands in the README and in `docs/cli.md` run, and print what is said of them.

use std::fs;

use crate::support::{repository, run_in};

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
    let [readme, example] =
        ["README.md", "examples/front.pde"].map(|file| fs::read_to_string(repository().join(file)).unwrap());
    assert!(example.ends_with(readme.split("```").nth(1).unwrap().trim_start_matches("text")));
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
