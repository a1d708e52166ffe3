//! Numbers the states as they are met.

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// What a state takes besides its words: its place in the table, and its row in a chain.
const OVERHEAD_BYTES: usize = 32;

/// Distinct rows of words, all of one width, numbered in the order in which they come.
pub(super) struct Interner {
    width: usize,
    words: Vec<u64>,
    table: HashTable<u32>,
}

impl Interner {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            words: Vec::new(),
            table: HashTable::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + OVERHEAD_BYTES * self.len()
    }

    pub fn get(&self, number: usize) -> &[u64] {
        &self.words[number * self.width..][..self.width]
    }

    pub fn intern(&mut self, key: &[u64]) -> usize {
        let next = self.table.len() as u32;
        let row = |&number: &u32| &self.words[number as usize * self.width..][..self.width];
        let hash = |key: &[u64]| FxBuildHasher.hash_one(key);

        // Keys are too short for a call to `memcmp` to pay.
        let is_same = |number: &u32| row(number).iter().eq(key);
        let number = *self
            .table
            .entry(hash(key), is_same, |number| hash(row(number)))
            .or_insert(next)
            .get();
        if number == next {
            self.words.extend(key);
        }
        number as usize
    }

    pub fn find(&self, key: &[u64]) -> Option<usize> {
        let is_same = |&number: &u32| self.get(number as usize).iter().eq(key);
        let number = self.table.find(FxBuildHasher.hash_one(key), is_same)?;
        Some(*number as usize)
    }

    /// Makes the table again, after [`close`](Self::close).
    pub fn reopen(&mut self) {
        for key in std::mem::take(&mut self.words).chunks(self.width) {
            self.intern(key);
        }
    }

    /// Gives back the memory of the table. Only [`get`](Self::get) can be used after this.
    pub fn close(&mut self) {
        self.table = HashTable::new();
    }
}
