//! NumPy's `.npy` arrays, and the `.npz` archives that hold them.

use std::cell::OnceCell;
use std::io::{self, Read, Seek, Write};
use std::rc::Rc;

use npyz::half::f16;
use npyz::{DType, NpyFile, Order, TypeChar, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::deferred::DeferredErrors;
use super::{MAX_BYTES, MAX_CELLS};

pub(crate) const NPY_MAGIC: &[u8] = b"\x93NUMPY";
pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// Real values in C order.
#[derive(Debug)]
pub(crate) struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

/// Reads an array of any real type, in either order. The error says what is wrong with it.
pub(crate) fn read_array(bytes: &[u8]) -> Result<Array, String> {
    let file = open(bytes)?;
    let shape: Vec<usize> = file.shape().iter().map(|&length| length as usize).collect();
    let DType::Plain(kind) = file.dtype() else { return Err("it holds records, not plain numbers".to_owned()) };
    // Values of a narrow type take up to eight times their file's size once read.
    if kind.size_field() < 8 && file.len() > MAX_CELLS as u64 {
        return Err(format!("it is past the limit of {MAX_CELLS} values"));
    }
    let order = file.order();
    crate::memory::room_to_read(2.0 * 8.0 * file.len() as f64)?;
    macro_rules! widen {
        ($type:ty) => {
            file.into_vec::<$type>().map(|values| values.into_iter().map(|value| value as f64).collect())
        };
    }
    let values: Vec<f64> = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => file.into_vec(),
        (TypeChar::Float, 4) => widen!(f32),
        (TypeChar::Float, 2) => file.into_vec::<f16>().map(|values| values.into_iter().map(f64::from).collect()),
        (TypeChar::Int, 8) => widen!(i64),
        (TypeChar::Int, 4) => widen!(i32),
        (TypeChar::Int, 2) => widen!(i16),
        (TypeChar::Int, 1) => widen!(i8),
        (TypeChar::Uint, 8) => widen!(u64),
        (TypeChar::Uint, 4) => widen!(u32),
        (TypeChar::Uint, 2) => widen!(u16),
        (TypeChar::Uint, 1) => widen!(u8),
        (TypeChar::Bool, _) => file.into_vec::<bool>().map(|values| values.into_iter().map(f64::from).collect()),
        _ => return Err(format!("its type is `{kind}`, not a real one such as float64")),
    }
    .map_err(|error| error.to_string())?;
    let values = if order == Order::Fortran { c_order(&shape, &values) } else { values };
    Ok(Array { shape, values })
}

/// Vets the header before the parser sees it, which trusts its lengths and recurses on its brackets.
fn open(bytes: &[u8]) -> Result<NpyFile<&[u8]>, String> {
    let (length, rest) = match bytes.strip_prefix(NPY_MAGIC) {
        Some([1, _, a, b, rest @ ..]) => (usize::from(u16::from_le_bytes([*a, *b])), rest),
        Some([2 | 3, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]) as usize, rest),
        _ => return Err("it has no NPY header".to_owned()),
    };
    let (header, data) = rest.split_at_checked(length).ok_or("it is cut short")?;
    let header = String::from_utf8_lossy(header);
    if header.contains('[') {
        return Err("it holds records, not plain numbers".to_owned());
    }
    if header.trim().len() > 200 || header.matches(['(', '{']).count() != 2 {
        return Err("its header is damaged".to_owned());
    }
    let shape = header.split(['(', ')']).nth(1).unwrap_or_default().split(',').map(str::trim);
    let mut lengths = shape.filter(|length| !length.is_empty()).map(|length| length.parse::<usize>().ok());
    let product = lengths.try_fold(1, |product: usize, length| product.checked_mul(length?.max(1)));
    product.ok_or("its shape is damaged")?;
    let file = NpyFile::new(bytes).map_err(|_| "its header is damaged")?;
    let size = file.dtype().num_bytes().ok_or("it holds Python objects, not plain numbers")?;
    if size == 0 || (file.len() as usize).checked_mul(size).is_none_or(|needed| needed > data.len()) {
        return Err("it is cut short".to_owned());
    }
    Ok(file)
}

/// Reorders values whose first index runs fastest.
fn c_order(shape: &[usize], values: &[f64]) -> Vec<f64> {
    let source = |target: usize| {
        let step = |(rest, source): (usize, usize), &length: &usize| (rest / length, source * length + rest % length);
        shape.iter().rev().fold((target, 0), step).1
    };
    (0..values.len()).map(|target| values[source(target)]).collect()
}

pub(crate) struct NpzWriter<W: Write + Seek> {
    archive: ZipWriter<DeferredErrors<W>>,
    /// The first error of the writer.
    error: Rc<OnceCell<io::Error>>,
}

impl<W: Write + Seek> NpzWriter<W> {
    pub(crate) fn new(writer: W) -> Self {
        let error = Rc::default();
        Self { archive: ZipWriter::new(DeferredErrors::new(writer, Rc::clone(&error))), error }
    }

