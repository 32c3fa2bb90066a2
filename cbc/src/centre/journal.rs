//! A table that remembers which of its rows the store has yet to see.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug)]
pub(crate) struct Journal<T> {
    rows: BTreeMap<u64, T>,
    unsaved: BTreeSet<u64>,
    next_id: u64,
}

impl<T> Default for Journal<T> {
    fn default() -> Self {
        Self::restore(BTreeMap::new(), 1)
    }
}

impl<T> Journal<T> {
    pub(crate) fn restore(rows: BTreeMap<u64, T>, next_id: u64) -> Self {
        Self { rows, unsaved: BTreeSet::new(), next_id }
    }

    pub(crate) fn next_id(&self) -> u64 {
        self.next_id
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn get(&self, id: u64) -> Option<&T> {
        self.rows.get(&id)
    }

    /// Oldest first.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (u64, &T)> {
        self.rows.iter().map(|(&id, row)| (id, row))
    }

    pub(super) fn ids(&self, wanted: impl Fn(&T) -> bool) -> Vec<u64> {
        self.iter().filter(|(_, row)| wanted(row)).map(|(id, _)| id).collect()
    }

    pub(super) fn add(&mut self, row: T) -> u64 {
        let id = self.next_id;
        self.next_id += 1;
        self.rows.insert(id, row);
        self.unsaved.insert(id);
        id
    }

    pub(super) fn get_mut(&mut self, id: u64) -> Option<&mut T> {
        self.unsaved.insert(id);
        self.rows.get_mut(&id)
    }

    pub(super) fn remove(&mut self, id: u64) {
        self.unsaved.insert(id);
        self.rows.remove(&id);
    }

    pub(super) fn remove_all(&mut self, unwanted: impl Fn(&T) -> bool) {
        self.ids(unwanted).into_iter().for_each(|id| self.remove(id));
    }

    /// The rows that have changed, with `None` for those that are gone.
    pub(crate) fn unsaved(&self) -> impl Iterator<Item = (u64, Option<&T>)> {
        self.unsaved.iter().map(|&id| (id, self.get(id)))
    }

    pub(super) fn mark_saved(&mut self) {
        self.unsaved.clear();
    }
}
