//! Asks for memory ahead of a large job, since running out of it midway ends the process without a word of advice.

use crate::base::{Diagnostic, error};

/// About what one equation takes, from its derivation to its solution.
pub(crate) const EQUATION_BYTES: usize = 2500;

/// Whether the system would grant this much now. None of it is touched or kept.
pub(crate) fn is_available(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = bytes < 1 << 20 || probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    granted
}

/// Fails unless there is room for `count` things of `each` bytes.
pub(crate) fn require(count: usize, things: &str, each: usize) -> Result<(), Diagnostic> {
    let bytes = count.saturating_mul(each);
    match is_available(bytes) {
        true => Ok(()),
        false => Err(error(format!(
            "there is not enough memory for {count} {things}: they take about {} MB",
            bytes >> 20
        ))),
    }
}
