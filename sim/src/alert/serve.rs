//! `gmlc-sim mme`: an MME for a real `cbc` to connect to, with handsets that listen to its cells.

use std::io::{self, Write};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use gmlc_cbc::SBC_AP;
use gmlc_proto::alert::sbcap::{Pdu, WriteReplace};
use gmlc_proto::alert::{MessageId, Trigger};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{self, LocalPlane};
use gmlc_proto::{CellId, Metres, Timestamp};
use gmlc_service::transport::{Address, Connection, Listener};
use gmlc_service::{clock, signals};
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::task::JoinSet;

use super::handset::{Fix, Handset, Verdict};
use super::mme::{self, Mme};

const RADIO_FRAME: Duration = Duration::from_millis(100);
const MAX_CONNECTIONS: usize = 16;
const WALKING_M_PER_S: f64 = 1.4;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where the cell broadcast centre connects: tcp://HOST:PORT or sctp://HOST:PORT
    #[arg(long, value_name = "ADDRESS", default_value = "tcp://127.0.0.1:29168")]
    listen: Address,
    /// A handset in a cell: CELL has no fix, CELL@LAT,LON stands there, and CELL@LAT,LON@LAT,LON starts to walk
    /// from the one place to the other when it first hears an alert. May be repeated
    #[arg(long = "handset", value_name = "CELL[@LAT,LON]")]
    handsets: Vec<Listening>,
    /// Print one JSON object for each event
    #[arg(long)]
    json: bool,
}

#[derive(Clone)]
struct Listening {
    cell: CellId,
    path: Vec<Point>,
    set_off: Option<Timestamp>,
    handset: Handset,
}

impl FromStr for Listening {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let mut parts = text.split('@');
        let cell = parts.next().unwrap_or_default().parse()?;
        let point = |part: &str| {
            let (lat, lon) = part.split_once(',').context("a position is written LAT,LON")?;
            anyhow::Ok(Point::new(lat.trim().parse()?, lon.trim().parse()?)?)
        };
        let path: Vec<_> = parts.map(point).collect::<Result<_, _>>()?;
        if path.len() > 2 {
            bail!("a handset has at most two positions");
        }
        Ok(Self { cell, path, set_off: None, handset: Handset::default() })
    }
}

impl Listening {
    fn fix(&mut self, now: Timestamp) -> Option<Fix> {
        let (from, to) = (*self.path.first()?, *self.path.last()?);
        let (plane, Metres(length)) = (LocalPlane::at(from), geodesy::distance(from, to));
        let walked = now.since(*self.set_off.get_or_insert(now)).as_secs_f64() * WALKING_M_PER_S;
        let position =
            if walked >= length { to } else { plane.unproject(plane.project(to).map(|m| m * walked / length)) };
        Some(Fix { position, takes: Duration::ZERO })
    }
}

pub(crate) async fn run(Args { listen, mut handsets, json }: Args) -> anyhow::Result<()> {
    let (shutdown, listener) = (signals::shutdown()?, Listener::bind(&listen, SBC_AP).await?);
    let (out, address) = (Output { json }, listener.address()?.to_string());
    out.print(json!({"event": "listening", "address": address}), format!("listening on {address}"))?;
    let mme = Arc::new(Mutex::new(Mme::default()));
    let (mut connections, mut frames) = (JoinSet::new(), tokio::time::interval(RADIO_FRAME));
    loop {
        tokio::select! {
            () = shutdown.cancelled() => return Ok(()),
            connection = listener.accept(), if connections.len() < MAX_CONNECTIONS => {
                connections.spawn(answer(connection?, mme.clone(), out));
            }
            Some(ended) = connections.join_next() => {
                ended?.unwrap_or_else(|error| eprintln!("a connection has failed: {error:#}"));
            }
            _ = frames.tick() => {
                let broadcasts = mme.lock().transmit(clock::now());
                broadcasts.iter().try_for_each(|broadcast| deliver(broadcast, &mut handsets, out))?;
            }
        }
    }
}

async fn answer(
    Connection { mut reader, mut writer, .. }: Connection,
    mme: Arc<Mutex<Mme>>,
    out: Output,
) -> anyhow::Result<()> {
    while let Some(octets) = reader.receive().await? {
        let message = Pdu::decode(&octets)?;
        let Some(response) = mme.lock().handle(&message, clock::now()) else { continue };
        let (event, target, about) = match &message {
            Pdu::WriteReplace(request) if request.reference.message_id == MessageId::TRIGGER => {
                let alerts: Vec<_> =
                    Trigger::decode(&request.content)?.alerts().iter().map(ToString::to_string).collect();
                ("trigger", &request.target, alerts.join(" "))
            }
            Pdu::WriteReplace(request) => ("alert", &request.target, request.content.text().unwrap_or_default()),
            Pdu::Stop(request) => ("stop", &request.target, String::new()),
            _ => continue,
        };
        let (reference, cells) = (response.reference, target.cells.len());
        out.print(
            json!({"event": event, "reference": reference, "cells": cells, "content": about, "cause": response.cause}),
            format!("{event} {reference} in {cells} cells {}", about.escape_debug()),
        )?;
        writer.send(0, &response.encode()?).await?;
    }
    Ok(())
}

fn deliver(broadcast: &WriteReplace, handsets: &mut [Listening], out: Output) -> io::Result<()> {
    let now = clock::now();
    for (number, listening) in (1..).zip(handsets).filter(|(_, l)| mme::includes(&broadcast.target, l.cell)) {
        let fix = listening.fix(now);
        for decision in listening.handset.hear(broadcast, fix, now) {
            let (reference, text) = (decision.reference, decision.content.text().unwrap_or_default());
            let (event, words) = match decision.verdict {
                Verdict::Inside => ("shown", "is inside, and shows"),
                Verdict::Unfenced => ("shown", "has no fence to test, and shows"),
                Verdict::NoFix => ("shown", "has no fix, and shows"),
                Verdict::Outside => ("stored", "is outside, and stores"),
            };
            out.print(
                json!({"event": event, "handset": number, "reference": reference, "reason": decision.verdict, "text": text}),
                format!("handset {number} {words} {reference}"),
            )?;
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Output {
    json: bool,
}

impl Output {
    fn print(self, object: Value, line: String) -> io::Result<()> {
        writeln!(io::stdout(), "{}", if self.json { object.to_string() } else { line.trim_end().to_owned() })
    }
}
