//! Identities, shapes and wire formats of emergency location, with no I/O and no clock.

mod cell;
mod gml;
mod identity;
mod time;
mod units;
mod zone;

pub mod alert;
pub mod e2;
pub mod gad;
pub mod geodesy;
pub mod held;
pub mod lg;
pub mod lh;
pub mod lost;
pub mod lz;
pub mod mlp;
pub mod pidf;
pub mod ss7;
pub mod trace;
pub mod xml;

pub use cell::{CellId, CellIdError, Plmn};
pub use identity::{Esrd, Esrk, IdentityError, Imei, Imsi, Msisdn, NodeNumber, Subscriber};
pub use time::{Timestamp, TimestampError};
pub use units::{Degrees, Metres};
pub use zone::ZoneId;

/// Gives a type whose JSON form is a string its `Deserialize`, by `FromStr`, and its OpenAPI schema.
macro_rules! read_as_string {
    ($name:ty, $about:expr, $example:expr) => {
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Text;
                impl serde::de::Visitor<'_> for Text {
                    type Value = $name;
                    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                        write!(f, "a string such as \"{}\"", $example)
                    }
                    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<$name, E> {
                        text.parse().map_err(E::custom)
                    }
                }
                deserializer.deserialize_str(Text)
            }
        }

        impl utoipa::PartialSchema for $name {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                utoipa::openapi::ObjectBuilder::new()
                    .schema_type(utoipa::openapi::Type::String)
                    .description(Some($about.trim()))
                    .examples([$example])
                    .into()
            }
        }

        impl utoipa::ToSchema for $name {}
    };
}
pub(crate) use read_as_string;
