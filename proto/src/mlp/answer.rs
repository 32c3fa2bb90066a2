//! `svc_result`: the answers to requests, and the reports that are pushed.

use super::{Code, Coordinates, Failure, Service, Target, Version, shape};
use crate::e2::{PositionReply, PositionResult, Source};
use crate::xml::{Element, Writer, XmlError};
use crate::{CellId, Timestamp};

/// What is known about one caller.
#[derive(Debug, Clone, PartialEq)]
pub struct Position {
    /// The caller, as the request named them.
    pub target: Target,
    /// The answer of the call rules, or why there is none.
    pub outcome: Result<PositionReply, Failure>,
}

/// Why an `emerep` is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trigger {
    /// The call began.
    Origination,
    /// The call ended.
    Release,
}

/// How a peer wants its documents written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dialect {
    /// The edition.
    pub version: Version,
    /// The form of coordinates.
    pub coordinates: Coordinates,
}

/// The part of an `eme_pos` between the caller's identities and keys.
enum Finding<'a> {
    Located(&'a PositionReply),
    Failed(Failure),
    /// 3.4 can name the serving cell and give no position.
    CellOnly,
}

impl Dialect {
    /// An answer about each caller.
    pub fn answer(self, service: Service, positions: &[Position], now: Timestamp) -> String {
        self.document(answer_name(service), |xml| {
            for position in positions {
                self.write_position(xml, service, position, self.finding(service, position), now);
                // An entry holds a position or a result, so the last position of an ended call takes two.
                if let Ok(PositionReply { result: PositionResult::CallerDisconnected, location: Some(_), .. }) =
                    position.outcome
                {
                    self.write_position(xml, service, position, Finding::Failed(disconnected()), now);
                }
            }
        })
    }

    /// The answer to a request that fails as a whole.
    pub fn refusal(self, service: Service, failure: &Failure) -> String {
        self.document(answer_name(service), |xml| write_result(xml, failure))
    }

    /// An `emerep`.
    pub fn report(self, trigger: Trigger, position: &Position, now: Timestamp) -> String {
        let trigger = if trigger == Trigger::Origination { "EME_ORG" } else { "EME_REL" };
        self.document("emerep", |xml| {
            xml.element("eme_event", &[("eme_trigger", trigger)], |xml| {
                self.write_position(xml, Service::Emergency, position, self.finding(Service::Emergency, position), now);
            });
        })
    }

    fn document(self, name: &'static str, content: impl FnOnce(&mut Writer)) -> String {
        Writer::document(|xml| {
            xml.element("svc_result", &[("ver", self.version.number())], |xml| {
                xml.element(name, &[("ver", self.version.part_number())], content);
            });
        })
    }

    fn finding(self, service: Service, position: &Position) -> Finding<'_> {
        let reply = match &position.outcome {
            Ok(reply) if reply.location.is_some() => return Finding::Located(reply),
            Ok(reply) => reply,
            Err(failure) => return Finding::Failed(failure.clone()),
        };
        let no_position = |cause: &str| Finding::Failed(Code::POSITION_METHOD_FAILURE.because(cause));
        match (reply.result, reply.cell) {
            (PositionResult::CallerDisconnected, _) => Finding::Failed(disconnected()),
            (PositionResult::NotAvailable, _) => no_position("no new position came in time"),
            (_, Some(_)) if (self.version, service) == (Version::V3_4, Service::Emergency) => Finding::CellOnly,
            (_, Some(cell)) => no_position(&format!("Phase 1: the caller is in cell {cell}")),
            (_, None) => no_position("Phase 1: the caller's cell is not known"),
        }
    }

    fn write_position(
        self,
        xml: &mut Writer,
        service: Service,
        position: &Position,
        finding: Finding<'_>,
        now: Timestamp,
    ) {
        let reply = position.outcome.as_ref().ok();
        let mut caller = position.target.clone();
        if let Some(reply) = reply {
            caller.subscriber.msisdn = reply.callback;
            (caller.esrk, caller.esrd) = (reply.esrk.or(caller.esrk), reply.esrd.or(caller.esrd));
        }
        let (is_3_4, is_emergency) = (self.version == Version::V3_4, service == Service::Emergency);
        let method = reply.filter(|_| is_3_4).and_then(method).map(|method| ("pos_method", method));

        xml.element(if is_emergency { "eme_pos" } else { "pos" }, method.as_slice(), |xml| {
            caller.write_msids(xml, if is_3_4 && is_emergency { usize::MAX } else { 1 });
            self.write_finding(xml, finding, now);
            xml.optional_leaf("esrd", caller.esrd.filter(|_| is_emergency));
            xml.optional_leaf("esrk", caller.esrk.filter(|_| is_emergency));
            xml.optional_leaf("trans_id", caller.transaction.filter(|_| is_3_4));
            if let Some(cell) = reply.and_then(|reply| reply.cell).filter(|_| is_3_4 && is_emergency) {
                xml.element("serving_cell", &[], |xml| write_cell(xml, cell));
            }
        });
    }

    fn write_finding(self, xml: &mut Writer, finding: Finding<'_>, now: Timestamp) {
        let time =
            |xml: &mut Writer, at: Timestamp| xml.leaf("time", &[("utc_off", "0000")], at.format("%Y%m%d%H%M%S"));
        match finding {
            Finding::Located(reply) => xml.element("pd", &[], |xml| {
                time(xml, reply.time.unwrap_or(now));
                reply.location.iter().for_each(|shape| shape::write(xml, shape, self.version, self.coordinates));
            }),
            Finding::Failed(failure) => xml.element("poserr", &[], |xml| {
                write_result(xml, &failure);
                time(xml, now);
            }),
            Finding::CellOnly => {}
        }
    }
}

