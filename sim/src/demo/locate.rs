//! `gmlc-sim demo locate`: callers are found in a network that has no positioning centre.

use std::fs::{self, File};
use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use clap::Parser;
use gmlc_proto::Msisdn;
use gmlc_proto::e2::{LocateRequest, PositionReply, RequestType};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{LocalPlane, distance};
use gmlc_service::client::{ClientTls, Credentials, HttpClient, Url};
use gmlc_zdb::cells::CellTable;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::time::{Instant, sleep};

use crate::locate::hlr::Register;
use crate::locate::radio::Receiver;
use crate::locate::survey::Drives;
use crate::nodes::{self, Nodes};
use crate::psap::describe;
use crate::sample::{self, CELLS_FILE, MAP_FILE, POOLS_FILE};
use crate::switch::{
    DEFAULT_NUMBER, Handset, Handsets, Lg, Positioning, Route, SLR_PATH, Switch, numbered_subscriber, serve_psls,
};
use crate::traffic::Psap;

const FREE_PORT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);
const DRIVES: Drives = Drives { blocks: 1, tracks: 6, reports: 100 };
const SWITCHED_OFF: &str = "15550000003";
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Decides the drives, the callers' places and the fading
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

struct Scene {
    cells: CellTable,
    middle: Point,
    rng: ChaCha8Rng,
    handsets: Arc<Handsets>,
    gmlc: [Url; 1],
    msc: HttpClient,
    psap: HttpClient,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let (folder, cells, middle) = (sample::unpack()?, sample::cells()?, Point::new(38.903, -77.026)?);
    let (mut rng, survey) = (ChaCha8Rng::seed_from_u64(args.seed), folder.path().join("survey.csv"));
    say("", "The network and its radio levels are simulated, so these errors say nothing of a real one.\n")?;
    DRIVES.write(&cells, middle, &mut rng, File::create(&survey)?)?;
    gmlc::build_measurement_map(&survey, &folder.path().join("town.map"))?;
    say("drive test", &format!("{} drives through four blocks of Washington make a measurement map", DRIVES.tracks))?;

    let handsets = Arc::new(Handsets::default());
    let msc = serve_psls(FREE_PORT, handsets.clone())?;
    let hlr = Register::try_parse_from(["", "--absent", SWITCHED_OFF])?.serve(FREE_PORT).await?;
    let tokens = [(); 2].map(|()| format!("{:032x}", rand::random::<u128>()));
    let daemon = gmlc::Daemon::start(&write_settings(folder.path(), msc, hlr, &tokens)?).await?;
    let [msc, psap] = tokens.map(|token| client_with(&token));
    let gmlc = [daemon.url().parse().map_err(anyhow::Error::msg)?];
    let mut scene = Scene { cells, middle, rng, handsets, gmlc, msc: msc?, psap: psap? };
    let played = scene.play().await;
    daemon.stop().await;
    played
}

impl Scene {
    async fn play(&mut self) -> anyhow::Result<()> {
        self.emergency_call().await?;

        say("", "\nA call centre knows only a caller's number")?;
        let (handset, truth) = self.handset(2)?;
        let number = self.handsets.attach(handset).subscriber.msisdn.context("the caller has no number")?;
        let found = self.locate(number).await?;
        say("GMLC", "records the request, learns the MSC from the HLR, and has it trace the phone")?;
        say("GMLC -> PSAP", &tell(&found, truth)?)?;
        match self.locate(SWITCHED_OFF.parse()?).await {
            Ok(_) => bail!("a phone that is switched off was located"),
            Err(refusal) => say("GMLC -> PSAP", &refusal.to_string())?,
        }

        let deadline = Instant::now() + PATIENCE;
        while self.handsets.traces.active() > 0 && Instant::now() < deadline {
            sleep(Duration::from_millis(10)).await;
        }
        let active = self.handsets.traces.active();
        say("MSC", &format!("{active} traces are still active"))?;
        ensure!(active == 0, "a trace was not deactivated");
        Ok(())
    }

