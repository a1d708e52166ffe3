//! From the bytes of a file to text.

use super::{Result, error};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) const FILE_LIMIT: usize = 64 << 20;

/// Reads UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark.
pub(crate) fn decode(name: &str, bytes: &[u8], limit: usize) -> Result<String> {
    if bytes.len() > limit {
        return Err(error(format!("{name} is larger than the limit of {} MiB", limit >> 20)).into());
    }
    // Unmarked UTF-16 shows itself by the zero half of each ASCII character.
    let zeros = |half: usize| {
        bytes
            .iter()
            .take(400)
            .skip(half)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let most = bytes.len().min(400) / 4;
    let text = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding.decode(bytes).0,
        None if zeros(1) > most && zeros(0) <= most => UTF_16LE.decode(bytes).0,
        None if zeros(0) > most && zeros(1) <= most => UTF_16BE.decode(bytes).0,
        None => std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Into::into),
    };
    if text.contains('\0') || text.starts_with("{\\rtf") {
        return Err(error(format!("{name} is not a plain text file"))
            .help("save it as plain text, in UTF-8")
            .into());
    }
    Ok(text.into_owned())
}
