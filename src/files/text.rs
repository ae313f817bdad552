//! Text in the encodings that editors and spreadsheets save.

use crate::Error;

/// What Windows-1252 puts where Latin-1 has control characters.
const WINDOWS_SIGNS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// Decodes UTF-8, UTF-16 or UTF-32, or failing those Latin-1, and ends every line in `\n`. `name` is for the refusal.
pub(crate) fn decode(bytes: &[u8], name: &str) -> Result<String, Error> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] => utf16(bytes, u16::from_be_bytes),
        _ if mostly_zero(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        _ if mostly_zero(bytes, 0) => utf16(bytes, u16::from_be_bytes),
        _ => Some(utf8_or_latin(bytes)),
    };
    text.map(with_plain_lines).filter(|text| !text.contains('\0')).ok_or_else(|| {
        Error::refused(format!("{name} is not a text file"), "save it as plain text, in UTF-8 or UTF-16")
    })
}

fn with_plain_lines(mut text: String) -> String {
    // Old tools end a file with Ctrl-Z, and a crash can pad it with zeros.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    let mut previous = ' ';
    text.retain(|character| (std::mem::replace(&mut previous, character), character) != ('\r', '\n'));
    if text.contains('\r') { text.replace('\r', "\n") } else { text }
}

/// UTF-16 with no byte order mark shows in the high bytes of its ASCII characters.
fn mostly_zero(bytes: &[u8], offset: usize) -> bool {
    let pairs = || bytes.chunks_exact(2).take(256);
    2 * pairs().filter(|pair| pair[offset] == 0 && pair[1 - offset] != 0).count() > pairs().count()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).collect::<Result<_, _>>().ok()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes))).collect()
}

/// Stray bytes are Latin-1, so a file that two editors have worked on still reads.
fn utf8_or_latin(bytes: &[u8]) -> String {
    let latin = |&byte: &u8| match byte {
        0x80..0xA0 => WINDOWS_SIGNS.chars().nth(usize::from(byte - 0x80)).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ => char::from(byte),
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(latin));
    }
    text
}
