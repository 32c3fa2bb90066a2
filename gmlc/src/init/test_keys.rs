//! Keys for a lab. Their exchange code is 211, so none is a number that anyone can dial.

use anyhow::{Context, ensure};
use gmlc_proto::{Esrk, ZoneId};

use crate::config::MOST_KEYS;

const FIRST_AREA_CODE: u64 = 202;
const EXCHANGE: u64 = 211;
const KEYS_PER_EXCHANGE: u64 = 10_000;

pub(super) struct TestPool {
    pub(super) zone: ZoneId,
    pub(super) first: Esrk,
    pub(super) last: Esrk,
}

/// Gives each zone `size` keys in a row, from 2022110000 on. `size` is 1 to 10,000.
pub(super) fn share_out(zones: Vec<ZoneId>, size: u64) -> anyhow::Result<Vec<TestPool>> {
    let count = zones.len() as u64;
    ensure!(
        count * size <= MOST_KEYS,
        "{size} keys for each of {count} zones is over the limit of {MOST_KEYS}; use --keys {} or fewer",
        MOST_KEYS / count
    );
    let pools_per_exchange = KEYS_PER_EXCHANGE / size;
    let pool = |(zone, index): (ZoneId, u64)| {
        let area_code = FIRST_AREA_CODE + index / pools_per_exchange;
        let first = (area_code * 1000 + EXCHANGE) * KEYS_PER_EXCHANGE + index % pools_per_exchange * size;
        Some(TestPool { zone, first: Esrk::from_number(first)?, last: Esrk::from_number(first + size - 1)? })
    };
    zones.into_iter().zip(0..).map(pool).collect::<Option<_>>().context("there are not enough test keys")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn zones(count: u64) -> Vec<ZoneId> {
        (0..count).map(|zone| zone.to_string().into()).collect()
    }

    #[test]
    fn pools_are_whole_apart_and_cannot_be_dialled() {
        for (count, size) in [(3, 1), (3233, 100), (599, 3334), (399, 5001), (200, 10_000)] {
            let pools = share_out(zones(count), size).unwrap();
            assert_eq!(pools[0].first.to_string(), "2022110000");
            assert!(pools.windows(2).all(|pair| pair[0].last < pair[1].first));
            for TestPool { first, last, .. } in pools {
                assert_eq!(last.number() - first.number() + 1, size);
                assert_eq!([&first.to_string()[3..6], &last.to_string()[3..6]], ["211", "211"]);
            }
        }
    }

    #[test]
    fn too_many_keys_are_refused_with_the_number_that_would_fit() {
        let error = share_out(zones(3233), 1000).err().unwrap().to_string();
        assert!(error.ends_with("use --keys 618 or fewer"), "{error}");
    }
}
