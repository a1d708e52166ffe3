//! Progress on a terminal, for work that passes a second.

use crate::base::meter::Meter;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

pub(super) fn show<T>(work: impl FnOnce(&Meter) -> T) -> T {
    let meter = Meter::default();
    if !std::io::stderr().is_terminal() {
        return work(&meter);
    }
    let (began, (finished, signal)) = (Instant::now(), channel::<()>());
    std::thread::scope(|scope| {
        let meter = &meter;
        scope.spawn(move || {
            let mut bar = None;
            while signal.recv_timeout(Duration::from_millis(if bar.is_some() { 200 } else { 1000 }))
                == Err(RecvTimeoutError::Timeout)
            {
                let style = || {
                    ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}")
                        .unwrap_or(ProgressStyle::default_bar())
                };
                let (bar, done) = (
                    bar.get_or_insert_with(|| ProgressBar::new(1000).with_style(style())),
                    meter.fraction().clamp(0.0, 1.0),
                );
                let left = Duration::try_from_secs_f64(began.elapsed().as_secs_f64() * (1.0 - done) / done);
                bar.set_position((1000.0 * done) as u64);
                bar.set_message(left.map_or(format!("{} s so far", began.elapsed().as_secs()), |left| {
                    format!("about {} left", indicatif::HumanDuration(left))
                }));
            }
            bar.iter().for_each(ProgressBar::finish_and_clear);
        });
        let result = work(meter);
        drop(finished);
        result
    })
}
