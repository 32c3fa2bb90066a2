//! Components: the remote operations inside a TCAP message. Their parameters stay encoded.

use std::fmt;

use crate::ss7::Malformed;
use crate::ss7::ber::{self, Element, Writer};

const INVOKE: u8 = 0xA1;
const RESULT: u8 = 0xA2;
const ERROR: u8 = 0xA3;
const REJECT: u8 = 0xA4;
const RESULT_NOT_LAST: u8 = 0xA7;
const LINKED_ID: u8 = 0x80;

/// Wider than the standard's -128 to 127, since some stacks count to 255 and expect that echoed.
pub(in crate::ss7) type InvokeId = i16;

/// Why a component was rejected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Problem {
    tag: u8,
    code: u8,
}

impl Problem {
    pub(in crate::ss7) const UNKNOWN_COMPONENT: Self = Self { tag: 0x80, code: 0 };
    pub(in crate::ss7) const MISTYPED_COMPONENT: Self = Self { tag: 0x80, code: 1 };
    pub(in crate::ss7) const BADLY_STRUCTURED: Self = Self { tag: 0x80, code: 2 };
    pub(in crate::ss7) const DUPLICATE_INVOKE: Self = Self { tag: 0x81, code: 0 };
    pub(in crate::ss7) const UNKNOWN_OPERATION: Self = Self { tag: 0x81, code: 1 };
    pub(in crate::ss7) const MISTYPED_ARGUMENT: Self = Self { tag: 0x81, code: 2 };
    pub(in crate::ss7) const RESOURCE_LIMITATION: Self = Self { tag: 0x81, code: 3 };
    pub(in crate::ss7) const UNEXPECTED_RESULT: Self = Self { tag: 0x82, code: 0 };
    pub(in crate::ss7) const UNEXPECTED_ERROR: Self = Self { tag: 0x83, code: 0 };
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::UNKNOWN_COMPONENT => "unknown component type",
            Self::MISTYPED_COMPONENT => "mistyped component",
            Self::BADLY_STRUCTURED => "badly structured component",
            Self::DUPLICATE_INVOKE => "duplicate invoke id",
            Self::UNKNOWN_OPERATION => "unknown operation",
            Self::MISTYPED_ARGUMENT => "mistyped argument",
            Self::RESOURCE_LIMITATION => "out of resources",
            Self::UNEXPECTED_RESULT | Self::UNEXPECTED_ERROR => "unknown invoke id",
            Self { tag, code } => return write!(f, "problem {code} of kind {}", tag & 0x1F),
        })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::ss7) enum Component {
    Invoke {
        id: InvokeId,
        operation: i32,
        argument: Vec<u8>,
    },
    /// `result` is the operation code and its parameter.
    Result {
        id: InvokeId,
        result: Option<(i32, Vec<u8>)>,
    },
    Error {
        id: InvokeId,
        code: i32,
        parameter: Vec<u8>,
    },
    Reject {
        id: Option<InvokeId>,
        problem: Problem,
    },
    /// Received, but not a component. It is encoded as the Reject that answers it.
    Unreadable {
        id: Option<InvokeId>,
        problem: Problem,
    },
}

impl Component {
    pub(super) fn decode(component: Result<Element<'_>, Malformed>) -> Self {
        let Ok(component) = component else { return Self::Unreadable { id: None, problem: Problem::BADLY_STRUCTURED } };
        let mut members = component.members("component").map_while(Result::ok);
        let id = members.next().and_then(integer);
        Self::read(component.tag, id, members).unwrap_or_else(|| {
            let known = matches!(component.tag, INVOKE..=REJECT | RESULT_NOT_LAST);
            Self::Unreadable {
                id,
                problem: if known { Problem::MISTYPED_COMPONENT } else { Problem::UNKNOWN_COMPONENT },
            }
        })
    }

    fn read<'a>(tag: u8, id: Option<InvokeId>, mut members: impl Iterator<Item = Element<'a>>) -> Option<Self> {
        Some(match tag {
            INVOKE => {
                let (operation, argument) = code_and_parameter(members.skip_while(|member| member.tag == LINKED_ID))?;
                Self::Invoke { id: id?, operation, argument }
            }
            RESULT | RESULT_NOT_LAST => {
                let result = members.next().map(|result| result.members("result").map_while(Result::ok));
                Self::Result { id: id?, result: result.and_then(code_and_parameter) }
            }
            ERROR => {
                let (code, parameter) = code_and_parameter(members)?;
                Self::Error { id: id?, code, parameter }
            }
            REJECT => {
                let problem = members.next().filter(|problem| (0x80..=0x83).contains(&problem.tag))?;
                Self::Reject { id, problem: Problem { tag: problem.tag, code: problem.integer()? } }
            }
            _ => return None,
        })
    }

    pub(super) fn encode(&self, out: &mut Writer) {
        let coded = |out: &mut Writer, code: i32, parameter: &[u8]| {
            out.integer(ber::INTEGER, code);
            out.raw(parameter);
        };
        match self {
            Self::Invoke { id, operation, argument } => out.nest(INVOKE, |out| {
                out.integer(ber::INTEGER, *id);
                coded(out, *operation, argument);
            }),
            Self::Result { id, result } => out.nest(RESULT, |out| {
                out.integer(ber::INTEGER, *id);
                if let Some((operation, parameter)) = result {
                    out.nest(ber::SEQUENCE, |out| coded(out, *operation, parameter));
                }
            }),
            Self::Error { id, code, parameter } => out.nest(ERROR, |out| {
                out.integer(ber::INTEGER, *id);
                coded(out, *code, parameter);
            }),
            Self::Reject { id, problem } | Self::Unreadable { id, problem } => out.nest(REJECT, |out| {
                match *id {
                    Some(id) => out.integer(ber::INTEGER, id),
                    None => out.flag(ber::NULL, true),
                }
                out.integer(problem.tag, problem.code);
            }),
        }
    }
}

fn integer<T: TryFrom<i64>>(element: Element<'_>) -> Option<T> {
    element.integer().filter(|_| element.tag == ber::INTEGER)
}

fn code_and_parameter<'a>(mut members: impl Iterator<Item = Element<'a>>) -> Option<(i32, Vec<u8>)> {
    let code = integer(members.next()?)?;
    Some((code, members.next().map(|parameter| parameter.whole.to_vec()).unwrap_or_default()))
}
