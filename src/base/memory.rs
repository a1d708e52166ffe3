//! Asks for memory ahead of a large job, since running out of it midway ends the process without a word of advice.

use super::{Diagnostic, error};

pub(crate) const MEBIBYTE: usize = 1 << 20;

/// About what one equation takes, from its derivation to its solution.
pub(crate) const EQUATION_BYTES: usize = 2500;

/// Whether the system would grant this much now. None of it is touched or kept.
pub(crate) fn is_available(bytes: usize) -> bool {
    if bytes < MEBIBYTE {
        return true;
    }

    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    is_granted
}

/// Fails unless there is room for `count` things of `each` bytes.
pub(crate) fn require(count: usize, things: &str, each: usize) -> Result<(), Diagnostic> {
    let bytes = count.saturating_mul(each);
    if is_available(bytes) {
        return Ok(());
    }

    let size = bytes / MEBIBYTE;
    Err(error::too_large(format!(
        "there is not enough memory for {count} {things}: they take about {size} MB"
    )))
}
