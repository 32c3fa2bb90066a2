//! Generates callers. The same seed and number always give the same one.

use std::sync::Arc;

use gmlc_proto::gad::Point;
use gmlc_proto::{CellId, Esrd, ZoneId};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Region;
use crate::switch::{DEFAULT_ESRD, Handset, Positioning, numbered_subscriber};

pub(crate) struct Caller {
    pub(crate) handset: Handset,
    /// Where the caller truly is.
    pub(crate) position: Point,
    /// The zone that holds that position.
    pub(crate) zone: ZoneId,
    pub(crate) cell: Option<CellId>,
    /// What the MSC routes by when it gets no override.
    pub(crate) esrd: Esrd,
    /// Where that leads.
    pub(crate) cell_zone: Option<ZoneId>,
}

pub(crate) struct World {
    region: Arc<Region>,
    quality: Positioning,
    seed: u64,
    first_subscriber: u64,
}

impl World {
    pub(crate) fn new(region: Arc<Region>, quality: Positioning, seed: u64, first_subscriber: u64) -> Self {
        Self { region, quality, seed, first_subscriber }
    }

    pub(crate) fn caller(&self, number: u64) -> anyhow::Result<Caller> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        // Stream 0 times the arrivals.
        rng.set_stream(number + 1);
        let (position, zone, served_by) = self.region.random_place(&mut rng)?;
        let subscriber = numbered_subscriber(self.first_subscriber + number)?;
        Ok(Caller {
            handset: Handset::new(subscriber, position, &self.quality, &mut rng)?,
            position,
            zone,
            cell: served_by.map(|served| served.cell.id),
            esrd: served_by.and_then(|served| served.cell.esrd()).map_or_else(|| DEFAULT_ESRD.parse(), Ok)?,
            cell_zone: served_by.map(|served| served.zone.clone()),
        })
    }

    pub(super) fn region(&self) -> &Region {
        &self.region
    }

    pub(super) fn seed(&self) -> u64 {
        self.seed
    }
}
