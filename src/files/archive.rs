//! Which arrays of an archive from `numpy.savez` are coordinates, and which is the field.

use std::io::{Read, Seek};

use super::initial::{Grid, Wanted, from_array};
use super::layout::{Roles, find, gather, spread};
use super::npy::{Array, NpzReader};
use crate::Error;

pub(super) fn interpret(mut archive: NpzReader<impl Read + Seek>, wanted: &Wanted) -> Result<Grid, Error> {
    let names = archive.names();
    let keywords: Vec<String> =
        wanted.axes.iter().chain([&wanted.field]).map(|name| format!("{name}={name}")).collect();
    let cure = format!("save it with `numpy.savez(file, {})`", keywords.join(", "));
    let refuse = |why: String| Error::refused(why, &cure);
    let missing = |what: &str| {
        let found: String = names.join(", ").chars().take(120).collect();
        refuse(format!("cannot find `{what}` among its arrays {found}"))
    };
    let axes: Vec<usize> = wanted.axes.iter().filter_map(|axis| find(&names, axis)).collect();
    let time = find(&names, "t").filter(|&index| Some(index) != find(&names, &wanted.field));
    let mut others: Vec<usize> =
        (0..names.len()).filter(|index| !axes.contains(index) && Some(*index) != time).collect();
    let field = match (find(&names, &wanted.field).filter(|index| others.contains(index)), others.as_slice()) {
        (Some(index), _) => index,
        (None, &[lone]) => wanted.accept_lone(&names[lone]).map(|()| lone)?,
        (None, _) => return Err(missing(&wanted.field)),
    };
    others.retain(|&index| index != field && !wanted.fields.contains(&names[index]));
    let mut read = |index: usize| archive.any_array(&names[index]).map(squeezed).map_err(refuse);
    let values = read(field)?;
    if axes.is_empty() {
        let unused = others.into_iter().find(|&index| read(index).is_ok_and(|array| array.values.len() > 1));
        let doubt = unused.map(|index| {
            format!("the values were spaced evenly; if its array `{}` is a coordinate, {cure}", names[index])
        });
        return Ok(Grid { doubt, ..from_array(values, wanted)? });
    }
    if axes.len() < wanted.axes.len() {
        return Err(missing(&wanted.axes.join("` and `")));
    }
    let mut along: Vec<Array> = axes.iter().map(|&index| read(index)).collect::<Result<_, _>>()?;
    let time = time.filter(|_| values.shape.len() > axes.len()).map(read).transpose()?;
    let has_time = time.is_some();
    along.splice(..0, time);
    let columns = per_value(along, &values.shape).ok_or_else(|| {
        refuse(format!("its coordinates do not fit the shape {:?} of `{}`", values.shape, names[field]))
    })?;
    let mut coordinates: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let time = has_time.then(|| coordinates.remove(0));
    gather(&Roles { time, coordinates, values: &values.values }, wanted)
}

fn squeezed(mut array: Array) -> Array {
    array.shape.retain(|&length| length != 1);
    array
}

/// Each coordinate at every value. One from `meshgrid` is so already; a list of nodes runs along the first free
/// dimension of its length.
fn per_value(coordinates: Vec<Array>, shape: &[usize]) -> Option<Vec<Vec<f64>>> {
    let mut free: Vec<usize> = (0..shape.len()).collect();
    let column = |array: Array| {
        if array.values.is_empty() || !array.values.iter().all(|value| value.is_finite()) {
            return None;
        }
        if array.shape == shape {
            return Some(array.values);
        }
        let place = free.iter().position(|&dimension| array.shape == [shape[dimension]])?;
        Some(spread(&array.values, shape, free.remove(place)))
    };
    coordinates.into_iter().map(column).collect::<Option<_>>().filter(|_| !shape.contains(&0))
}
