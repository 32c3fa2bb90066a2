//! Demonstrations that need no config.

mod locate;
mod routing;

use clap::Subcommand;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    topic: Option<Topic>,
    #[command(flatten)]
    routing: routing::Args,
}

#[derive(Subcommand)]
enum Topic {
    /// Send an alert to a moving crowd in four ways, and compare who is alerted and who is disturbed
    Alert(crate::alert::demo::Args),
    /// Find callers by radio measurements and by phone number, in a network that gives no fix
    Locate(locate::Args),
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    match args.topic {
        None => routing::run(args.routing).await,
        Some(Topic::Alert(args)) => crate::alert::demo::run(&args),
        Some(Topic::Locate(args)) => locate::run(args).await,
    }
}
