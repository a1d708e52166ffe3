//! How many threads the work is shared among.

use crate::base::memory::{self, MEBIBYTE};
use crate::base::{Result, error};
use std::error::Error as _;
use std::sync::OnceLock;

/// A thread's stack, with its guard pages and its stack for signals.
const THREAD_BYTES: usize = 2 * MEBIBYTE + MEBIBYTE / 4;

/// Shares all later work among `count` threads, in place of one for each core. That never changes a result.
///
/// It starts rayon's global pool, so it must come before any work, and the count cannot be changed afterwards.
pub fn set_threads(count: usize) -> Result<()> {
    static STARTED: OnceLock<Start> = OnceLock::new();
    if count == 0 {
        return Err(error::setting("⟦threads⟧ must be at least 1").into());
    }

    let found = match STARTED.get_or_init(|| start(count)) {
        Start::Done(started) if *started == count => return Ok(()),
        Start::Done(started) => error::setting(format!("{started} threads have already been started")),
        Start::TooLate => error::setting("⟦threads⟧ must be set before any work, and some has been done"),
        Start::Failed => error::too_large(format!("the system cannot start {count} threads")).help("lower ⟦threads⟧"),
    };
    Err(found.into())
}

enum Start {
    Done(usize),
    TooLate,
    Failed,
}

fn start(count: usize) -> Start {
    // The memory is asked for first: a thread that starts just as it runs out aborts the process.
    if !memory::is_available(count.saturating_mul(THREAD_BYTES)) {
        return Start::Failed;
    }
    match rayon::ThreadPoolBuilder::new().num_threads(count).build_global() {
        Ok(()) => Start::Done(count),
        // Only a refusal by the system has a cause behind it.
        Err(failure) if failure.source().is_some() => Start::Failed,
        Err(_) => Start::TooLate,
    }
}