    async fn emergency_call(&mut self) -> anyhow::Result<()> {
        let lg = Lg::Json(Nodes::new(self.msc.clone(), &self.gmlc, SLR_PATH)?);
        let switch = Switch { number: DEFAULT_NUMBER.parse()?, lg, handsets: self.handsets.clone() };
        let (handset, truth) = self.handset(1)?;
        let report = handset.measure().context("the caller hears no cell")?;
        say("", "\nAn emergency call at an MSC that cannot position")?;
        say("caller", &format!("dials 911 at {:.6}, {:.6}", truth.lat(), truth.lon()))?;
        say("MSC -> GMLC", &format!("SLR with no FastFix, but the levels of {} cells", report.readings().count()))?;

        let mut slr = switch.origination(&handset);
        (slr.location, slr.measurements) = (None, vec![report]);
        let call = switch.originate(handset, &slr).await;
        let Route::Key(key, Some(zone)) = &call.route else { bail!("the GMLC gave the call no key") };
        say("GMLC -> MSC", &format!("ESRK {key}: the fix computed from those levels is in zone {zone}"))?;

        say("PSAP -> GMLC", &format!("ESPOSREQ for an updated position of {key}"))?;
        let psap = Psap::new(self.psap.clone(), &self.gmlc)?;
        let answer = psap.ask(&Psap::question(&call, &slr, RequestType::Updated)).await?;
        say("GMLC", "has the MSC trace the caller for a moment")?;
        say("GMLC -> PSAP", &tell(&answer.context("the GMLC has lost the call")?, truth)?)?;
        switch.release(call).await
    }

    /// A phone somewhere on the middle street.
    fn handset(&mut self, number: u64) -> anyhow::Result<(Handset, Point)> {
        let truth = LocalPlane::at(self.middle).unproject([self.rng.random_range(-100.0..100.0), 0.0]);

        let mut handset = Handset::new(numbered_subscriber(number)?, truth, &Positioning::default(), &mut self.rng)?;
        handset.receiver = Some(Receiver::new(&self.cells, truth, self.rng.random()));
        Ok((handset, truth))
    }

    async fn locate(&self, number: Msisdn) -> anyhow::Result<PositionReply> {
        say("PSAP -> GMLC", &format!("where is {}?", number.digits()))?;
        let route = Nodes::new(self.psap.clone(), &self.gmlc, "/e2/v1/locate")?;
        let reply = route.post(&LocateRequest::new(number), PATIENCE).await?;
        if reply.status.is_success() { Ok(reply.json()?) } else { Err(nodes::refusal(&reply)) }
    }
}

fn tell(answer: &PositionReply, truth: Point) -> anyhow::Result<String> {
    let (shape, method) = answer.location.as_ref().zip(answer.method.as_ref()).context("the GMLC computed no fix")?;
    let off = shape.centre().map(|centre| format!("; {:.0} m from the truth", distance(centre, truth).0));
    Ok(format!("{}, by the method {method}{}", describe(shape), off.unwrap_or_default()))
}

fn say(who: &str, what: &str) -> io::Result<()> {
    if who.is_empty() { writeln!(io::stdout(), "{what}") } else { writeln!(io::stdout(), "  {who:<15}{what}") }
}

fn client_with(token: &str) -> anyhow::Result<HttpClient> {
    let token = token.parse().map_err(anyhow::Error::msg)?;
    Ok(HttpClient::new(Credentials::new(Some(token), &ClientTls::default())?))
}

fn write_settings(
    folder: &Path,
    msc: SocketAddr,
    hlr: SocketAddr,
    [msc_token, psap_token]: &[String; 2],
) -> io::Result<PathBuf> {
    let zdb = format!("[[service]]\nid = \"emergency\"\nmap = \"{MAP_FILE}\"\nzone_id_field = \"GEOID\"\n");
    let gmlc = format!(
        r#"listen = "{FREE_PORT}"
pools_file = "{POOLS_FILE}"
cells_file = "{CELLS_FILE}"
zdb = {{ config = "zdb.toml" }}
timers = {{ zdb = "2s", store = "3s" }}
mslc = {{ map = "town.map", trace_time = "1500ms" }}
hlr = {{ url = "http://{hlr}" }}
msc = [{{ number = "{DEFAULT_NUMBER}", url = "http://{msc}", trace = "always" }}]
client = [
    {{ name = "msc", role = "msc", token = "{msc_token}" }},
    {{ name = "psap", role = "psap", token = "{psap_token}", grants = ["locate-by-number"] }},
]
"#
    );
    fs::write(folder.join("zdb.toml"), zdb)?;
    fs::write(folder.join("gmlc.toml"), gmlc)?;
    Ok(folder.join("gmlc.toml"))
}
