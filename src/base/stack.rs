//! Recursion that survives generated models, which nest thousands deep.

/// The most stack that one level of any of our recursions takes, with all that it calls.
const LEVEL_BYTES: usize = 128 << 10;
/// A new segment is as large as a main thread's stack, so that few are needed.
const SEGMENT_BYTES: usize = 8 << 20;
/// What pest takes for each bracket, in a build without optimisation.
const BRACKET_BYTES: usize = 8 << 10;

/// Runs one level of a recursion, on a fresh stack segment if this one is nearly full.
#[inline]
pub(crate) fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(LEVEL_BYTES, SEGMENT_BYTES, level)
}

/// Runs pest, which recurses once for each bracket, on a stack that holds `depth` of them.
pub(crate) fn with_room<T>(depth: usize, parse: impl FnOnce() -> T) -> T {
    let need = 2 * LEVEL_BYTES + depth * BRACKET_BYTES;
    stacker::maybe_grow(need, need, parse)
}
