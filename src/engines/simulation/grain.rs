//! How finely one run cuts time.
//!
//! The end of a stretch and a doubt each cost some tens of jumps. Finer stretches need more of the first, and coarser ones
//! more of the second. So a run keeps the two about level, by what it has met so far. Any grain is exact.

use crate::engines::change::Fineness;

/// The share by which a driver may move within a stretch, at each level. Each has 16 times the doubts of the next.
const SHARES: [f64; 4] = [0.24, 0.06, 0.015, 0.004];
const FINE: usize = 2;
const FINEST: usize = SHARES.len() - 1;
const FOLDS: f64 = 0.5;
/// A run turns finer when it has met so many doubts, and coarser when it has passed so many stretches, if by then it has
/// met only a few of the other.
const MANY: u32 = 16;
const FEW: u32 = 4;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Grain {
    pub level: usize,
    coarsest: usize,
    /// Those since it was last reviewed.
    doubts: u32,
    stretches: u32,
}

impl Grain {
    /// For a run that looks at more than its rates at the end of each stretch.
    pub fn fine() -> Self {
        Self {
            level: FINE,
            coarsest: FINE,
            ..Self::default()
        }
    }

    pub fn fineness(self) -> Fineness {
        Fineness {
            share: SHARES[self.level],
            folds: FOLDS,
        }
    }

    pub fn count_doubt(&mut self) {
        self.doubts = self.doubts.saturating_add(1);
    }

    /// Tells whether the level has changed.
    pub fn count_stretch(&mut self) -> bool {
        self.stretches += 1;
        if self.doubts < MANY && self.stretches < MANY {
            return false;
        }

        let before = self.level;
        if self.stretches <= FEW {
            self.level = FINEST.min(before + 1);
        } else if self.doubts < FEW && before > self.coarsest {
            self.level = before - 1;
        }
        self.doubts = 0;
        self.stretches = 0;
        self.level != before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The level after 200 stretches, if the finest would have `doubts` in each.
    fn settles_at(mut grain: Grain, doubts: f64) -> usize {
        let mut owed = 0.0;
        for _ in 0..200 {
            owed += doubts * 16.0_f64.powi((FINEST - grain.level) as i32);
            while owed >= 1.0 {
                grain.count_doubt();
                owed -= 1.0;
            }
            grain.count_stretch();
        }
        grain.level
    }

    #[test]
    fn a_run_settles_where_it_has_about_one_doubt_in_each_stretch() {
        assert_eq!(
            [0.003, 0.06, 1.0].map(|doubts| settles_at(Grain::default(), doubts)),
            [1, 2, 3]
        );
        assert_eq!(settles_at(Grain::fine(), 0.0), FINE);
    }
}
