//! A stable sort that is compiled once.
//!
//! The standard sorts are compiled afresh for each type and each comparison, which would come to a tenth of the crate.
//! These sort positions instead, through one function. A hot loop should still use the standard ones.

use std::cmp::Ordering;

pub(crate) fn by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    if items.len() > 1 {
        for [a, b] in swaps(items.len(), &|a, b| compare(&items[a], &items[b])) {
            items.swap(a, b);
        }
    }
}

pub(crate) fn by_key<T, Key: Ord>(items: &mut [T], key: impl Fn(&T) -> Key) {
    by(items, |a, b| key(a).cmp(&key(b)));
}

pub(crate) fn ascending<T: Ord>(items: &mut [T]) {
    by(items, T::cmp);
}

/// The swaps that put `count` items in order, given how the items at two positions compare.
fn swaps(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<[usize; 2]> {
    let mut sources: Vec<_> = (0..count).collect();
    sources.sort_by(|&a, &b| compare(a, b));

    // Each cycle of the permutation is followed once, and each place that it fills then points to itself.
    let mut swaps = Vec::new();
    for first in 0..count {
        let mut place = first;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == first {
                break;
            }
            swaps.push([place, source]);
            place = source;
        }
    }
    swaps
}

#[cfg(test)]
mod tests {
    use crate::cross_checks::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn it_agrees_with_the_standard_stable_sort(mut items: Vec<u8>) {
            let mut wanted = items.clone();
            wanted.sort_by_key(|item| item % 7);
            super::by_key(&mut items, |item| item % 7);
            prop_assert_eq!(items, wanted);
        }
    }
}
