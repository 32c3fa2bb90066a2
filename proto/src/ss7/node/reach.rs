//! What is known of the point codes behind one link.

use std::collections::BTreeSet;
use std::time::Duration;

use super::Notice;
use crate::ss7::m3ua::{Kind, Message, tag};
use crate::ss7::{PointCode, Variant};

/// Beyond this, further point codes are simply not remembered, and so are tried on any link.
const MAX_POINT_CODES: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Reach {
    heard: BTreeSet<PointCode>,
    /// Affected point codes as M3UA gives them: the top octet counts the low bits that are wild.
    unavailable: BTreeSet<u32>,
}

impl Reach {
    /// A lost DAVA must not cut a switch off for good.
    pub(super) const AUDIT_INTERVAL: Duration = Duration::from_secs(10);
    pub(super) const MAX_AUDITED: usize = 64;

    pub(super) fn point_code(affected: u32) -> PointCode {
        PointCode(affected & 0xFF_FFFF)
    }

    pub(super) fn covers(affected: u32, point_code: PointCode) -> bool {
        overlap(affected, point_code.0)
    }

    /// A message from a point code proves the way to it, whatever was said before.
    pub(super) fn hear(&mut self, point_code: PointCode) {
        if self.heard.len() < MAX_POINT_CODES {
            self.heard.insert(point_code);
        }
        self.unavailable.retain(|&affected| !Self::covers(affected, point_code));
    }

    pub(super) fn has_heard(&self, point_code: PointCode) -> bool {
        self.heard.contains(&point_code)
    }

    pub(super) fn heard(&self) -> impl Iterator<Item = PointCode> {
        self.heard.iter().copied()
    }

    pub(super) fn is_unavailable(&self, point_code: PointCode) -> bool {
        self.unavailable.iter().any(|&affected| Self::covers(affected, point_code))
    }

    /// Applies a DUNA, DAVA or DRST, and says what changed.
    pub(super) fn update(&mut self, message: Message<'_>, variant: Variant) -> Vec<Notice> {
        let describe = |affected: u32| Self::point_code(affected).describe(variant);
        let mut notices = Vec::new();
        for affected in message.words(tag::AFFECTED_POINT_CODES) {
            if message.kind != Kind::DUNA {
                let restored = self.unavailable.extract_if(.., |&known| overlap(known, affected));
                notices.extend(restored.map(|known| Notice::Available(describe(known))));
            } else if self.unavailable.len() < MAX_POINT_CODES && self.unavailable.insert(affected) {
                notices.push(Notice::Unavailable(describe(affected)));
            }
        }
        notices
    }

    /// The parameter of a DAUD, if anything is unavailable.
    pub(super) fn audit(&self) -> Option<Vec<u8>> {
        (!self.unavailable.is_empty()).then(|| self.unavailable.iter().flat_map(|code| code.to_be_bytes()).collect())
    }
}

fn overlap(a: u32, b: u32) -> bool {
    let wild = (a >> 24).max(b >> 24).min(24);
    ((a ^ b) & 0xFF_FFFF) >> wild == 0
}
