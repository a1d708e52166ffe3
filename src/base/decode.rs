//! From the bytes of a file to text.

use super::memory::MEBIBYTE;
use super::source::{Decoded, Source};
use super::{Result, error};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::sync::Arc;

/// The largest model or file of values.
pub(crate) const MODEL_LIMIT: usize = 64 * MEBIBYTE;
/// The largest edge list or shard. Every offset in one fits the 32 bits of a span.
pub(crate) const DATA_LIMIT: usize = 2048 * MEBIBYTE;

/// An encoding is guessed from this many bytes.
const SAMPLE: usize = 400;

impl Source {
    /// The text of a file of at most `limit` bytes.
    pub fn read(name: &str, bytes: &[u8], limit: usize) -> Result<Arc<Self>> {
        Ok(Self::with_plain_line_ends(name, &decode(name, bytes, limit)?))
    }
}

/// Reads UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark.
pub(crate) fn decode<'b>(name: &str, bytes: &'b [u8], limit: usize) -> Result<Decoded<'b>> {
    if bytes.len() > limit {
        return Err(error::too_large(format!("{name} is larger than the limit of {} MiB", limit / MEBIBYTE)).into());
    }

    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') || text.starts_with("{\\rtf") {
        let found = error::file(format!("{name} is not a plain text file"));
        return Err(found.help("save it as plain text, in UTF-8").into());
    }
    Ok(Decoded { text, encoding, mark })
}

/// Unmarked UTF-16 shows itself by the zero half of each ASCII character.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let is_mostly_zero = |half: usize| {
        let zeros = sample.iter().skip(half).step_by(2).filter(|&&byte| byte == 0);
        zeros.count() > sample.len() / 4
    };

    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
