//! Joins XUDT segments.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::{Address, Segment};
use crate::ss7::{Malformed, PointCode};

/// T(reass), which Q.714 puts at 10 to 20 s.
const PATIENCE: Duration = Duration::from_secs(10);
/// At most 16 segments of 255 octets each, so 4 MB in all.
const MAX_PARTIAL_MESSAGES: usize = 1024;

#[derive(Debug)]
struct Partial {
    data: Vec<u8>,
    remaining: u8,
    started: Instant,
}

#[derive(Debug, Default)]
pub(in crate::ss7) struct Reassembly {
    partial: HashMap<(PointCode, Address, [u8; 3]), Partial>,
}

impl Reassembly {
    /// Takes a segment, and gives the whole message once this was its last.
    pub(in crate::ss7) fn add(
        &mut self,
        (point_code, calling): (PointCode, &Address),
        segment: Segment,
        data: &[u8],
        now: Instant,
    ) -> Result<Option<Vec<u8>>, Malformed> {
        let key = (point_code, calling.clone(), segment.reference);
        let mut partial = match self.partial.remove(&key) {
            _ if segment.first => Partial { data: Vec::new(), remaining: segment.remaining, started: now },
            Some(partial) if partial.remaining == segment.remaining + 1 && now < partial.started + PATIENCE => partial,
            _ => return Err(Malformed::new("SCCP segment", "the one before it is missing or came too long ago")),
        };
        partial.data.extend_from_slice(data);
        partial.remaining = segment.remaining;
        if partial.remaining == 0 {
            return Ok(Some(partial.data));
        }
        if self.partial.len() >= MAX_PARTIAL_MESSAGES {
            self.forget_oldest();
        }
        self.partial.insert(key, partial);
        Ok(None)
    }

    /// Segments arrive together, so the oldest message is the least likely ever to be completed.
    fn forget_oldest(&mut self) {
        let oldest = self.partial.iter().min_by_key(|(_, partial)| partial.started).map(|(key, _)| key.clone());
        oldest.and_then(|key| self.partial.remove(&key));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ss7::Variant;
    use crate::ss7::sccp::Subsystem;

    fn add(joiner: &mut Reassembly, id: u16, first: bool, remaining: u8, now: Instant) -> Result<Option<Vec<u8>>, ()> {
        let calling = Address::local(Variant::Itu, PointCode(2), Subsystem::MSC);
        let [a, b] = id.to_be_bytes();
        let segment = Segment { first, remaining, reference: [a, b, 0] };
        joiner.add((PointCode(2), &calling), segment, &[b, remaining], now).map_err(drop)
    }

    #[test]
    fn interleaved_messages_stay_apart() {
        let (mut joiner, now) = (Reassembly::default(), Instant::now());
        assert_eq!(add(&mut joiner, 7, true, 1, now), Ok(None));
        assert_eq!(add(&mut joiner, 8, true, 1, now), Ok(None));
        assert_eq!(add(&mut joiner, 7, false, 0, now), Ok(Some(vec![7, 1, 7, 0])));
        assert_eq!(add(&mut joiner, 8, false, 0, now), Ok(Some(vec![8, 1, 8, 0])));
    }

    #[test]
    fn a_gap_or_a_late_segment_loses_the_message() {
        let (mut joiner, now) = (Reassembly::default(), Instant::now());
        for id in 1..=3 {
            add(&mut joiner, id, true, 2, now).unwrap();
        }
        assert_eq!(add(&mut joiner, 1, false, 0, now), Err(()));
        assert_eq!(add(&mut joiner, 2, false, 1, now + PATIENCE - Duration::from_millis(1)), Ok(None));
        assert_eq!(add(&mut joiner, 3, false, 1, now + PATIENCE), Err(()));
    }

    #[test]
    fn abandoned_messages_make_room_for_new_ones() {
        let (mut joiner, now) = (Reassembly::default(), Instant::now());
        for id in 0..1100 {
            add(&mut joiner, id, true, 1, now + Duration::from_micros(id.into())).unwrap();
        }
        assert_eq!(joiner.partial.len(), MAX_PARTIAL_MESSAGES);
        assert!(matches!(add(&mut joiner, 1099, false, 0, now), Ok(Some(_))));
    }
}
