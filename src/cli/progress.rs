//! Progress on a terminal, for work that passes a second.

use crate::Progress;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Shorter work shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(200);
/// The length of the bar, in its own units.
const LENGTH: u64 = 1000;

/// Does `work`, which reports to `progress`.
pub(super) fn show<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }

    let (working, signal) = channel();
    std::thread::scope(|scope| {
        scope.spawn(move || draw_until_done(progress, &signal));
        let result = work();
        drop(working);
        result
    })
}

/// The work is done when the other end of `signal` is dropped.
fn draw_until_done(progress: &Progress, signal: &Receiver<()>) {
    let began = Instant::now();
    let is_working_after = |wait| signal.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !is_working_after(PATIENCE) {
        return;
    }

    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}").unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::new(LENGTH).with_style(style);
    loop {
        let done = progress.fraction();
        let elapsed = began.elapsed();
        bar.set_position((LENGTH as f64 * done) as u64);
        bar.set_message(
            match Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - done) / done) {
                Ok(left) => format!("about {} left", HumanDuration(left)),
                Err(_) => format!("{} s so far", elapsed.as_secs()),
            },
        );

        if !is_working_after(REFRESH) {
            return bar.finish_and_clear();
        }
    }
}
