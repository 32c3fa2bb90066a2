//! Leaves the demo's services up, with something to look at.

use std::io::{self, Write};
use std::time::Duration;

use gmlc_proto::Subscriber;
use gmlc_proto::gad::Point;
use gmlc_proto::lz::Choose;
use gmlc_service::signals::Shutdown;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::network::Network;
use crate::switch::{DEFAULT_ESRD, DEFAULT_NUMBER, Handset, Positioning};
use crate::traffic::{Life, Limit, Pace, World};

const TRICKLE: Pace = Pace::Open { per_second: 0.4, max_waiting: 100 };
const CALL: Life = Life::Whole { hold: Duration::from_secs(45), rebid: true };
/// Few enough for the trickle to show in the console's gauges.
const KEYS_PER_POOL: u64 = 25;
const FIRST_SUBSCRIBER: u64 = 1_000_000;

/// The caller of the printed commands, in Rosslyn.
const GUEST_NUMBER: &str = "12025550123";
const GUEST_LAT: f64 = 38.8965;
const GUEST_LON: f64 = -77.0725;

pub(super) async fn run(network: &Network, quality: Positioning, seed: u64, stop: &Shutdown) -> anyhow::Result<()> {
    let guest = Subscriber { msisdn: Some(GUEST_NUMBER.parse()?), ..Subscriber::default() };
    let position = Point::new(GUEST_LAT, GUEST_LON)?;
    network.handsets.attach(Handset::new(guest, position, &quality, &mut ChaCha8Rng::seed_from_u64(seed))?);
    network.shrink_pools(KEYS_PER_POOL).await?;
    print_commands(network)?;

    let psl_failure = 0.1.try_into().map_err(anyhow::Error::msg)?;
    let quality = Positioning { psl_delay: Duration::from_secs(4), psl_failure, ..quality };
    let world = World::new(network.region.clone(), quality, seed, FIRST_SUBSCRIBER);
    let traffic = network.traffic(Choose::Centre, world, CALL, stop)?;
    traffic.run(TRICKLE, Limit { calls: None, time: None }).await;
    // Commands typed meanwhile may have ended the trickle's calls, so its answers are not judged.
    Ok(())
}

fn print_commands(network: &Network) -> io::Result<()> {
    let (gmlc, zdb, folder) = (network.gmlc.url(), network.zdb.url(), network.folder.path().display());
    let caller = format!(r#""msc":"{DEFAULT_NUMBER}","msisdn":"{GUEST_NUMBER}""#);
    let point = format!(r#""point":{{"lat":{GUEST_LAT},"lon":{GUEST_LON}}}"#);
    let fix = format!(r#""location":{{"shape":"POINT_UNCERTAINTY_CIRCLE",{point},"uncertainty":300}}"#);
    writeln!(
        io::stdout(),
        r#"
The console is at {gmlc}/ and a new call comes every few seconds. The config files are in {folder}.

Which zone holds a point?
  curl -s '{zdb}/lz/v1/zone?service=emergency&lat={GUEST_LAT}&lon={GUEST_LON}'
Report a call, as an MSC:
  curl -s {gmlc}/lg/v1/slr -d '{{"event":"origination",{caller},"esrd":"{DEFAULT_ESRD}","overrideEsrk":true,{fix}}}'
Ask for it, as a PSAP. The key that you got works too, as {{"esrk":"..."}}:
  curl -s {gmlc}/e2/v1/esposreq -d '{{"esrd":"{DEFAULT_ESRD}","callback":"{GUEST_NUMBER}"}}'
Hang up:
  curl -s {gmlc}/lg/v1/slr -d '{{"event":"release",{caller}}}'
See the counters:
  curl -s {gmlc}/metrics

Ctrl-C stops."#
    )
}
