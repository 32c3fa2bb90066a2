//! `cbc.toml`, and the files that it names.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::alert::sbcap::Tai;
use gmlc_service::FileError;
use gmlc_service::config::{ConfigFile, duration};
use gmlc_service::server::ServerConfig;
use gmlc_service::transport::{self, Address};
use gmlc_zdb::cells::CellTable;
use gmlc_zdb::{Map, MapOptions, MapSource};
use serde::Deserialize;

use crate::centre::routing;
use crate::plan::Warnings;
use crate::{Mme, Planner, Timers, store};

const DEFAULT_LISTEN: &str = "127.0.0.1:8082";

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    cells_file: PathBuf,
    store: StoreSettings,
    #[serde(default)]
    timers: Timers,
    #[serde(default)]
    handsets: HandsetSettings,
    #[serde(default, rename = "mme")]
    mmes: Vec<MmeSettings>,
    #[serde(default, rename = "geocode")]
    geocodes: Vec<GeocodeSettings>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoreSettings {
    path: PathBuf,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct HandsetSettings {
    main_language: Option<String>,
    #[serde(with = "duration")]
    max_fix_wait: Option<Duration>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MmeSettings {
    pub(crate) name: String,
    pub(crate) connect: Address,
    tracking_areas: Option<BTreeSet<Tai>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct GeocodeSettings {
    name: String,
    map: PathBuf,
    zone_id_field: Option<String>,
    layer: Option<String>,
    crs: Option<String>,
}

/// A checked configuration, with its cell table and maps loaded.
#[derive(Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Plans as the daemon does.
    pub planner: Planner,
    /// The cell table.
    pub cells: Arc<CellTable>,
    pub(crate) fixed: Fixed,
    pub(crate) server: ServerConfig,
    file: ConfigFile,
}

/// The settings that only a restart changes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fixed {
    pub(crate) store: PathBuf,
    pub(crate) timers: Timers,
    pub(crate) mmes: Vec<MmeSettings>,
}

impl Fixed {
    pub(crate) fn routed_mmes(&self) -> Vec<Mme> {
        self.mmes.iter().map(|mme| Mme::new(&mme.name, mme.tracking_areas.clone())).collect()
    }
}

impl Setup {
    /// Reads a config file and all that it names, except the store.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let file = ConfigFile::read(path)?;
        let (settings, server) = file.parse_daemon::<Settings>(DEFAULT_LISTEN)?;
        settings.check_timers(&file)?;
        settings.check_mmes(&file)?;
        Ok(Self {
            planner: settings.planner(&file)?,
            cells: Arc::new(CellTable::load(&file.resolve(settings.cells_file))?),
            fixed: Fixed { store: file.resolve(settings.store.path), timers: settings.timers, mmes: settings.mmes },
            server,
            file,
        })
    }

    /// Checks what a daemon needs of this machine, without changing or connecting to anything. Returns warnings.
    pub fn check(&self) -> Result<Vec<String>, FileError> {
        self.check_transports()?;
        store::check(&self.fixed.store)?;
        Ok([self.server.warnings(), self.warnings()].concat())
    }

    pub(crate) fn check_transports(&self) -> Result<(), FileError> {
        self.fixed.mmes.iter().enumerate().try_for_each(|(index, mme)| {
            transport::check_supported(&mme.connect)
                .map_err(|error| self.file.error(&format!("mme[{index}].connect"), error))
        })
    }

    /// What is amiss with the cell table, and which of its cells could never be alerted.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Warnings(self.cells.notes().to_vec());
        routing::warn_of_gaps(&self.cells.iter().collect::<Vec<_>>(), Some(&self.fixed.routed_mmes()), &mut warnings);
        warnings.0
    }
}

impl Settings {
    fn check_timers(&self, file: &ConfigFile) -> Result<(), FileError> {
        let seconds = Duration::from_secs;
        let within = |setting, value: Option<Duration>, range: RangeInclusive<Duration>| match value {
            Some(value) if !range.contains(&value) => {
                let (least, most) = (duration::format(*range.start()), duration::format(*range.end()));
                Err(file.error(setting, format_args!("must be from {least} to {most}")))
            }
            _ => Ok(()),
        };
        let Timers { repetition, response, default_lifetime } = self.timers;
        within("timers.repetition", Some(repetition), seconds(1)..=seconds(4095))?;
        within("timers.response", Some(response), Duration::from_millis(100)..=seconds(60))?;
        within("timers.default_lifetime", Some(default_lifetime), seconds(60)..=seconds(30 * 24 * 3600))?;
        within("handsets.max_fix_wait", self.handsets.max_fix_wait, seconds(1)..=seconds(254))
    }

    fn check_mmes(&self, file: &ConfigFile) -> Result<(), FileError> {
        if self.mmes.is_empty() {
            return Err(FileError::new(file.path(), "has no [[mme]], so no alert could be delivered"));
        }
        for (index, mme) in self.mmes.iter().enumerate() {
            if mme.name.is_empty() || self.mmes[..index].iter().any(|earlier| earlier.name == mme.name) {
                return Err(file.error(&format!("mme[{index}].name"), "each MME needs a name of its own"));
            }
            if mme.tracking_areas.as_ref().is_some_and(BTreeSet::is_empty) {
                let problem = "is empty, so this MME would get no alert; leave it out for an MME that serves all";
                return Err(file.error(&format!("mme[{index}].tracking_areas"), problem));
            }
        }
        Ok(())
    }

    fn planner(&self, file: &ConfigFile) -> Result<Planner, FileError> {
        let mut planner = Planner::default();
        if let Some(language) = &self.handsets.main_language {
            if language.len() != 2 || !language.bytes().all(|letter| letter.is_ascii_alphabetic()) {
                return Err(file.error("handsets.main_language", "must be two letters, such as \"en\""));
            }
            planner.main_language.clone_from(language);
        }
        planner.max_fix_wait_s = self.handsets.max_fix_wait.and_then(|wait| wait.as_secs().try_into().ok());
        for (index, geocode) in self.geocodes.iter().enumerate() {
            if self.geocodes[..index].iter().any(|earlier| earlier.name.eq_ignore_ascii_case(&geocode.name)) {
                return Err(file.error(&format!("geocode[{index}].name"), "already has a map"));
            }
            let mut options = MapOptions::default();
            options.zone_id_field.clone_from(&geocode.zone_id_field);
            options.layer.clone_from(&geocode.layer);
            options.crs.clone_from(&geocode.crs);
            planner
                .geocodes
                .insert(&geocode.name, Map::load(&MapSource::with_options(file.resolve(&geocode.map), options))?);
        }
        Ok(planner)
    }
}
