//! How far a long job has got, for whoever cares to look from another thread.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Debug, Default)]
pub(crate) struct Meter(AtomicU64);

impl Meter {
    pub fn set(&self, fraction: f64) {
        self.0.store(fraction.to_bits(), Relaxed);
    }

    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }
}
