//! The connection to one MME, made again whenever it is lost.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use gmlc_proto::alert::sbcap::{self, Pdu};
use gmlc_service::transport::{self, Address, Connection, Protocol, Reader, Writer};
use tokio::sync::mpsc;

use super::engine::Engine;
use crate::centre::delivery::WINDOW;
use crate::config::MmeSettings;

/// SBc-AP, for [`transport`]. Over TCP the messages simply follow each other.
pub const SBC_AP: Protocol =
    Protocol { payload_id: sbcap::PAYLOAD_ID, max_message: sbcap::MAX_MESSAGE, message_length: sbcap::message_length };

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);
/// A confused MME must not fill the log.
const COMPLAINTS_PER_CONNECTION: usize = 100;

pub(super) struct Link {
    mme: Arc<str>,
    address: Address,
    outbox: mpsc::Receiver<Vec<u8>>,
}

impl Link {
    /// The link, and the entry through which the engine reaches it.
    pub(super) fn new(mme: &MmeSettings) -> (Self, (String, mpsc::Sender<Vec<u8>>)) {
        let (sender, outbox) = mpsc::channel(2 * WINDOW);
        (Self { mme: mme.name.as_str().into(), address: mme.connect.clone(), outbox }, (mme.name.clone(), sender))
    }

    pub(super) async fn run(mut self, engine: Engine) {
        let (mut pause, mut last_failure) = (FIRST_PAUSE, String::new());
        loop {
            let failure = match transport::connect(&self.address, SBC_AP).await {
                Ok(connection) => {
                    tracing::info!(mme = %self.mme, address = %self.address, "connected");
                    let since = Instant::now();
                    let failure = self.serve(connection, &engine).await;
                    // An MME that accepts and hangs up at once is not hammered.
                    if since.elapsed() > LONGEST_PAUSE {
                        pause = FIRST_PAUSE;
                    }
                    last_failure.clear();
                    format!("{failure:#}")
                }
                Err(error) => error.to_string(),
            };
            if failure != last_failure {
                tracing::warn!(mme = %self.mme, error = failure, "not connected; trying again");
                last_failure = failure;
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    /// Returns why the connection ended.
    async fn serve(&mut self, Connection { reader, writer, .. }: Connection, engine: &Engine) -> anyhow::Error {
        let (up, down) = (self.mme.clone(), self.mme.clone());
        _ = engine.run(move |centre, _| centre.connected(&up)).await;
        let Err(failure) = tokio::select! {
            failure = read(reader, &self.mme, engine) => failure,
            failure = write(writer, &mut self.outbox) => failure,
        };
        _ = engine.run(move |centre, now| centre.disconnected(&down, now)).await;
        // The centre sends again whatever is still wanted by then.
        while self.outbox.try_recv().is_ok() {}
        failure
    }
}

async fn read(mut reader: Reader, mme: &Arc<str>, engine: &Engine) -> anyhow::Result<Infallible> {
    let mut complaints = 0;
    loop {
        let octets = reader.receive().await?.context("the MME closed the connection")?;
        let complaint = match Pdu::decode(&octets) {
            Ok(Pdu::Error(cause)) => {
                format!("an error indication: {}", cause.map_or("no cause".into(), |c| c.to_string()))
            }
            Err(error) => format!("a message that cannot be read: {error}"),
            Ok(message) => {
                let mme = mme.clone();
                _ = engine.run(move |centre, now| centre.received(&mme, message, now)).await;
                continue;
            }
        };
        complaints += 1;
        if complaints <= COMPLAINTS_PER_CONNECTION {
            tracing::warn!(%mme, "the MME sent {complaint}");
        }
    }
}

async fn write(mut writer: Writer, outbox: &mut mpsc::Receiver<Vec<u8>>) -> anyhow::Result<Infallible> {
    loop {
        let octets = outbox.recv().await.context("the centre has stopped")?;
        // All on one stream, so that a stop cannot overtake the start that it ends.
        tokio::time::timeout(WRITE_TIMEOUT, writer.send(0, &octets)).await.context("the MME has stopped reading")??;
    }
}
