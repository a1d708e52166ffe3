//! Which counters pass individuals among themselves, and so share a total.

use super::counter::CounterId;
use petgraph::unionfind::UnionFind;

pub(super) struct Trade {
    partners: UnionFind<usize>,
    /// A counter of each change that can add to a total.
    growing: Vec<CounterId>,
}

impl Trade {
    pub fn new(counters: usize) -> Self {
        Self {
            partners: UnionFind::new(counters),
            growing: Vec::new(),
        }
    }

    /// Notes something that changes these counters together.
    pub fn add(&mut self, counters: &[CounterId], can_grow: bool) {
        for neighbours in counters.windows(2) {
            self.partners.union(neighbours[0].index(), neighbours[1].index());
        }
        self.growing.extend(counters.first().filter(|_| can_grow));
    }

    /// For each counter, the total of those that it trades with, or infinity if that total can grow.
    pub fn bounds(self, starts: &[f64]) -> Vec<f64> {
        let groups = self.partners.into_labeling();
        let mut totals = vec![0.0; starts.len()];
        for (&group, count) in groups.iter().zip(starts) {
            totals[group] += count;
        }
        for counter in self.growing {
            totals[groups[counter]] = f64::INFINITY;
        }
        groups.into_iter().map(|group| totals[group]).collect()
    }
}