fn disconnected() -> Failure {
    Code::ABSENT_SUBSCRIBER.because("the caller has disconnected")
}

fn answer_name(service: Service) -> &'static str {
    if service == Service::Standard { "slia" } else { "eme_lia" }
}

fn method(reply: &PositionReply) -> Option<&'static str> {
    match (reply.source, reply.phase) {
        (Some(Source::Measurements), _) => Some("E-CID"),
        (Some(Source::Cell), _) | (_, Some(1)) => Some("CELL"),
        _ => None,
    }
}

fn write_result(xml: &mut Writer, failure: &Failure) {
    xml.leaf("result", &[("resid", &failure.code.to_string())], &failure.name);
    xml.leaf("add_info", &[], &failure.info);
}

fn write_cell(xml: &mut Writer, id: CellId) {
    let network = |xml: &mut Writer| {
        let mnc_digits = if id.plmn.has_three_digit_mnc() { 3 } else { 2 };
        xml.leaf("mcc", &[], format_args!("{:03}", id.plmn.mcc()));
        xml.leaf("mnc", &[], format_args!("{:0mnc_digits$}", id.plmn.mnc()));
    };
    if id.cell > u64::from(u16::MAX) {
        network(xml);
        return xml.leaf("lte_ci", &[], id.cell);
    }
    xml.element("cgi", &[], |xml| {
        network(xml);
        xml.leaf("lac", &[], id.area);
        xml.leaf("cellid", &[], id.cell);
    });
}

/// Reads the answer to a request about one caller. A position has the result `kind`, unless the call has ended.
pub fn read_answer(root: &Element, kind: PositionResult) -> Result<PositionReply, Failure> {
    let find = |name| root.descendants().find(|element| element.name() == name);
    let mut reply = PositionReply::new(kind);
    let info = find("add_info").map_or("", Element::text);
    match find("result").map(|result| read_result(result, info)).transpose()? {
        Some(failure) if failure.code == disconnected().code => reply.result = PositionResult::CallerDisconnected,
        Some(failure) if failure.code == Code::POSITION_METHOD_FAILURE.0 => reply.result = PositionResult::NotAvailable,
        Some(failure) => return Err(failure),
        None => {}
    }
    let entry = find("eme_pos").or(find("pos")).ok_or_else(|| root.error("is not an MLP answer"))?;
    if let Some(pd) = entry.child("pd") {
        (reply.location, reply.time) = (Some(shape::read(pd)?), Some(read_time(pd.require("time")?)?));
    }
    if entry.attribute("pos_method") == Some("CELL") {
        (reply.phase, reply.source) = (Some(1), Some(Source::Cell));
    }
    let is_number = |msid: &&Element| msid.attribute("type").is_none_or(|kind| kind == "MSISDN");
    reply.callback = entry.children("msid").find(is_number).map(Element::value).transpose()?;
    reply.esrk = entry.child("esrk").map(Element::value).transpose()?;
    reply.esrd = entry.child("esrd").map(Element::value).transpose()?;
    reply.cell =
        find("cgi").and_then(|cgi| cgi.elements().map(Element::text).collect::<Vec<_>>().join("-").parse().ok());
    Ok(reply)
}

fn read_result(result: &Element, info: &str) -> Result<Failure, XmlError> {
    let code =
        result.attribute("resid").and_then(|code| code.parse().ok()).ok_or_else(|| result.error("lacks resid"))?;
    Ok(Failure { code, name: result.text().to_owned(), info: info.to_owned() })
}

fn read_time(time: &Element) -> Result<Timestamp, XmlError> {
    let (digits, offset) = (time.text(), time.attribute("utc_off").unwrap_or("0000"));
    let sign = if offset.starts_with(['+', '-']) { "" } else { "+" };
    // ISO 8601's basic form.
    let parsed =
        digits.split_at_checked(8).and_then(|(day, clock)| format!("{day}T{clock}{sign}{offset}").parse().ok());
    parsed.ok_or_else(|| time.error("should be written as yyyyMMddHHmmss"))
}
