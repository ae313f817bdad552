//! A small profile for the terminal, in Braille dots.

use std::fmt::Write;

use crate::{Solution, number};

const COLUMNS: usize = 60;
const ROWS: usize = 10;
const MAX_FIELDS: usize = 2;

/// The bit of each dot in a Braille character, by row and column.
const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

/// Each field at the last output time: along the middle of a rectangle or a box, or over time for an ODE.
pub(super) fn sketch(solution: &Solution) -> String {
    let Some(time) = solution.times().len().checked_sub(1) else { return String::new() };
    let (t, grid, names) = (number::short(solution.times()[time]), solution.grid(), solution.coordinates());
    let draw = |(field, name): (usize, &String)| {
        let Some(nodes) = grid.first() else {
            let variable = solution.time_name();
            let title = format!("{name} over {}", if variable == "t" { "time" } else { variable });
            return chart(&title, variable, solution.times(), &solution.samples().fields[field]);
        };
        let [low, high] = solution.range(0);
        let mut x = [nodes, &number::linspace(low, high, 2 * COLUMNS)[..]].concat();
        x.sort_by(f64::total_cmp);
        let middles: Vec<f64> = (1..grid.len()).map(|axis| solution.range(axis).iter().sum::<f64>() / 2.0).collect();
        let line: Vec<&[f64]> = [&x[..]].into_iter().chain(middles.chunks(1)).collect();
        let place = |(name, middle): (&String, &f64)| format!(", {name} = {}", number::rounded(*middle, 4));
        let across: String = names[1..].iter().zip(&middles).map(place).collect();
        let when = if solution.method().steady { "steady state".to_owned() } else { format!("t = {t}") };
        chart(&format!("{name} at {when}{across}"), &names[0], &x, &solution.frame_on(&line, field, time))
    };
    solution.fields().iter().enumerate().take(MAX_FIELDS).map(draw).collect()
}

fn chart(title: &str, coordinate: &str, x: &[f64], values: &[f64]) -> String {
    let (Some((low, high)), [first, .., last]) = (number::extent(values.iter().copied()), x) else {
        return String::new();
    };
    let height = |value: f64| if high - low > 1e-12 * high.abs() { (high - value) / (high - low) } else { 0.5 };
    let dot = |(x, value): (&f64, &f64)| {
        [(x - first) / (last - first) * (2 * COLUMNS - 1) as f64, height(*value) * (4 * ROWS - 1) as f64]
    };
    let dots: Vec<[f64; 2]> = x.iter().zip(values).map(dot).collect();
    let mut cells = [[0u8; COLUMNS]; ROWS];
    for pair in dots.windows(2) {
        let length = (pair[1][0] - pair[0][0]).abs().max((pair[1][1] - pair[0][1]).abs());
        for share in number::linspace(0.0, 1.0, 2 + length.min(500.0) as usize) {
            let [column, row] =
                [0, 1].map(|axis| (pair[0][axis] + share * (pair[1][axis] - pair[0][axis])).round() as usize);
            cells[(row / 4).min(ROWS - 1)][(column / 2).min(COLUMNS - 1)] |= DOTS[row % 4][column % 2];
        }
    }
    let label = |value: f64| number::rounded(if value.abs() < 1e-6 * (high - low) { 0.0 } else { value }, 3);
    let mut text = format!("\n{:11}{title}\n", "");
    for (row, cells) in cells.iter().enumerate() {
        let edge = [(0, high), (ROWS - 1, low)].into_iter().find(|&(end, _)| end == row);
        let (label, tick) = edge.map_or((String::new(), '│'), |(_, value)| (label(value), '┤'));
        let line: String = cells.iter().filter_map(|&bits| char::from_u32(0x2800 + u32::from(bits))).collect();
        let _ = writeln!(text, "{label:>9} {tick}{}", line.trim_end_matches('\u{2800}'));
    }
    let [first, last] = [first, last].map(|&end| number::rounded(end, 4));
    text + &format!("{:10}└{}\n{:11}{first:<20}{coordinate:^20}{last:>20}\n", "", "─".repeat(COLUMNS), "")
}