    /// Uncompressed and with a fixed date, so that equal results make equal files.
    fn start(&mut self, name: &str, bytes: usize) -> io::Result<()> {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        let options = options.last_modified_time(zip::DateTime::default()).large_file(bytes > 1 << 31);
        Ok(self.archive.start_file(format!("{name}.npy"), options)?)
    }

    pub(crate) fn array(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item: npyz::AutoSerialize>,
    ) -> io::Result<()> {
        self.start(name, 8 * shape.iter().product::<usize>())?;
        let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
        // The archive sums each write, which is slow for eight bytes at a time.
        let mut buffer = io::BufWriter::with_capacity(1 << 16, &mut self.archive);
        let mut writer = WriteOptions::new().default_dtype().shape(&shape).writer(&mut buffer).begin_nd()?;
        for value in values {
            raise(&self.error)?;
            writer.push(&value)?;
        }
        writer.finish()?;
        buffer.flush()
    }

    /// A zero-dimensional Unicode array, which NumPy reads without unpickling.
    pub(crate) fn string(&mut self, name: &str, text: &str) -> io::Result<()> {
        self.strings(name, &[], &[text])
    }

    pub(crate) fn strings(&mut self, name: &str, shape: &[u64], texts: &[&str]) -> io::Result<()> {
        let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(1);
        self.start(name, 4 * width * texts.len())?;
        let kind = format!("<U{width}").parse().map_err(io::Error::other)?;
        let options = WriteOptions::<str>::new().dtype(DType::Plain(kind));
        let mut writer = options.shape(shape).writer(&mut self.archive).begin_nd()?;
        texts.iter().try_for_each(|text| writer.push(text))?;
        writer.finish()
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.archive.finish()?;
        raise(&self.error)
    }
}

fn raise(error: &OnceCell<io::Error>) -> io::Result<()> {
    error.get().map_or(Ok(()), |error| Err(io::Error::new(error.kind(), error.to_string())))
}

pub(crate) struct NpzReader<R> {
    archive: ZipArchive<R>,
    /// The bytes that compressed entries may still inflate to.
    allowance: u64,
    /// The bytes of all the entries that were read, and their limit. Entries can share their data.
    taken: u64,
    most: u64,
}

impl<R: Read + Seek> NpzReader<R> {
    pub(crate) fn new(mut reader: R) -> Result<Self, String> {
        let length = reader.seek(io::SeekFrom::End(0)).unwrap_or(0);
        let archive = ZipArchive::new(reader).map_err(|_| "it is not an .npz archive, or it is cut short")?;
        Ok(Self { archive, allowance: MAX_BYTES, taken: 0, most: 2 * length + MAX_BYTES })
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.archive.file_names().filter_map(|name| name.strip_suffix(".npy")).map(str::to_owned).collect()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.archive.index_for_name(&format!("{name}.npy")).is_some()
    }

    fn entry(&mut self, name: &str) -> Result<Vec<u8>, String> {
        if !self.has(name) {
            return Err(format!("it has no array `{name}`"));
        }
        let entry = self.archive.by_name(&format!("{name}.npy")).map_err(|_| "it is damaged, or not from NumPy")?;
        let size = entry.size();
        if entry.compression() != CompressionMethod::Stored {
            let too_large = || format!("it inflates past the limit of {} MB", MAX_BYTES >> 20);
            self.allowance = self.allowance.checked_sub(size).ok_or_else(too_large)?;
        }
        self.taken = self.taken.saturating_add(size);
        if self.taken > self.most {
            return Err("its arrays are larger than the file that holds them".to_owned());
        }
        // The bytes, in a growing buffer, and the values. Many small arrays add up too.
        crate::memory::room_to_read((3 * size).max(self.taken.min(1 << 24)) as f64)?;
        let mut bytes = Vec::new();
        // The stated size may be false. One byte more lets the checksum be reached.
        entry
            .take(size.saturating_add(1))
            .read_to_end(&mut bytes)
            .map_err(|_| format!("its array `{name}` is damaged"))?;
        Ok(bytes)
    }

    pub(crate) fn any_array(&mut self, name: &str) -> Result<Array, String> {
        read_array(&self.entry(name)?).map_err(|why| format!("its array `{name}` is unusable: {why}"))
    }

    /// The values of an array that must have the given shape, or one dimension when none is given.
    pub(crate) fn array(&mut self, name: &str, shape: Option<&[usize]>) -> Result<Vec<f64>, String> {
        let array = self.any_array(name)?;
        let fits = shape.map_or(array.shape.len() == 1, |shape| array.shape == shape);
        if fits { Ok(array.values) } else { Err(format!("its array `{name}` has the wrong shape")) }
    }

    pub(crate) fn whole_numbers(&mut self, name: &str) -> Result<Vec<u64>, String> {
        open(&self.entry(name)?)?.into_vec().map_err(|_| format!("its array `{name}` is not of type uint64"))
    }

    pub(crate) fn string(&mut self, name: &str) -> Result<String, String> {
        let bytes = self.entry(name)?;
        let strings = open(&bytes)?.into_vec::<String>().ok();
        strings.and_then(|mut strings| strings.pop()).ok_or_else(|| format!("its `{name}` is not a string"))
    }
}
