//! Recursion that survives generated models, which nest thousands deep.

/// Runs one level of a recursion, on a fresh stack segment if this one is nearly full.
#[inline]
pub(crate) fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 8 << 20, level)
}

/// Runs pest, which recurses once for each bracket, on a stack that holds `depth` of them.
pub(crate) fn with_room<T>(depth: usize, parse: impl FnOnce() -> T) -> T {
    let need = (256 << 10) + depth * (8 << 10);
    stacker::maybe_grow(need, need, parse)
}
