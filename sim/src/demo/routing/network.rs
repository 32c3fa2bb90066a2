//! The daemons of the demo. They run in this process, and everything reaches them over HTTP or SS7.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use gmlc_proto::ZoneId;
use gmlc_proto::lz::Choose;
use gmlc_proto::ss7::Variant;
use gmlc_service::client::{HttpClient, Url};
use gmlc_service::signals::Shutdown;
use tempfile::TempDir;

use crate::nodes::Nodes;
use crate::sample::{self, CELLS_FILE, MAP_FILE, POOLS_FILE};
use crate::switch::{DEFAULT_NUMBER, Handsets, Lg, MapLink, SLR_PATH, Switch, gmlc_table, serve_psls};
use crate::traffic::{Judge, Life, Pools, Psap, Region, Traffic, World};

const FREE_PORT: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);
const MAIN_SERVICE: &str = "emergency";
const MOST_PROBABLE_SERVICE: &str = "most-probable";

pub(super) struct Network {
    pub(super) region: Arc<Region>,
    pub(super) handsets: Arc<Handsets>,
    pub(super) zdb: gmlc_zdb::Daemon,
    /// Routes by the centre of a fix, as is the default.
    pub(super) gmlc: gmlc::Daemon,
    /// A GMLC asks one service of the ZDB, so the other way of choosing takes a second one.
    most_probable: gmlc::Daemon,
    /// The MSC's links to those two, in that order. None if it speaks JSON.
    map_links: Vec<MapLink>,
    pub(super) folder: TempDir,
}

impl Network {
    pub(super) async fn start(
        listen: SocketAddr,
        ss7: Option<Variant>,
        mut pcap: Option<PathBuf>,
    ) -> anyhow::Result<Self> {
        let (folder, handsets) = (sample::unpack()?, Arc::new(Handsets::default()));
        let msc = serve_psls(FREE_PORT, handsets.clone())?;
        let zdb = gmlc_zdb::Daemon::start(&write(folder.path(), "zdb.toml", &zdb_config())?).await?;
        let start_gmlc = async |name, service, listen| {
            let config = gmlc_config(listen, service, zdb.url(), msc) + &ss7.map(gmlc_table).unwrap_or_default();
            gmlc::Daemon::start(&write(folder.path(), name, &config)?).await
        };
        let gmlc = start_gmlc("gmlc.toml", MAIN_SERVICE, listen).await?;
        let most_probable = start_gmlc("gmlc-most-probable.toml", MOST_PROBABLE_SERVICE, FREE_PORT).await?;
        let mut map_links = Vec::new();
        for (address, variant) in [&gmlc, &most_probable].into_iter().filter_map(|gmlc| gmlc.ss7_address().zip(ss7)) {
            // Only the first is captured: the second carries the same calls again.
            map_links.push(MapLink::with_defaults(address.clone(), variant, pcap.take(), handsets.clone()).await?);
        }
        Ok(Self { region: Arc::new(Region::sample()?), handsets, zdb, gmlc, most_probable, map_links, folder })
    }

    pub(super) async fn stop(self) {
        for link in &self.map_links {
            link.close().await;
        }
        tokio::join!(self.gmlc.stop(), self.most_probable.stop());
        self.zdb.stop().await;
    }

    pub(super) fn introduce(&self) -> io::Result<()> {
        writeln!(
            io::stdout(),
            "ZDB   {}  {} counties and cities around Washington, standing in for PSAP areas\n\
             GMLC  {}  a pool of keys for each, and {} simulated cells",
            self.zdb.url(),
            self.region.map().zones().len(),
            self.gmlc.url(),
            self.region.cell_count(),
        )?;
        self.gmlc
            .ss7_address()
            .map_or(Ok(()), |address| writeln!(io::stdout(), "SS7   {address}   the MSC speaks MAP to the GMLC here"))
    }

    pub(super) async fn shrink_pools(&self, keys: u64) -> anyhow::Result<()> {
        let path = self.folder.path().join(POOLS_FILE);
        Pools::load(&path)?.write_smaller(keys, &path).with_context(|| format!("cannot write {}", path.display()))?;
        self.gmlc.reload().await.map(drop)
    }

    pub(super) fn name_of<'a>(&'a self, zone: &'a ZoneId) -> &'a str {
        self.region.map().zone(zone.as_str()).map_or(zone.as_str(), |zone| zone.name())
    }

    /// An MSC and a PSAP that speak to the GMLC with this way of choosing, and a judge of its answers.
    pub(super) fn peers(&self, choose: Choose) -> anyhow::Result<(Switch, Psap, Judge)> {
        let gmlc = if choose == Choose::MostProbable { &self.most_probable } else { &self.gmlc };
        let urls: [Url; 1] = [gmlc.url().parse().map_err(anyhow::Error::msg)?];
        let lg = match self.map_links.get(usize::from(choose == Choose::MostProbable)) {
            Some(link) => Lg::Map(link.clone()),
            None => Lg::Json(Nodes::new(HttpClient::default(), &urls, SLR_PATH)?),
        };
        let switch = Switch { number: DEFAULT_NUMBER.parse()?, lg, handsets: self.handsets.clone() };
        let pools = Pools::load(&self.folder.path().join(POOLS_FILE))?;
        Ok((switch, Psap::new(HttpClient::default(), &urls)?, Judge::new(Some(pools))))
    }

    pub(super) fn traffic(
        &self,
        choose: Choose,
        world: World,
        life: Life,
        stop: &Shutdown,
    ) -> anyhow::Result<Arc<Traffic>> {
        let (switch, psap, judge) = self.peers(choose)?;
        Ok(Arc::new(Traffic::new(switch, psap, world, judge, life, stop.clone())))
    }
}

fn write(folder: &Path, name: &str, text: &str) -> anyhow::Result<PathBuf> {
    let path = folder.join(name);
    std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}

fn zdb_config() -> String {
    let service = |id, choose| {
        format!(
            r#"
[[service]]
id = "{id}"
map = "{MAP_FILE}"
zone_id_field = "GEOID"
name_field = "NAME"
choose = "{choose}"
"#
        )
    };
    format!("listen = \"{FREE_PORT}\"\n")
        + &service(MAIN_SERVICE, "centre")
        + &service(MOST_PROBABLE_SERVICE, "most-probable")
}

fn gmlc_config(listen: SocketAddr, service: &str, zdb_url: &str, msc: SocketAddr) -> String {
    format!(
        r#"listen = "{listen}"
pools_file = "{POOLS_FILE}"
cells_file = "{CELLS_FILE}"

[store]
path = "{service}.db"

[zdb]
urls = ["{zdb_url}"]
service = "{service}"

[timers]
esrk_hold = "0s" # the demo places days' worth of calls in seconds

[[msc]]
number = "{DEFAULT_NUMBER}"
url = "http://{msc}"
"#
    )
}
