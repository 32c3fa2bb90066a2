//! All the services of one `zdb.toml`, for the daemon or for a program that runs the ZDB in its own process.

mod metrics;
mod service;
mod settings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::{ArcSwap, ArcSwapOption};
use gmlc_proto::gad::Location;
use gmlc_proto::lz::{Choose, ZoneReply};
use gmlc_service::FileError;
use gmlc_service::config::ConfigFile;
use parking_lot::Mutex;
use prometheus::Registry;

use self::metrics::Metrics;
pub use self::service::{Service, ZoneEntry, ZoneList};
pub(crate) use self::settings::Settings;
use crate::cells::CellTable;
use crate::map::LookupError;

/// The maps of every service. Lookups take no lock, and never see half of a reload.
#[derive(Debug)]
pub struct Database {
    config_path: PathBuf,
    services: ArcSwap<Vec<Arc<Service>>>,
    cells: ArcSwapOption<CellTable>,
    metrics: Metrics,
    /// One reload at a time, so that an older one cannot finish last.
    reloading: Mutex<()>,
}

impl Database {
    /// Reads a `zdb.toml` and loads its maps. This blocks: a national map takes about a second.
    pub fn open(config_path: &Path) -> Result<Self, FileError> {
        let file = ConfigFile::read(config_path)?;
        Self::load(&file, &Settings::parse(&file)?.0)
    }

    pub(crate) fn load(file: &ConfigFile, settings: &Settings) -> Result<Self, FileError> {
        let metrics = Metrics::new().map_err(|error| FileError::new(file.path(), error))?;
        let services = ArcSwap::from_pointee(load_services(file, settings, &metrics)?);
        let cells = ArcSwapOption::new(load_cells(file, settings)?);
        Ok(Self { config_path: file.path().to_owned(), services, cells, metrics, reloading: Mutex::new(()) })
    }

    /// Reads the services, their maps and the cell table again, and swaps them in. After an error nothing changes.
    pub fn reload(&self) -> Result<(), FileError> {
        let _alone = self.reloading.lock();
        let file = ConfigFile::read(&self.config_path)?;
        let (settings, _) = Settings::parse(&file)?;
        let cells = load_cells(&file, &settings)?;
        self.services.store(Arc::new(load_services(&file, &settings, &self.metrics)?));
        self.cells.store(cells);
        Ok(())
    }

    /// The cell table, if the file names one.
    pub fn cells(&self) -> Option<Arc<CellTable>> {
        self.cells.load_full()
    }

    /// Every service, in the order of the file.
    pub fn services(&self) -> Arc<Vec<Arc<Service>>> {
        self.services.load_full()
    }

    /// The service with this id. A reload does not reach it, so ask again for each piece of work.
    pub fn service(&self, id: &str) -> Result<Arc<Service>, LookupError> {
        find(&self.services.load(), id).cloned()
    }

    /// Finds a location's zone in one service's map. `choose` overrides the service's setting.
    pub fn lookup(&self, service: &str, location: &Location, choose: Option<Choose>) -> Result<ZoneReply, LookupError> {
        find(&self.services.load(), service)?.lookup(location, choose)
    }

    /// Adds the `zdb_lookup*` and `zdb_map_*` metrics to a registry.
    pub fn register_metrics(&self, registry: &Registry) -> prometheus::Result<()> {
        self.metrics.register(registry)
    }

    /// Brings the `zdb_map_*` gauges up to date. Call it before each scrape.
    pub fn update_metrics(&self) {
        self.metrics.show(&self.services.load());
    }
}

fn load_services(file: &ConfigFile, settings: &Settings, metrics: &Metrics) -> Result<Vec<Arc<Service>>, FileError> {
    let load = |service: &settings::ServiceSettings| Service::load(service, file, metrics.for_service(&service.id));
    settings.services.iter().map(|service| load(service).map(Arc::new)).collect()
}

fn load_cells(file: &ConfigFile, settings: &Settings) -> Result<Option<Arc<CellTable>>, FileError> {
    let table = settings.cells_file.as_ref().map(|path| CellTable::load(&file.resolve(path))).transpose()?;
    table.iter().flat_map(CellTable::notes).for_each(|note| tracing::warn!("{note}"));
    Ok(table.map(Arc::new))
}

fn find<'a>(services: &'a [Arc<Service>], id: &str) -> Result<&'a Arc<Service>, LookupError> {
    services.iter().find(|service| service.id() == id).ok_or_else(|| LookupError::UnknownService {
        id: id.to_owned(),
        known: services.iter().map(|service| service.id().to_owned()).collect(),
    })
}
