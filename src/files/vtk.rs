//! Results for ParaView, as VTK's rectilinear grids. A periodic axis gets its last node, so that the box is whole.

use std::io::{self, Write};
use std::path::Path;

use burgers_ir::MAX_AXES;

use super::{atomic, reason};
use crate::{Error, Solution, number};

/// One time in XML, one time in the legacy format, and a collection of all times.
pub(crate) const EXTENSIONS: &[&str] = &["vtr", "vtk", "pvd"];

pub(crate) fn check(path: &Path, axes: usize) -> Result<(), Error> {
    match axes == 0 && super::extension(path, EXTENSIONS).is_ok() {
        true => Err(Error::refused("an ODE has no grid to write as VTK", "save it as .csv or .npz")),
        false => Ok(()),
    }
}

pub(crate) fn save(solution: &Solution, path: &Path) -> Result<(), Error> {
    check(path, solution.coordinates().len())?;
    let Some(last) = solution.times().len().checked_sub(1) else {
        return Err(Error::refused("there is nothing to write: no output time was reached", "ask for earlier times"));
    };
    let grid = Rectilinear::new(solution);
    match super::extension(path, EXTENSIONS)? {
        "vtr" => atomic::write(path, |file| grid.write_xml(file, last)),
        "vtk" => atomic::write(path, |file| grid.write_legacy(file, last)),
        _ => grid.save_collection(path),
    }
}

struct Rectilinear<'a> {
    solution: &'a Solution,
    /// VTK always has three axes.
    nodes: [Vec<f64>; MAX_AXES],
}

impl<'a> Rectilinear<'a> {
    fn new(solution: &'a Solution) -> Self {
        let along = |axis: usize| match solution.samples().grid.get(axis) {
            Some(nodes) => nodes.x.iter().copied().chain(nodes.period.map(|period| nodes.x[0] + period)).collect(),
            None => vec![0.0],
        };
        Self { solution, nodes: std::array::from_fn(along) }
    }

    fn counts(&self) -> [usize; MAX_AXES] {
        self.nodes.each_ref().map(Vec::len)
    }

    /// In VTK's order, in which the first index runs fastest.
    fn values(&self, field: usize, time: usize) -> impl Iterator<Item = f64> {
        let samples = self.solution.samples();
        let stored: [usize; MAX_AXES] = std::array::from_fn(|axis| samples.grid.get(axis).map_or(1, |own| own.x.len()));
        let ([first, second, third], frame) = (self.counts(), samples.frame(field, time));
        (0..third * second).flat_map(move |row| {
            let across = row % second % stored[1] * stored[2] + row / second % stored[2];
            (0..first).map(move |i| frame[i % stored[0] * stored[1] * stored[2] + across])
        })
    }

    fn write_xml(&self, out: &mut impl Write, time: usize) -> io::Result<()> {
        let (counts, mut offset) = (self.counts(), 0);
        let (points, extent) = (counts.iter().product(), counts.map(|count| format!("0 {}", count - 1)).join(" "));
        let mut array = |name: &str, count: usize| {
            let tag =
                format!("<DataArray type=\"Float64\" Name=\"{name}\" format=\"appended\" offset=\"{offset}\"/>\n");
            offset += 8 * (1 + count);
            tag
        };
        let (names, t) = (self.solution.fields(), number::exact(self.solution.times()[time]));
        let fields: String = names.iter().map(|name| array(name, points)).collect();
        let axes: String = ["x", "y", "z"].into_iter().zip(counts).map(|(name, count)| array(name, count)).collect();
        write!(
            out,
            "<?xml version=\"1.0\"?>\n\
             <VTKFile type=\"RectilinearGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n\
             <RectilinearGrid WholeExtent=\"{extent}\">\n<FieldData>\n\
             <DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">{t}</DataArray>\n\
             </FieldData>\n<Piece Extent=\"{extent}\">\n<PointData Scalars=\"{}\">\n{fields}</PointData>\n\
             <Coordinates>\n{axes}</Coordinates>\n</Piece>\n</RectilinearGrid>\n<AppendedData encoding=\"raw\">\n_",
            names[0]
        )?;
        let mut append = |count: usize, values: &mut dyn Iterator<Item = f64>| {
            out.write_all(&(8 * count as u64).to_le_bytes())?;
            values.map(f64::to_le_bytes).try_for_each(|bytes| out.write_all(&bytes))
        };
        (0..names.len()).try_for_each(|field| append(points, &mut self.values(field, time)))?;
        self.nodes.iter().try_for_each(|nodes| append(nodes.len(), &mut nodes.iter().copied()))?;
        writeln!(out, "\n</AppendedData>\n</VTKFile>")
    }

    fn write_legacy(&self, out: &mut impl Write, time: usize) -> io::Result<()> {
        let ([first, second, third], t) = (self.counts(), self.solution.times()[time]);
        let mut section = |heading: String, values: &mut dyn Iterator<Item = f64>| {
            writeln!(out, "{heading}")?;
            values.map(f64::to_be_bytes).try_for_each(|bytes| out.write_all(&bytes))?;
            writeln!(out)
        };
        let heading = "# vtk DataFile Version 3.0\nburgers\nBINARY\nDATASET RECTILINEAR_GRID";
        section(format!("{heading}\nFIELD FieldData 1\nTIME 1 1 double"), &mut [t].into_iter())?;
        let mut before = format!("DIMENSIONS {first} {second} {third}\n");
        for (letter, nodes) in ['X', 'Y', 'Z'].into_iter().zip(&self.nodes) {
            let heading = format!("{}{letter}_COORDINATES {} double", std::mem::take(&mut before), nodes.len());
            section(heading, &mut nodes.iter().copied())?;
        }
        let (points, names) = (first * second * third, self.solution.fields());
        before = format!("POINT_DATA {points}\nFIELD fields {}\n", names.len());
        names.iter().enumerate().try_for_each(|(field, name)| {
            section(format!("{}{name} 1 {points} double", std::mem::take(&mut before)), &mut self.values(field, time))
        })
    }

    /// The list of the times, and beside it a folder with a file for each.
    fn save_collection(&self, path: &Path) -> Result<(), Error> {
        let name = format!("{}_vtr", path.file_stem().unwrap_or_default().to_string_lossy());
        let folder = path.with_file_name(&name);
        match std::fs::create_dir(&folder) {
            Err(error) if !folder.is_dir() => {
                return Err(Error::failed(format!("could not make `{}`: {}", folder.display(), reason(&error))));
            }
            _ => {}
        }
        let (name, mut list) = (name.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;"), String::new());
        for (time, &t) in self.solution.times().iter().enumerate() {
            atomic::write(&folder.join(format!("{time:04}.vtr")), |file| self.write_xml(file, time))?;
            list += &format!("<DataSet timestep=\"{}\" file=\"{name}/{time:04}.vtr\"/>\n", number::exact(t));
        }
        let heading = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">";
        atomic::write(path, |file| writeln!(file, "{heading}\n<Collection>\n{list}</Collection>\n</VTKFile>"))
    }
}
