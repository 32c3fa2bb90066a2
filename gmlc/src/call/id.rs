//! The names of calls, callers and nodes.

use std::{fmt, str::FromStr};

use gmlc_proto::{Imei, Imsi, Msisdn, Subscriber, Timestamp};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

/// A call's id in logs and records: 48 bits of time, so that ids sort by age, then 80 random ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CallId(u64, u64);

impl CallId {
    pub(crate) const FIRST: Self = Self(0, 0);
    pub(crate) const LAST: Self = Self(u64::MAX, u64::MAX);

    fn from_number(number: u128) -> Self {
        Self((number >> 64) as u64, number as u64)
    }

    fn number(self) -> u128 {
        u128::from(self.0) << 64 | u128::from(self.1)
    }

    pub(crate) fn to_bytes(self) -> [u8; 16] {
        self.number().to_be_bytes()
    }
}

impl fmt::Display for CallId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", self.number())
    }
}

impl fmt::Debug for CallId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for CallId {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = u128::from_str_radix(text, 16).ok().filter(|_| text.len() == 32);
        number.map(Self::from_number).ok_or("a call's id is 32 hex digits")
    }
}

impl Serialize for CallId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for CallId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}

/// A call's id with 128 secret bits: a name for it that cannot be guessed, for a location URI.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct CallToken {
    pub(crate) id: CallId,
    secret: CallId,
}

impl CallToken {
    pub(crate) fn new(now: Timestamp, random: [u128; 2]) -> Self {
        let id = (now.unix_millis() as u128) << 80 | random[0] >> 48;
        Self { id: CallId::from_number(id), secret: CallId::from_number(random[1]) }
    }

    pub(crate) fn issued_at(self) -> Timestamp {
        Timestamp::from_unix_millis((self.id.number() >> 80) as i64)
    }

    /// The token in the clear, as 64 hex digits.
    pub(crate) fn reveal(self) -> String {
        format!("{}{}", self.id, self.secret)
    }
}

/// Takes the same time wherever the secrets differ.
impl PartialEq for CallToken {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && std::hint::black_box(self.secret.number() ^ other.secret.number()) == 0
    }
}

impl fmt::Debug for CallToken {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.id.fmt(f)
    }
}

impl FromStr for CallToken {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (id, secret) = text.split_at_checked(32).ok_or("a call's token is 64 hex digits")?;
        Ok(Self { id: id.parse()?, secret: secret.parse()? })
    }
}

/// One run of one GMLC process. A restart is a new node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct NodeId(pub(crate) i64);

/// One of a caller's identities, strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Identity {
    Imsi(Imsi),
    Imei(Imei),
    Msisdn(Msisdn),
}

impl Identity {
    /// The subscriber's identities by strength, with gaps for those it lacks.
    pub(crate) fn by_strength(subscriber: &Subscriber) -> [Option<Self>; 3] {
        [subscriber.imsi.map(Self::Imsi), subscriber.imei.map(Self::Imei), subscriber.msisdn.map(Self::Msisdn)]
    }

    pub(crate) fn all_of(subscriber: &Subscriber) -> impl Iterator<Item = Self> + use<> {
        Self::by_strength(subscriber).into_iter().flatten()
    }

    /// Rule 1: a caller is the IMSI, else the IMEI, else the MSISDN.
    pub(crate) fn caller(subscriber: &Subscriber) -> Option<Self> {
        Self::all_of(subscriber).next()
    }

    /// Rule 5: the strongest kind of identity that both carry decides. Returns it if it is the same.
    pub(crate) fn shared(one: &Subscriber, other: &Subscriber) -> Option<Self> {
        let mut pairs = Self::by_strength(one).into_iter().zip(Self::by_strength(other));
        let (mine, theirs) = pairs.find_map(|(mine, theirs)| mine.zip(theirs))?;
        (mine == theirs).then_some(mine)
    }
}
