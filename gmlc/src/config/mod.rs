//! `gmlc.toml`, and the files that it names.

mod peers;
mod pools;
#[cfg(test)]
mod tests;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use gmlc_proto::NodeNumber;
use gmlc_service::{FileError, config::ConfigFile, server::ServerConfig, ss7};
use gmlc_zdb::cells::CellTable;
use serde::Deserialize;

pub(crate) use peers::{Msc, ZoneSource};
pub(crate) use pools::MOST_KEYS;

use crate::{
    call::{Accuracy, Policy, Pool, Timers},
    mslc::live::{Centre, HlrSettings, MslcSettings},
    psap::settings::{EmerepSettings, HeldSettings, MlpSettings, PsapConfig},
    store::Place,
};

const DEFAULT_LISTEN: &str = "127.0.0.1:8080";
/// How long an MSC holds a call while it waits for the SLR's answer.
const MSC_PATIENCE: Duration = Duration::from_secs(6);

/// The file as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    pools_file: Option<PathBuf>,
    cells_file: Option<PathBuf>,
    #[serde(default)]
    store: peers::StoreSettings,
    zdb: peers::ZdbSettings,
    #[serde(default)]
    timers: Timers,
    #[serde(default)]
    accuracy: Accuracy,
    #[serde(default)]
    msc: Vec<peers::MscSettings>,
    #[serde(default)]
    pool: Vec<pools::PoolSettings>,
    #[serde(default)]
    mlp: MlpSettings,
    #[serde(default)]
    held: HeldSettings,
    #[serde(default)]
    emerep: Vec<EmerepSettings>,
    ss7: Option<ss7::Settings>,
    #[serde(default)]
    mslc: MslcSettings,
    hlr: Option<HlrSettings>,
}

/// The settings, checked, with their files read.
pub(crate) struct Config {
    pub(crate) file: ConfigFile,
    pub(crate) server: ServerConfig,
    pub(crate) policy: Policy,
    pub(crate) store: Place,
    pub(crate) zones: ZoneSource,
    /// The ZDB's service that has the PSAP areas.
    pub(crate) service: String,
    pub(crate) pools: Vec<Pool>,
    pub(crate) cells: Arc<CellTable>,
    pub(crate) mslc: Centre,
    pub(crate) mscs: HashMap<NodeNumber, Msc>,
    pub(crate) ss7: Option<ss7::Settings>,
    pub(crate) psap: PsapConfig,
    /// What is allowed but unwise, each with what it would cause.
    pub(crate) warnings: Vec<String>,
}

impl Config {
    pub(crate) fn load(path: &Path) -> Result<Self, FileError> {
        Self::from_file(ConfigFile::read(path)?)
    }

    /// Reads no more than it takes to find the store, so that a broken pool file cannot hide the records.
    pub(crate) fn store_of(path: &Path) -> Result<Place, FileError> {
        let file = ConfigFile::read(path)?;
        #[derive(Deserialize)]
        struct OnlyStore {
            #[serde(default)]
            store: peers::StoreSettings,
        }
        file.parse::<OnlyStore>()?.store.resolve(&file, &mut Vec::new())
    }

    fn from_file(file: ConfigFile) -> Result<Self, FileError> {
        let (settings, server) = file.parse_daemon::<Settings>(DEFAULT_LISTEN)?;
        let mut warnings = Vec::new();
        let policy = Policy { timers: settings.timers, accuracy: settings.accuracy };
        check_policy(&file, &policy, &mut warnings)?;
        let cells =
            settings.cells_file.map(|path| CellTable::load(&file.resolve(path))).transpose()?.unwrap_or_default();
        warnings.extend(cells.notes().iter().cloned());
        let (cells, mscs) = (Arc::new(cells), peers::mscs(&file, &settings.msc)?);
        let hlr = settings.hlr.map(|hlr| hlr.resolve(&file, settings.ss7.is_some())).transpose()?;
        if hlr.is_some() && server.clients().is_empty() {
            warnings
                .push("[hlr] is set and no [[client]] is: any program on this host can locate any subscriber".into());
        }
        Ok(Self {
            server,
            policy,
            store: settings.store.resolve(&file, &mut warnings)?,
            zones: settings.zdb.resolve(&file)?,
            service: settings.zdb.service,
            pools: pools::load(&file, &settings.pool, settings.pools_file.as_deref(), &mut warnings)?,
            mslc: settings.mslc.resolve(&file, &cells, &mscs, hlr)?,
            cells,
            mscs,
            ss7: settings.ss7.map(|table| crate::ss7::check(&file, table, &mut warnings)).transpose()?,
            psap: PsapConfig::load(&file, settings.mlp, settings.held, &settings.emerep)?,
            warnings,
            file,
        })
    }
}

fn check_policy(
    file: &ConfigFile,
    Policy { timers, accuracy }: &Policy,
    warnings: &mut Vec<String>,
) -> Result<(), FileError> {
    for (name, timer, effect) in [
        ("zdb", timers.zdb, "no call would get a zone"),
        ("store", timers.store, "no call would get a key"),
        ("psl", timers.psl, "no accurate fix would ever arrive"),
        ("call_lifetime", timers.call_lifetime, "every call would end as it begins"),
    ] {
        if timer.is_zero() {
            return Err(file.error(&format!("timers.{name}"), format_args!("must be more than zero, or {effect}")));
        }
    }
    for (name, length) in [
        ("required_m", Some(accuracy.required)),
        ("phase2_limit_m", Some(accuracy.phase2_limit)),
        ("route_limit_m", accuracy.route_limit),
    ] {
        if length.is_some_and(|length| !(length.0.is_finite() && length.0 >= 0.0)) {
            return Err(file.error(&format!("accuracy.{name}"), "must be a number of metres, and not negative"));
        }
    }
    let mut warn_if = |unwise: bool, warning: &str| warnings.extend(unwise.then(|| warning.to_owned()));
    warn_if(
        timers.zdb.saturating_add(timers.store) >= MSC_PATIENCE,
        "timers.zdb and timers.store add up to 6 s or more: an MSC may give up before it has its answer",
    );
    warn_if(
        accuracy.required >= accuracy.phase2_limit,
        "accuracy.required_m is not under phase2_limit_m: a fix that saves the PSL may still be served as Phase 1",
    );
    warn_if(
        timers.call_lifetime < Duration::from_mins(30),
        "timers.call_lifetime is under 30 minutes: a long, quiet call would lose its key to another caller",
    );
    Ok(())
}
