//! A problem's tables in a result file: `_table_g` holds the values of `g`, and `_table_g.0` the nodes of its first
//! argument.

use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use burgers_ir::Rows;
use burgers_symbolic::model::{TableRows, table_lines};

use super::npy::{NpzReader, NpzWriter};

pub(crate) fn write(archive: &mut NpzWriter<impl Write + Seek>, tables: &TableRows) -> io::Result<()> {
    for (name, rows) in tables {
        let shape: Vec<usize> = rows.axes.iter().map(Vec::len).collect();
        archive.array(&format!("_table_{name}"), &shape, rows.values.iter().copied())?;
        for (axis, nodes) in rows.axes.iter().enumerate() {
            archive.array(&format!("_table_{name}.{axis}"), &[nodes.len()], nodes.iter().copied())?;
        }
    }
    Ok(())
}

/// Those of the problem with this text.
pub(crate) fn read(archive: &mut NpzReader<impl Read + Seek>, text: &str) -> Result<TableRows, String> {
    let mut tables = TableRows::new();
    for line in table_lines(text) {
        let key = format!("_table_{}", line.name);
        if !archive.has(&key) {
            continue;
        }
        let nodes = |axis: usize| archive.array(&format!("{key}.{axis}"), None);
        let axes: Vec<Vec<f64>> = (0..line.arguments).map(nodes).collect::<Result<_, _>>()?;
        let values = archive.array(&key, Some(&axes.iter().map(Vec::len).collect::<Vec<_>>()))?;
        let is_finite = axes.iter().flatten().chain(&values).all(|value| value.is_finite());
        if !is_finite || !axes.iter().all(|nodes| nodes.len() > 1 && nodes.is_sorted_by(|a, b| a < b)) {
            return Err(format!("its table `{}` is damaged", line.name));
        }
        tables.insert(line.name, Arc::new(Rows { axes, values }));
    }
    Ok(tables)
}
