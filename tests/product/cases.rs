//! The cases under `tests/cases`, whose answers were computed independently, run through the command line.
//!
//! Each line of a `cases.jsonl` has the arguments of one run, and what its exit code, messages and tables must be.

use regex_lite::RegexBuilder;
use serde_json::Value;

use crate::support::{repository, run_in};

const TABLES: [&str; 3] = ["errors", "probes", "summary"];

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn numbers(value: &Value) -> Vec<f64> {
    items(value).iter().map(|number| number.as_f64().unwrap()).collect()
}

fn commas(values: &[f64]) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
}

/// The case's own arguments, and the output times and probes that its expectations need.
fn arguments(case: &Value) -> Vec<String> {
    let mut arguments: Vec<String> =
        items(&case["args"]).iter().map(|text| text.as_str().unwrap().to_owned()).collect();
    let rows = TABLES.iter().flat_map(|table| items(&case[table]));
    let rows = rows.chain(items(&case["rows"]).iter().map(|row| &row["where"]));
    let mut times: Vec<f64> = rows.filter_map(|row| row["t"].as_f64()).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    if !times.is_empty() && !arguments.iter().any(|argument| argument == "--times") {
        arguments.push(format!("--times={}", commas(&times)));
    }
    let points = items(&case["probes"]).iter().map(|row| numbers(&row["at"])).filter(|point| !point.is_empty());
    let probes: std::collections::BTreeSet<String> =
        points.map(|point| format!("--probe={}", commas(&point))).collect();
    arguments.extend(probes.into_iter().chain(["--json".to_owned()]));
    arguments
}

fn same_place(row: &Value, wanted: &Value) -> bool {
    let place = |row: &Value| row["t"].as_f64().into_iter().chain(numbers(&row["at"]));
    row["field"] == wanted["field"]
        && place(row).zip(place(wanted)).all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs() + 1e-12)
}

fn holds(got: f64, wanted: &Value) -> bool {
    let number = |key: &str| wanted[key].as_f64().unwrap_or(0.0);
    match wanted["max"].as_f64() {
        Some(bound) => got <= bound,
        None => (got - number("value")).abs() <= number("atol") + number("rtol") * number("value").abs(),
    }
}

fn faults(case: &Value, code: i32, result: &Value) -> Vec<String> {
    let messages = items(&result["warnings"]).iter().chain([result]).filter_map(|said| said["message"].as_str());
    let said = messages.collect::<Vec<_>>().join(" ");
    if !case.get("exit").map_or(vec![0.0], numbers).contains(&code.into()) {
        return vec![format!("exit {code}: {said}")];
    }
    let is_said = |pattern| RegexBuilder::new(pattern).case_insensitive(true).build().unwrap().is_match(&said);
    let mut faults = Vec::new();
    if case["may_say"].as_str().is_some_and(is_said) {
        return faults;
    }
    for pattern in items(&case["mentions"]).iter().filter_map(Value::as_str) {
        if !is_said(pattern) {
            faults.push(format!("nothing matches /{pattern}/ in: {said}"));
        }
    }
    if case["quiet"] == true && !items(&result["warnings"]).is_empty() {
        faults.push(format!("a warning where nothing is wrong: {said}"));
    }
    if case["met"] == true && !(result["accuracy_met"] == true && result["error_norm"] == "max") {
        faults.push(format!("the accuracy is not met in the max norm: {said}"));
    }
    for (table, wanted) in TABLES.iter().flat_map(|table| items(&case[table]).iter().map(move |row| (table, row))) {
        let key = wanted["norm"].as_str().or(wanted["key"].as_str()).unwrap_or("value");
        let got = items(&result[table]).iter().find(|row| same_place(row, wanted)).and_then(|row| row[key].as_f64());
        if !got.is_some_and(|got| holds(got, wanted)) {
            faults.push(format!("{table}: got {got:?}, wanted {wanted}"));
        }
        // A hundredth of the tolerance is left for the error of the reference.
        let error = || Some((got? - wanted["value"].as_f64()?).abs() - 0.01 * wanted["atol"].as_f64()?);
        if case["covered"] == true && error() > result["error_estimate"].as_f64() {
            faults.push(format!("{table}: the estimate {} is below the error {:?}", result["error_estimate"], error()));
        }
    }
    for wanted in items(&case["rows"]) {
        let is_meant = |row: &&Value| {
            let mut keys = wanted["where"].as_object().unwrap().iter();
            keys.all(|(key, value)| row[key].as_str() == value.as_str() && row[key].as_f64() == value.as_f64())
        };
        let row = items(&result[wanted["table"].as_str().unwrap()]).iter().find(is_meant);
        if !row.and_then(|row| row[wanted["key"].as_str().unwrap()].as_f64()).is_some_and(|got| holds(got, wanted)) {
            faults.push(format!("got {row:?}, wanted {wanted}"));
        }
    }
    faults
}

fn check(set: &str) {
    let folder = repository().join("tests/cases").join(set);
    let lines = std::fs::read_to_string(folder.join("cases.jsonl")).unwrap();
    let cases: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let mut found = Vec::new();
    for case in &cases {
        let outcome = run_in(&folder, &arguments(case).iter().map(String::as_str).collect::<Vec<_>>());
        found
            .extend(faults(case, outcome.code, &outcome.json()).iter().map(|fault| format!("{}: {fault}", case["id"])));
    }
    assert!(!cases.is_empty() && found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn lines() {
    check("lines");
}

#[test]
fn splines() {
    check("splines");
}

#[test]
fn meshes() {
    check("meshes");
}

#[test]
fn posed() {
    check("posed");
}

#[test]
fn typed() {
    check("typed");
}

#[test]
fn outputs() {
    check("outputs");
}

#[test]
fn steady() {
    check("steady");
}

#[test]
fn trust() {
    check("trust");
}

#[test]
fn field() {
    check("field");
}

#[test]
fn fronts() {
    check("fronts");
}

#[test]
fn files() {
    check("files");
}
