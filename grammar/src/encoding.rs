//! Text in the encodings that editors and spreadsheets save.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_8, WINDOWS_1252};

/// Detection is slow, so it sees any whole problem but only the head of a large table.
const SAMPLE_BYTES: usize = crate::MAX_TEXT_BYTES;

/// Decodes a file and ends every line in `\n`. `None` if this is no text.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(SAMPLE_BYTES)], bytes.len() <= SAMPLE_BYTES);
    // A formula has too few letters to show its language: `2·u·u_x` passes for Big5. Only one legacy encoding is read, so
    // the detector decides only between that and UTF-8. A byte order mark overrides both.
    let is_utf8 = detector.guess(None, Utf8Detection::Allow) == UTF_8;
    let (text, _, _) = if is_utf8 { UTF_8 } else { WINDOWS_1252 }.decode(bytes);
    // Old tools end a file with Ctrl-Z, and a crash can pad it with zeros.
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}
