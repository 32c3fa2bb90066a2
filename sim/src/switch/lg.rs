//! The MSC's link to the GMLC. A transport carries SLRs out, and passes PSLs to [`Handsets::locate`].

use std::net::SocketAddr;
use std::sync::Arc;

use gmlc_proto::NodeNumber;
use gmlc_proto::lg::{Slr, SlrReply};
use gmlc_service::access::Token;
use gmlc_service::client::{ClientTls, Credentials, HttpClient, Url};

use super::map::{MapLink, Ss7Args};
use super::{DEFAULT_NUMBER, Handsets, Switch, json};
use crate::nodes::{Incident, Nodes};

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub(crate) struct LgArgs {
    /// A GMLC. Several, repeated or with commas, take turns and stand in for each other
    #[arg(long, value_name = "URL", value_delimiter = ',', default_value = "http://127.0.0.1:8080")]
    pub(crate) gmlc: Vec<Url>,
    /// Where to answer PSLs: the `url` of this MSC in the GMLC's config
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:9000")]
    listen: SocketAddr,
    /// This MSC's number
    #[arg(long, value_name = "DIGITS", default_value = DEFAULT_NUMBER)]
    number: NodeNumber,
    /// The token of a client with the role `msc`
    #[arg(long, env = "GMLC_MSC_TOKEN", hide_env_values = true)]
    token: Option<Token>,
    #[command(flatten)]
    pub(crate) tls: ClientTls,
    #[command(flatten)]
    ss7: Ss7Args,
}

impl LgArgs {
    /// Brings the link up, ready for SLRs and PSLs.
    pub(crate) async fn connect(&self) -> anyhow::Result<Switch> {
        let handsets = Arc::new(Handsets::default());
        if let Some(link) = self.ss7.connect(self.number, &handsets).await? {
            return Ok(Switch { number: self.number, lg: Lg::Map(link), handsets });
        }
        json::serve_psls(self.listen, handsets.clone())?;
        let client = HttpClient::new(Credentials::new(self.token.clone(), &self.tls)?);
        let lg = Lg::Json(Nodes::new(client, &self.gmlc, json::SLR_PATH)?);
        Ok(Switch { number: self.number, lg, handsets })
    }
}

pub(crate) enum Lg {
    Json(Nodes),
    Map(MapLink),
}

impl Lg {
    pub(super) async fn report(&self, slr: &Slr) -> anyhow::Result<SlrReply> {
        match self {
            Self::Json(nodes) => json::report(nodes, slr).await,
            Self::Map(link) => link.report(slr).await,
        }
    }

    /// The attempts that single nodes failed, where the transport can tell.
    pub(crate) fn incidents(&self) -> Vec<Incident> {
        match self {
            Self::Json(nodes) => nodes.incidents(),
            Self::Map(_) => Vec::new(),
        }
    }
}
