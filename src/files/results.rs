//! Results as CSV.

use std::fmt::Write as _;
use std::io::{self, Write};

use crate::table::escape;
use crate::{Solution, TableFormat, number};

/// The kinds of file that hold a result.
pub(crate) const EXTENSIONS: &[&str] = &["csv", "npz"];

/// One solution can also go to ParaView.
pub(crate) const SOLUTION_EXTENSIONS: &[&str] = &["csv", "npz", "vtr", "vtk", "pvd"];

/// `t,x,u`, after the `leading` columns.
pub(crate) fn write_header(out: &mut impl Write, leading: &[String], solution: &Solution) -> io::Result<()> {
    let time = ["t".to_owned()];
    let reports = solution.report_header(false);
    let names = leading.iter().chain(&time).chain(solution.coordinates()).chain(solution.fields()).chain(&reports);
    writeln!(out, "{}", names.map(|name| escape(name, TableFormat::Csv)).collect::<Vec<_>>().join(","))
}

/// One row per time and node, each starting with the `leading` values.
pub(crate) fn write_rows(out: &mut impl Write, leading: &[String], solution: &Solution) -> io::Result<()> {
    let samples = solution.samples();
    let cell = |value: &f64| format!(",{}", number::exact(*value));
    let nodes: Vec<Vec<String>> = samples.grid.iter().map(|axis| axis.x.iter().map(cell).collect()).collect();
    let strides: Vec<usize> = (0..nodes.len()).map(|axis| nodes[axis + 1..].iter().map(Vec::len).product()).collect();
    let mut line = String::new();
    for (time, t) in samples.times.iter().enumerate() {
        let start: String = leading.iter().map(|text| format!(",{text}")).chain([cell(t)]).collect();
        let end: String = solution
            .report_cells(time, false)
            .iter()
            .map(|cell| format!(",{}", cell.render(TableFormat::Csv)))
            .collect();
        for point in 0..samples.points() {
            line.clear();
            line.push_str(&start[1..]);
            line.extend(nodes.iter().zip(&strides).map(|(axis, stride)| axis[point / stride % axis.len()].as_str()));
            for field in 0..samples.fields.len() {
                let _ = write!(line, ",{}", number::exact(samples.frame(field, time)[point]));
            }
            writeln!(out, "{line}{end}")?;
        }
    }
    Ok(())
}
