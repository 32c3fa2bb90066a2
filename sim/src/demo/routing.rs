//! Emergency calls, routed by cell and by position.

use crate::sample;

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(crate) async fn run(_: Args) -> anyhow::Result<()> {
    sample::unpack()?;
    anyhow::bail!("this build has no GMLC to start")
}
