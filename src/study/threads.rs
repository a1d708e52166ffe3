//! How many threads the work is shared among.

use crate::base::memory::{self, MEBIBYTE};
use crate::base::{Result, error};
use std::sync::OnceLock;

/// A thread's stack, with its guard pages and its stack for signals.
const THREAD_BYTES: usize = 2 * MEBIBYTE + MEBIBYTE / 4;

/// Shares all later work among `count` threads, in place of one for each core. That never changes a result.
///
/// It starts rayon's global pool, so it must come before any work, and the count cannot be changed afterwards.
pub fn set_threads(count: usize) -> Result<()> {
    static STARTED: OnceLock<Option<usize>> = OnceLock::new();
    if count == 0 {
        return Err(error::setting("⟦threads⟧ must be at least 1").into());
    }

    // The memory is asked for first: a thread that starts just as it runs out aborts the process.
    let start = || {
        let has_room = memory::is_available(count.saturating_mul(THREAD_BYTES));
        let has_started = has_room
            && rayon::ThreadPoolBuilder::new()
                .num_threads(count)
                .build_global()
                .is_ok();
        has_started.then_some(count)
    };
    let found = match *STARTED.get_or_init(start) {
        Some(started) if started == count => return Ok(()),
        Some(started) => error::setting(format!("{started} threads have already been started")),
        None => error::too_large(format!("the system cannot start {count} threads")).help("lower ⟦threads⟧"),
    };
    Err(found.into())
}
