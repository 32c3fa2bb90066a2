//! Reports with a known position, grouped into tracks that can be held out whole.

use std::{collections::HashMap, path::Path};

use gmlc_proto::{Metres, gad::Point, geodesy::distance, trace::MeasurementReport};
use gmlc_service::FileError;

use super::measurement_file::{Entry, MeasurementFile, Truth};

/// A report and where it was made.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Sample {
    pub(super) report: MeasurementReport,
    pub(super) position: Point,
    /// Samples of one drive are alike in ways that a later caller's will not be, so they are held out together.
    pub(super) track: u32,
}

/// The reports of a measurement file that have a position.
pub(super) struct Survey {
    pub(super) samples: Vec<Sample>,
    pub(super) warnings: Vec<FileError>,
}

impl Survey {
    pub(super) fn read(path: &Path) -> Result<Self, FileError> {
        Self::new(path, MeasurementFile::read(path, Truth::Read)?)
    }

    /// Tracks keep their numbers if all are named by number, and are otherwise numbered as they appear.
    pub(super) fn new(path: &Path, file: MeasurementFile) -> Result<Self, FileError> {
        let MeasurementFile { entries, mut warnings } = file;
        let total = entries.len();
        let placed: Vec<_> = entries.into_iter().filter_map(|entry| Some((entry.position?, entry))).collect();
        if placed.is_empty() {
            return Err(FileError::new(path, "has no report with a position; a survey needs lat and lon from GPS"));
        }
        if placed.len() < total {
            let message = format!("{} of {total} reports have no position and are left out", total - placed.len());
            warnings.push(FileError::new(path, message));
        }

        let names: Vec<&str> = placed.iter().map(|(_, entry)| entry.track.as_str()).collect();
        let (tracks, untracked): (Vec<u32>, Vec<bool>) =
            track_numbers(&names).into_iter().map(|track| (track.unwrap_or(0), track.is_none())).unzip();
        let first_free = tracks.iter().max().map_or(0, |highest| highest + 1);
        let sample =
            |((position, entry), track): ((Point, Entry), u32)| Sample { report: entry.report, position, track };
        let mut samples: Vec<Sample> = placed.into_iter().zip(tracks).map(sample).collect();
        let loose: Vec<_> = samples.iter_mut().zip(untracked).filter_map(|(it, loose)| loose.then_some(it)).collect();
        if !loose.is_empty() {
            let message = "reports have no track, so stretches of consecutive ones stand in; unless they are in the \
                           order of time, radii will be too small";
            warnings.push(FileError::new(path, format_args!("{} {message}", loose.len())));
            cut_into_stretches(loose.into_iter(), first_free);
        }
        Ok(Self { samples, warnings })
    }
}

fn track_numbers(names: &[&str]) -> Vec<Option<u32>> {
    let number = |name: &str| name.strip_suffix(".0").unwrap_or(name).parse::<u16>().ok().map(u32::from);
    if names.iter().all(|name| name.is_empty() || number(name).is_some()) {
        return names.iter().map(|name| number(name)).collect();
    }
    let mut numbers = HashMap::new();
    let number = |name: &&'_ str| {
        let next = numbers.len() as u32;
        (!name.is_empty()).then(|| *numbers.entry(name.to_string()).or_insert(next))
    };
    names.iter().map(number).collect()
}

/// Gives samples that came without tracks one for each stretch of consecutive reports, numbered from `first`.
///
/// A stretch ends at a jump. One that has grown to a twentieth of the samples ends as soon as the handset moves.
fn cut_into_stretches<'a>(samples: impl ExactSizeIterator<Item = &'a mut Sample>, first: u32) {
    const JUMP: Metres = Metres(1000.0);
    let longest = samples.len().div_ceil(20);
    let (mut track, mut length, mut previous) = (first, 0, None);
    for sample in samples {
        let step = previous.replace(sample.position).map_or(Metres(0.0), |from| distance(from, sample.position));
        if step > JUMP || (length >= longest && step.0 > 0.0) {
            (track, length) = (track + 1, 0);
        }
        sample.track = track;
        length += 1;
    }
}

/// As [`balanced_folds`], unless one track is most of the survey. Holding that out would leave something unlike the
/// whole, so stretches of it are dealt instead.
pub(super) fn learning_folds(samples: &[Sample], count: usize) -> Vec<usize> {
    if track_sizes(samples).values().all(|&size| 3 * size <= 2 * samples.len()) {
        return balanced_folds(samples, count);
    }
    let mut stretches = samples.to_vec();
    cut_into_stretches(stretches.iter_mut(), 0);
    balanced_folds(&stretches, count)
}

/// Deals whole tracks into at most `count` folds of about equal size, and returns each sample's fold.
pub(super) fn balanced_folds(samples: &[Sample], count: usize) -> Vec<usize> {
    let mut tracks: Vec<(u32, usize)> = track_sizes(samples).into_iter().collect();
    tracks.sort_unstable_by_key(|&(track, size)| (std::cmp::Reverse(size), track));
    let mut filled = vec![0; count];
    let mut fold_of = HashMap::new();
    for (track, size) in tracks {
        let emptiest = (0..count).min_by_key(|&fold| filled[fold]).unwrap_or(0);
        filled[emptiest] += size;
        fold_of.insert(track, emptiest);
    }
    samples.iter().map(|sample| fold_of[&sample.track]).collect()
}

/// The number of samples on each track.
pub(super) fn track_sizes(samples: &[Sample]) -> HashMap<u32, usize> {
    let mut sizes = HashMap::new();
    samples.iter().for_each(|sample| *sizes.entry(sample.track).or_default() += 1);
    sizes
}
