//! `[mslc]`, `[hlr]`, and the `trace` of each `[[msc]]`.

use std::{collections::HashMap, path::PathBuf, sync::Arc, time::Duration};

use gmlc_proto::{NodeNumber, lh};
use gmlc_service::{
    FileError,
    access::Token,
    client::{ClientTls, Credentials, HttpClient, Url},
    config::{ConfigFile, duration},
};
use gmlc_zdb::cells::CellTable;
use serde::Deserialize;

use super::{Centre, hlr::Hlr, trace::Tracer};
use crate::{config::Msc, mslc::Locator};

const LONGEST_TRACE: Duration = Duration::from_secs(60);

/// When an MSC is asked to trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum TraceMode {
    #[default]
    Never,
    /// After a PSL that brought no fix.
    OnFailure,
    /// In place of every PSL, as the MSC cannot position.
    Always,
}

/// `[mslc]`
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MslcSettings {
    map: Option<PathBuf>,
    #[serde(with = "duration")]
    trace_time: Duration,
}

impl Default for MslcSettings {
    fn default() -> Self {
        Self { map: None, trace_time: Duration::from_secs(3) }
    }
}

/// `[hlr]`, without which nobody can be located by number.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HlrSettings {
    url: Option<Url>,
    #[serde(with = "duration")]
    timeout: Duration,
    token: Option<Token>,
    token_file: Option<PathBuf>,
    tls: Option<ClientTls>,
}

impl Default for HlrSettings {
    fn default() -> Self {
        Self { url: None, timeout: Duration::from_secs(5), token: None, token_file: None, tls: None }
    }
}

impl HlrSettings {
    pub(crate) fn resolve(self, file: &ConfigFile, has_ss7: bool) -> Result<Hlr, FileError> {
        if self.timeout.is_zero() {
            return Err(file.error("hlr.timeout", "must be more than zero, or the HLR could never answer"));
        }
        let (token, token_file, tls) = (self.token.as_ref(), self.token_file.as_deref(), self.tls.as_ref());
        let json = match self.url {
            Some(url) => Some((
                url.join(lh::ROUTING_INFO_PATH).map_err(|cause| file.error("hlr.url", cause))?,
                HttpClient::new(Credentials::from_settings(file, "hlr", token, token_file, tls)?),
            )),
            None if has_ss7 => None,
            None => return Err(file.error("hlr", "give a url to ask the HLR in JSON, or [ss7] to ask it in MAP")),
        };
        Ok(Hlr { json, timeout: self.timeout })
    }
}

impl MslcSettings {
    /// Reads the map, which takes a second or so for each 100,000 reports.
    pub(crate) fn resolve(
        self,
        file: &ConfigFile,
        cells: &Arc<CellTable>,
        mscs: &HashMap<NodeNumber, Msc>,
        hlr: Option<Hlr>,
    ) -> Result<Centre, FileError> {
        if self.trace_time.is_zero() || self.trace_time > LONGEST_TRACE {
            return Err(file.error("mslc.trace_time", "must be more than zero, and at most a minute"));
        }
        let tracer = |(&number, msc): (&NodeNumber, &Msc)| {
            let client = HttpClient::new(msc.credentials.clone());
            Some((number, Tracer { mode: msc.trace, url: msc.trace_url.clone()?, client }))
        };
        if cells.is_empty() && self.map.is_none() && mscs.values().any(|msc| msc.trace != TraceMode::Never) {
            return Err(file.error("msc", "`trace` needs a cells_file or an mslc.map, or no report could be placed"));
        }
        Ok(Centre {
            locator: Locator::open(cells.clone(), self.map.map(|path| file.resolve(path)).as_deref())?,
            trace_time: self.trace_time,
            tracers: mscs.iter().filter_map(tracer).collect(),
            hlr,
        })
    }
}
