//! A state as a few words, and a change to it as a few additions.

use crate::model::{Change, CounterId};
use smallvec::SmallVec;

/// Where a counter sits in a packed state.
#[derive(Clone, Copy)]
struct Field {
    word: usize,
    shift: u32,
    mask: u64,
}

/// Gives each counter the bits that its bound needs. One that has no bound gets a whole word.
pub(super) struct Packing {
    fields: Vec<Field>,
    words: usize,
}

impl Packing {
    pub fn new(bounds: &[f64]) -> Self {
        let mut fields = Vec::new();
        let mut word = 0;
        let mut shift = 0;
        for &bound in bounds {
            let bits = (bound as u64).max(1).ilog2() + 1;
            if shift + bits > u64::BITS {
                word += 1;
                shift = 0;
            }
            fields.push(Field {
                word,
                shift,
                mask: u64::MAX >> (u64::BITS - bits),
            });
            shift += bits;
        }
        Self {
            fields,
            words: word + 1,
        }
    }

    pub fn pack(&self, counts: &[f64]) -> Vec<u64> {
        let mut key = vec![0; self.words];
        self.pack_into(counts, &mut key);
        key
    }

    #[inline]
    pub fn pack_into(&self, counts: &[f64], key: &mut [u64]) {
        key.fill(0);
        for (field, &count) in self.fields.iter().zip(counts) {
            key[field.word] |= (count as u64) << field.shift;
        }
    }

    #[inline]
    pub fn unpack(&self, key: &[u64], counts: &mut [f64]) {
        for (count, field) in counts.iter_mut().zip(&self.fields) {
            // A signed number converts in one instruction.
            *count = (key[field.word] >> field.shift & field.mask) as i64 as f64;
        }
    }

    pub fn count(&self, key: &[u64], counter: CounterId) -> u64 {
        let Field { word, shift, mask } = self.fields[counter];
        key[word] >> shift & mask
    }

    pub fn pack_changes(&self, changes: &[Change]) -> PackedChanges {
        let mut additions: SmallVec<[Addition; 1]> = SmallVec::new();
        for change in changes {
            let Field { word, shift, .. } = self.fields[change.counter];
            let amount = i64::from(change.by) << shift;
            match additions.last_mut().filter(|last| last.word == word) {
                Some(last) => last.amount = last.amount.wrapping_add(amount),
                None => additions.push(Addition { word, amount }),
            }
        }
        PackedChanges { additions }
    }
}

struct Addition {
    word: usize,
    amount: i64,
}

/// A count that is taken out of its bounds borrows from its neighbour, and the rest of the jump pays that back.
pub(super) struct PackedChanges {
    additions: SmallVec<[Addition; 1]>,
}

impl PackedChanges {
    #[inline]
    pub fn apply(&self, key: &mut [u64]) {
        for &Addition { word, amount } in &self.additions {
            key[word] = key[word].wrapping_add_signed(amount);
        }
    }

    #[inline]
    pub fn undo(&self, key: &mut [u64]) {
        for &Addition { word, amount } in &self.additions {
            key[word] = key[word].wrapping_sub_signed(amount);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_may_pass_through_counts_that_do_not_fit() {
        let packing = Packing::new(&[3.0, 3.0, f64::INFINITY, 1.0]);
        let packed = |changes: [(usize, i32); 3]| {
            packing.pack_changes(&changes.map(|(counter, by)| Change {
                counter: counter.into(),
                by,
            }))
        };
        let first = packed([(0, -1), (1, 1), (2, i32::MAX)]);
        let second = packed([(1, -2), (0, 2), (2, i32::MAX)]);

        let start = packing.pack(&[0.0, 3.0, 0.0, 1.0]);
        let mut key = start.clone();
        first.apply(&mut key);
        second.apply(&mut key);
        let mut counts = [0.0; 4];
        packing.unpack(&key, &mut counts);
        assert_eq!(counts, [1.0, 2.0, 2.0 * f64::from(i32::MAX), 1.0]);

        second.undo(&mut key);
        first.undo(&mut key);
        assert_eq!(key, start);
    }
}
