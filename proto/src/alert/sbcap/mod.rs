//! SBc-AP (TS 29.168), between a cell broadcast centre and an MME, in aligned PER.

mod cause;
mod per;
mod target;

pub use self::cause::Cause;
use self::per::{Criticality::Ignore, Criticality::Reject, Fields, Reader, Writer};
pub use self::per::{TooLong, message_length};
pub use self::target::{Ecgi, Tai, Target};
use super::{DecodeError, MessageRef, Pages};

/// The SCTP payload protocol identifier.
pub const PAYLOAD_ID: u32 = 24;
/// The longest message that needs no PER fragmentation, which is not supported.
pub const MAX_MESSAGE: usize = 5 + per::MAX_LENGTH;

const INITIATING: u8 = 0x00;
const SUCCESSFUL: u8 = 0x20;

const WRITE_REPLACE: u8 = 0;
const STOP: u8 = 1;
const ERROR_INDICATION: u8 = 2;
const RESTART_INDICATION: u8 = 5;

/// An information element's id and name.
type Element = (u16, &'static str);

const CAUSE: Element = (1, "Cause");
const DCS: Element = (3, "Data-Coding-Scheme");
const MESSAGE_ID: Element = (5, "Message-Identifier");
const BROADCASTS: Element = (7, "Number-of-Broadcasts-Requested");
const REPETITION: Element = (10, "Repetition-Period");
const SERIAL: Element = (11, "Serial-Number");
const TAIS: Element = (14, "List-of-TAIs");
const CELLS: Element = (15, "Warning-Area-List");
const CONTENT: Element = (16, "Warning-Message-Content");
const CONCURRENT: Element = (20, "Concurrent-Warning-Message-Indicator");
const UNKNOWN_TAIS: Element = (22, "Unknown-Tracking-Area-List");
const RESTARTED_CELLS: Element = (30, "Restarted-Cell-List");
const COORDINATES: Element = (46, "Warning-Area-Coordinates");

/// Starts a broadcast, beside any others that the cells are sending.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WriteReplace {
    /// Names the message.
    pub reference: MessageRef,
    /// Where to broadcast it.
    pub target: Target,
    /// Seconds between broadcasts, up to 4096.
    pub repetition_s: u16,
    /// How many broadcasts; 0 is until stopped.
    pub broadcasts: u16,
    /// The text, or a trigger.
    pub content: Pages,
    /// A coded [`WarningArea`](super::wac::WarningArea), which the network passes on unread.
    pub coordinates: Option<Vec<u8>>,
}

impl WriteReplace {
    /// The request's octets.
    pub fn encode(&self) -> Result<Vec<u8>, TooLong> {
        let mut writer = start(self.reference);
        self.target.write(&mut writer);
        writer.put(REPETITION, Reject, self.repetition_s.to_be_bytes());
        writer.put(BROADCASTS, Reject, self.broadcasts.to_be_bytes());
        writer.put(DCS, Ignore, [self.content.dcs()]);
        writer.put(CONTENT, Ignore, per::counted(self.content.cb_data()));
        writer.put(CONCURRENT, Reject, [0]);
        if let Some(coordinates) = &self.coordinates {
            writer.put(COORDINATES, Ignore, per::counted(coordinates));
        }
        writer.finish(INITIATING, WRITE_REPLACE)
    }

    fn read(fields: &Fields) -> Result<Self, DecodeError> {
        Ok(Self {
            reference: reference(fields)?,
            target: Target::read(fields)?,
            repetition_s: fields.required(REPETITION)?.u16()?,
            broadcasts: fields.required(BROADCASTS)?.u16()?,
            content: Pages::decode(fields.required(DCS)?.u8()?, fields.required(CONTENT)?.counted()?)?,
            coordinates: fields.optional(COORDINATES, |value| value.counted().map(<[u8]>::to_vec))?,
        })
    }
}

/// Ends a broadcast.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stop {
    /// Names the message.
    pub reference: MessageRef,
    /// Where to end it.
    pub target: Target,
}

