//! Runs the examples of `docs/language.md`.

use crate::{DOMAIN, described, model, refusal, repository};

fn manual() -> String {
    std::fs::read_to_string(repository().join("docs/language.md")).unwrap()
}

/// The pieces of code in the two cells of each row of the table with this header.
fn table(header: &str) -> Vec<[Vec<String>; 2]> {
    let code = |cell: &str| cell.split('`').skip(1).step_by(2).map(|piece| piece.replace(r"\|", "|")).collect();
    let manual = manual();
    let rows = manual.lines().skip_while(|line| *line != header).skip(2).take_while(|line| !line.is_empty());
    let rows: Vec<_> = rows.map(|row| <[&str; 2]>::from(row.split_once(" | ").unwrap()).map(code)).collect();
    assert!(rows.len() > 4, "{header}");
    rows
}

fn with_term(term: &str) -> String {
    format!("k = 0.5; u_t = {term}; {DOMAIN}")
}

#[test]
fn the_problems_lower_without_warnings() {
    let manual = manual();
    let problems: Vec<&str> = manual.split("```pde").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(problems.len() > 5);
    for text in problems {
        assert!(
            model(text).warnings().is_empty() && described(text).fields.iter().all(|field| field.initial.is_some()),
            "{text}"
        );
    }
}

#[test]
fn the_spellings_mean_their_clean_forms() {
    for [spellings, clean] in table("| Term | Clean form |") {
        spellings.iter().for_each(|typed| {
            assert_eq!(model(&with_term(typed)).echo(), model(&with_term(&clean[0])).echo(), "{typed}")
        });
    }
    for [spellings, clean] in table("| Statement | Clean form |") {
        let ranges = if clean[0].contains(" in ") { "" } else { DOMAIN };
        let echo = |statement: &str| model(&format!("u_t = u_xx; {ranges}; {statement}")).echo();
        spellings.iter().for_each(|typed| assert_eq!(echo(typed), echo(&clean[0]), "{typed}"));
    }
}

#[test]
fn ambiguous_terms_are_refused_with_their_readings() {
    for [typed, readings] in table("| Ambiguous term | Readings |") {
        let said = refusal(&with_term(&typed[0]))[0].to_string();
        for reading in readings {
            assert!(said.contains(&format!("`{reading}`")), "{said}");
            assert!(model(&with_term(&format!("2*({reading})"))).fields[0].equation.is_some());
        }
    }
}
