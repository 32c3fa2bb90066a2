//! Emergency calls, routed by cell and by position.

mod comparison;
mod network;
mod playground;
mod story;

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::value_parser;
use gmlc_proto::ss7::Variant;
use gmlc_service::signals::{self, Shutdown};

use self::network::Network;
use crate::quantity::UpTo;
use crate::switch::Positioning;

#[derive(clap::Args)]
#[group(id = "routing")]
pub(crate) struct Args {
    /// How many calls to place for the comparison
    #[arg(long, value_name = "N", default_value_t = 3000, value_parser = value_parser!(u64).range(1..=1_000_000))]
    calls: u64,
    /// Decides where the callers are, and the errors of their fixes
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The radius around the caller that holds 67 % of FastFixes
    #[arg(long, value_name = "METRES", default_value = "300")]
    fastfix_error: UpTo<10_000>,
    /// Leave the services up, with a trickle of calls, until Ctrl-C
    #[arg(long)]
    keep_running: bool,
    /// The GMLC's address [default: a free port on loopback]
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0", hide_default_value = true)]
    listen: SocketAddr,
    /// Let the MSC speak MAP over SS7, not JSON, with itu or ansi addressing
    #[arg(long, value_name = "VARIANT", num_args = 0..=1, default_missing_value = "itu")]
    ss7: Option<Variant>,
    /// Write the MSC's signalling to this file, for Wireshark
    #[arg(long, value_name = "FILE", requires = "ss7")]
    pcap: Option<PathBuf>,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let stop = signals::shutdown()?;
    let network = Network::start(args.listen, args.ss7, args.pcap.clone()).await?;
    let outcome = show(&network, &args, &stop).await;
    network.stop().await;
    outcome
}

async fn show(network: &Network, args: &Args, stop: &Shutdown) -> anyhow::Result<()> {
    let fastfix_error = args.fastfix_error.get().try_into().map_err(anyhow::Error::msg)?;
    let quality = Positioning { fastfix_error, ..Positioning::default() };
    network.introduce()?;
    story::tell(network, quality, args.seed).await?;
    comparison::run(network, quality, args.seed, args.calls, stop).await?;
    if args.keep_running {
        playground::run(network, quality, args.seed, stop).await?;
    }
    Ok(())
}