impl Stop {
    /// The request's octets.
    pub fn encode(&self) -> Result<Vec<u8>, TooLong> {
        let mut writer = start(self.reference);
        self.target.write(&mut writer);
        writer.finish(INITIATING, STOP)
    }
}

/// The two requests that an MME answers.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "camelCase")]
pub enum Procedure {
    /// [`WriteReplace`].
    WriteReplace,
    /// [`Stop`].
    Stop,
}

/// An MME's answer to a request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    /// What was asked.
    pub procedure: Procedure,
    /// About which message.
    pub reference: MessageRef,
    /// How it went.
    pub cause: Cause,
    /// Those of the request's tracking areas that the MME does not serve.
    pub unknown_tracking_areas: Vec<Tai>,
}

impl Response {
    /// The response's octets.
    pub fn encode(&self) -> Result<Vec<u8>, TooLong> {
        let mut writer = start(self.reference);
        writer.put(CAUSE, Reject, [self.cause.0]);
        if !self.unknown_tracking_areas.is_empty() {
            writer.put(UNKNOWN_TAIS, Ignore, target::write_tais(&self.unknown_tracking_areas));
        }
        writer.finish(SUCCESSFUL, if self.procedure == Procedure::Stop { STOP } else { WRITE_REPLACE })
    }

    fn read(procedure: Procedure, fields: &Fields) -> Result<Self, DecodeError> {
        Ok(Self {
            procedure,
            reference: reference(fields)?,
            cause: Cause(fields.required(CAUSE)?.u8()?),
            unknown_tracking_areas: fields.optional(UNKNOWN_TAIS, target::read_tais)?.unwrap_or_default(),
        })
    }
}

/// Any message of either side.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pdu {
    /// Write-Replace-Warning-Request.
    WriteReplace(WriteReplace),
    /// Stop-Warning-Request.
    Stop(Stop),
    /// The response to either.
    Response(Response),
    /// Error-Indication: the peer could not understand something.
    Error(Option<Cause>),
    /// PWS-Restart-Indication: these cells have restarted, and forgotten their broadcasts.
    Restart(Vec<Ecgi>),
    /// Another procedure, by its code.
    Other(u8),
}

impl Pdu {
    /// Reads one whole message. Elements that it does not know are passed over.
    pub fn decode(octets: &[u8]) -> Result<Self, DecodeError> {
        let mut message = Reader::new("SBc-AP message", octets);
        let [kind, procedure, _criticality] = message.array()?;
        let fields = Fields::read(message.with_length()?)?;
        Ok(match (kind, procedure) {
            (INITIATING, WRITE_REPLACE) => Self::WriteReplace(WriteReplace::read(&fields)?),
            (INITIATING, STOP) => Self::Stop(Stop { reference: reference(&fields)?, target: Target::read(&fields)? }),
            (SUCCESSFUL, WRITE_REPLACE) => Self::Response(Response::read(Procedure::WriteReplace, &fields)?),
            (SUCCESSFUL, STOP) => Self::Response(Response::read(Procedure::Stop, &fields)?),
            (INITIATING, ERROR_INDICATION) => Self::Error(fields.optional(CAUSE, Reader::u8)?.map(Cause)),
            (INITIATING, RESTART_INDICATION) => {
                let mut list = fields.required(RESTARTED_CELLS)?;
                let count = usize::from(list.u8()?) + 1;
                Self::Restart(target::read_cells(&mut list, count)?)
            }
            _ => Self::Other(procedure),
        })
    }
}

fn start(reference: MessageRef) -> Writer {
    let mut writer = Writer::default();
    writer.put(MESSAGE_ID, Reject, reference.message_id.0.to_be_bytes());
    writer.put(SERIAL, Reject, reference.serial_number.0.to_be_bytes());
    writer
}

fn reference(fields: &Fields) -> Result<MessageRef, DecodeError> {
    Ok(MessageRef::new(fields.required(MESSAGE_ID)?.u16()?, fields.required(SERIAL)?.u16()?))
}
