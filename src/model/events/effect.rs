//! Any change in whole numbers, with the counts that it needs.

use crate::model::counter::CounterId;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Change {
    pub counter: CounterId,
    pub by: i32,
}

/// So many individuals of one counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Amount {
    pub counter: CounterId,
    pub count: i32,
}

/// The net change in each counter that changes, in their order.
pub(crate) type Jump = Vec<Change>;

/// Sorts and sums the changes, and drops those that cancel.
pub(crate) fn net(mut changes: Vec<Change>) -> Jump {
    changes.sort_unstable();
    changes.dedup_by(|next, kept| {
        let is_same = next.counter == kept.counter;
        if is_same {
            kept.by += next.by;
        }
        is_same
    });
    changes.retain(|change| change.by != 0);
    changes
}

#[derive(Clone, Debug)]
pub(crate) struct Effect {
    needs: SmallVec<[Amount; 2]>,
    changes: SmallVec<[Change; 2]>,
}

impl Effect {
    /// The individuals `taken` are replaced by those `given`, as in `Hare + Lynx → 2 Lynx`. Either list may be empty.
    pub fn exchange(taken: &[Amount], given: impl IntoIterator<Item = Amount>) -> Self {
        let mut effect = Self {
            needs: SmallVec::new(),
            changes: SmallVec::new(),
        };
        for &Amount { counter, count } in taken {
            match effect.needs.iter_mut().find(|need| need.counter == counter) {
                Some(need) => need.count += count,
                None => effect.needs.push(Amount { counter, count }),
            }
            effect.change(counter, -count);
        }
        for Amount { counter, count } in given {
            effect.change(counter, count);
        }

        effect.changes.retain(|change| change.by != 0);
        effect
    }

    /// One individual is replaced by those `given`.
    pub fn replacing(counter: CounterId, given: impl IntoIterator<Item = Amount>) -> Self {
        Self::exchange(&[Amount { counter, count: 1 }], given)
    }

    /// One individual goes from one counter to another, or to the same.
    pub fn moving(from: CounterId, to: CounterId) -> Self {
        Self::replacing(from, [Amount { counter: to, count: 1 }])
    }

    fn change(&mut self, counter: CounterId, by: i32) {
        match self.changes.iter_mut().find(|change| change.counter == counter) {
            Some(change) => change.by += by,
            None => self.changes.push(Change { counter, by }),
        }
    }

    /// Leaves the other counts alone from now on.
    pub(super) fn keep_changes(&mut self, is_kept: impl Fn(&Change) -> bool) {
        self.changes.retain(|change| is_kept(change));
    }

    /// The least that each of these counters must hold for it to happen.
    pub fn needs(&self) -> &[Amount] {
        &self.needs
    }

    /// None is by 0, and no counter has two.
    #[inline]
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// How many more individuals there are afterwards.
    pub fn growth(&self) -> i64 {
        self.changes.iter().map(|change| i64::from(change.by)).sum()
    }

    pub fn keeps_total(&self) -> bool {
        self.growth() == 0
    }

    /// The counter of those whose branch this is, which is the first that it needs. An arrival from outside has none.
    pub fn actors(&self) -> Option<CounterId> {
        self.needs.first().map(|need| need.counter)
    }

    /// Those who take the place of the individuals that it needs.
    pub fn given(&self) -> Vec<Amount> {
        let kept = self.needs.iter().map(|need| Change {
            counter: need.counter,
            by: need.count,
        });
        let given = net(kept.chain(self.changes.iter().copied()).collect());
        given
            .into_iter()
            .map(|Change { counter, by }| Amount { counter, count: by })
            .collect()
    }
}
