//! The map on disk: eight magic bytes, the format's version, a CRC-32 of the rest, and the rest in postcard.

use std::{collections::HashMap, fs, io::Write, path::Path};

use gmlc_proto::{
    CellId, Metres,
    gad::Point,
    trace::{Level, MeasurementReport, Reading},
};
use gmlc_service::{FileError, text};
use serde::{Deserialize, Serialize};

use super::{MAX_REPORTS, Match, SurveyMap, Trial, matching::Weights};
use crate::mslc::{cloud::Estimate, survey::Sample};

const MAGIC: &[u8; 8] = b"GMLCMAP\n";
/// Weights and trials are stored, so a change in what a term of the evidence means is a change of format too.
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1024 * text::MIB;

#[derive(Serialize, Deserialize)]
struct Stored {
    cells: Vec<CellId>,
    samples: Vec<StoredSample>,
    weights: Weights,
    trials: Vec<(usize, Option<StoredMatch>)>,
}

#[derive(Serialize, Deserialize)]
struct StoredSample {
    track: u32,
    position: (f64, f64),
    timing_advance: Option<u16>,
    /// A place in `cells` and a level in dBm, the serving cell first.
    readings: Vec<(usize, Option<f32>)>,
}

#[derive(Serialize, Deserialize)]
struct StoredMatch {
    position: (f64, f64),
    spread: f64,
    unknown_share: f64,
    mismatch: f64,
    gap_db: f64,
}

impl SurveyMap {
    pub(in crate::mslc) fn read(path: &Path) -> Result<Self, FileError> {
        Self::from_bytes(&text::read_bytes(path, MAX_BYTES)?).map_err(|cause| FileError::new(path, cause))
    }

    /// Replaces the file in one step, so that a reader or a crash never meets half a map. Only a map that this
    /// release understands is replaced.
    pub(in crate::mslc) fn write(&self, path: &Path) -> Result<(), FileError> {
        let failed = |cause: &dyn std::fmt::Display| FileError::new(path, format_args!("cannot be written: {cause}"));
        Self::check_replaceable(path)?;
        let bytes = self.to_bytes().map_err(|error| failed(&error))?;
        let draft = path.with_added_extension(format!("{}.part", std::process::id()));
        let written = fs::File::create(&draft)
            .and_then(|mut file| file.write_all(&bytes).and_then(|()| file.sync_all()))
            .and_then(|()| fs::rename(&draft, path));
        written.map_err(|error| {
            fs::remove_file(&draft).ok();
            failed(&error)
        })
    }

    pub(in crate::mslc) fn check_replaceable(path: &Path) -> Result<(), FileError> {
        let Ok(metadata) = fs::metadata(path) else { return Ok(()) };
        let checked = match (metadata.is_file(), metadata.len()) {
            (true, 0) => Ok(()),
            (true, _) => after_version(&text::read_bytes(path, MAX_BYTES)?).map(drop),
            (false, _) => Err("is not a file".into()),
        };
        checked.map_err(|cause| FileError::new(path, format_args!("{cause}; it was left as it is")))
    }

    fn to_bytes(&self) -> postcard::Result<Vec<u8>> {
        let body = postcard::to_stdvec(&Stored::of(self))?;
        Ok([MAGIC.as_slice(), &VERSION.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body].concat())
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let intact = after_version(bytes)?
            .split_first_chunk()
            .filter(|(checksum, body)| u32::from_le_bytes(**checksum) == crc32fast::hash(body));
        intact
            .and_then(|(_, body)| postcard::from_bytes::<Stored>(body).ok()?.into_map())
            .ok_or_else(|| "is damaged or cut short; build it again from its surveys".into())
    }
}

fn after_version(bytes: &[u8]) -> Result<&[u8], String> {
    let (version, rest) = bytes
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::split_first_chunk)
        .ok_or("is not a measurement map, as `gmlc mslc build-map` writes")?;
    match u32::from_le_bytes(*version) {
        VERSION => Ok(rest),
        other => Err(format!("is a map of format {other}, and this release knows only format {VERSION}")),
    }
}

impl Stored {
    fn of(map: &SurveyMap) -> Self {
        let (mut cells, mut numbers) = (Vec::new(), HashMap::new());
        let mut stored_reading = |reading: Reading| {
            let number = *numbers.entry(reading.cell).or_insert_with(|| {
                cells.push(reading.cell);
                cells.len() - 1
            });
            (number, reading.level.map(Level::dbm))
        };
        let degrees = |point: Point| (point.lat(), point.lon());
        let samples = map.samples.iter().map(|sample| StoredSample {
            track: sample.track,
            position: degrees(sample.position),
            timing_advance: sample.report.timing_advance,
            readings: sample.report.readings().map(&mut stored_reading).collect(),
        });
        let samples = samples.collect();
        let stored_match = |Match { estimate, unknown_share, mismatch, gap_db }| StoredMatch {
            position: degrees(estimate.position),
            spread: estimate.radius.0,
            unknown_share,
            mismatch,
            gap_db,
        };
        let trials = map.trials.iter().map(|trial| (trial.sample, trial.found.map(stored_match))).collect();
        Self { cells, samples, weights: map.weights, trials }
    }

    /// `None` if anything is out of range.
    fn into_map(self) -> Option<SurveyMap> {
        let reading = |&(cell, dbm): &(usize, Option<f32>)| {
            Some(Reading { cell: *self.cells.get(cell)?, level: dbm.and_then(|dbm| Level::from_dbm(dbm.into())) })
        };
        let sample = |stored: &StoredSample| {
            let (serving, neighbours) = stored.readings.split_first()?;
            let neighbours = neighbours.iter().map(reading).collect::<Option<_>>()?;
            Some(Sample {
                report: MeasurementReport::new(reading(serving)?, stored.timing_advance, neighbours),
                position: Point::new(stored.position.0, stored.position.1).ok()?,
                track: stored.track,
            })
        };
        let trial = |(sample, found): &(usize, Option<StoredMatch>)| {
            let found = match found {
                Some(found) => Some(found.to_match()?),
                None => None,
            };
            (*sample < self.samples.len()).then_some(Trial { sample: *sample, found })
        };
        (self.weights.are_plausible() && self.samples.len() <= MAX_REPORTS).then_some(())?;
        Some(SurveyMap {
            samples: self.samples.iter().map(sample).collect::<Option<_>>()?,
            trials: self.trials.iter().map(trial).collect::<Option<_>>()?,
            weights: self.weights,
        })
    }
}

impl StoredMatch {
    fn to_match(&self) -> Option<Match> {
        let Self { position: (lat, lon), spread, unknown_share, mismatch, gap_db } = *self;
        let in_range = [spread, unknown_share, mismatch, gap_db].iter().all(|it| (0.0..1e8).contains(it));
        let estimate = Estimate { position: Point::new(lat, lon).ok()?, radius: Metres(spread) };
        in_range.then_some(Match { estimate, unknown_share, mismatch, gap_db })
    }
}
