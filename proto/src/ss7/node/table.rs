//! Open dialogues by transaction id, each with a deadline.

use std::collections::{BTreeSet, HashMap};
use std::time::Instant;

/// For each direction, so that unanswered requests of ours can never shut out a switch's reports.
const MAX_DIALOGUES: usize = 100_000;
const DIRECTION_BIT: u32 = 1 << 31;

#[derive(Debug)]
pub(super) struct Table<T> {
    next: u32,
    direction: u32,
    dialogues: HashMap<u32, (Instant, T)>,
    deadlines: BTreeSet<(Instant, u32)>,
}

impl<T> Table<T> {
    /// Tables that differ in `direction` never give out the same id.
    pub(super) fn new(first: u32, direction: bool) -> Self {
        let direction = if direction { DIRECTION_BIT } else { 0 };
        Self { next: first, direction, dialogues: HashMap::new(), deadlines: BTreeSet::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.dialogues.len()
    }

    /// The new dialogue's id, or `None` if the table is full.
    pub(super) fn insert(&mut self, dialogue: T, deadline: Instant) -> Option<u32> {
        if self.dialogues.len() >= MAX_DIALOGUES {
            return None;
        }
        let id = loop {
            let id = self.next & !DIRECTION_BIT | self.direction;
            self.next = self.next.wrapping_add(1);
            if !self.dialogues.contains_key(&id) {
                break id;
            }
        };
        self.dialogues.insert(id, (deadline, dialogue));
        self.deadlines.insert((deadline, id));
        Some(id)
    }

    pub(super) fn get_mut(&mut self, id: u32) -> Option<&mut T> {
        self.dialogues.get_mut(&id).map(|(_, dialogue)| dialogue)
    }

    pub(super) fn remove(&mut self, id: u32) -> Option<T> {
        let (deadline, dialogue) = self.dialogues.remove(&id)?;
        self.deadlines.remove(&(deadline, id));
        Some(dialogue)
    }

    pub(super) fn ids_where(&self, wanted: impl Fn(&T) -> bool) -> Vec<u32> {
        self.dialogues.iter().filter(|(_, (_, dialogue))| wanted(dialogue)).map(|(&id, _)| id).collect()
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.deadlines.first().map(|&(deadline, _)| deadline)
    }

    pub(super) fn pop_expired(&mut self, now: Instant) -> Option<(u32, T)> {
        let &(_, id) = self.deadlines.first().filter(|(deadline, _)| *deadline <= now)?;
        Some((id, self.remove(id)?))
    }
}
