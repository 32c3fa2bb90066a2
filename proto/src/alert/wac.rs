//! Warning Area Coordinates: the shapes against which a handset tests its own position.
//!
//! The layout is the one that Android reads.

use super::DecodeError;

const MAX_WAIT: u16 = 1;
const POLYGON: u16 = 2;
const CIRCLE: u16 = 3;

const CODES: f64 = (1 << 22) as f64;
const POINT_BITS: usize = 44;
const RADIUS_BITS: usize = 20;
const RADIUS_STEP_M: f64 = 1000.0 / 64.0;
const DEVICE_DEFAULT_WAIT: u8 = 255;

/// A position on the 22-bit grid of warning areas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridPoint {
    lat: u32,
    lon: u32,
}

impl GridPoint {
    /// Degrees between neighbouring latitudes: 4.8 m.
    pub const LAT_STEP: f64 = 180.0 / CODES;
    /// Degrees between neighbouring longitudes: 9.6 m at the equator.
    pub const LON_STEP: f64 = 360.0 / CODES;

    /// The standard coding: the grid point at or south-west of a position. Any longitude is wrapped.
    pub fn floor(lat: f64, lon: f64) -> Self {
        Self {
            lat: ((lat + 90.0) / Self::LAT_STEP).floor().clamp(0.0, CODES - 1.0) as u32,
            lon: ((lon + 180.0) / Self::LON_STEP).floor().rem_euclid(CODES) as u32,
        }
    }

    /// The grid point nearest to a position.
    pub fn nearest(lat: f64, lon: f64) -> Self {
        Self::floor(lat + Self::LAT_STEP / 2.0, lon + Self::LON_STEP / 2.0)
    }

    /// Degrees north.
    pub fn lat(self) -> f64 {
        f64::from(self.lat) * Self::LAT_STEP - 90.0
    }

    /// Degrees east, from -180 up to 180.
    pub fn lon(self) -> f64 {
        f64::from(self.lon) * Self::LON_STEP - 180.0
    }

    fn bits(self) -> u64 {
        u64::from(self.lat) << 22 | u64::from(self.lon)
    }

    fn from_bits(bits: u64) -> Self {
        Self { lat: (bits >> 22) as u32, lon: bits as u32 & 0x3f_ffff }
    }
}

/// A circle's radius, in steps of 1/64 km.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Radius(u32);

impl Radius {
    /// The smallest radius of at least `metres`; there is none beyond 16,383.98 km.
    pub fn at_least(metres: f64) -> Option<Self> {
        let steps = (metres / RADIUS_STEP_M).ceil();
        (0.0..f64::from(1 << RADIUS_BITS)).contains(&steps).then_some(Self(steps as u32))
    }

    /// The radius in metres.
    pub fn metres(self) -> f64 {
        f64::from(self.0) * RADIUS_STEP_M
    }
}

/// One shape of a warning area.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The corners as they are sent. Real broadcasts repeat the first at the end.
    Polygon(Vec<GridPoint>),
    /// A centre and a radius.
    Circle(GridPoint, Radius),
}

impl Shape {
    /// What the shape counts towards [`WarningArea::MAX_POINTS`].
    pub fn points(&self) -> usize {
        match self {
            Self::Polygon(corners) => corners.len(),
            Self::Circle(..) => 1,
        }
    }
}

/// The union of some shapes, inside which a handset shows the alert.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WarningArea {
    shapes: Vec<Shape>,
    max_wait_s: Option<u8>,
}

impl WarningArea {
    /// The most shapes that may be sent.
    pub const MAX_SHAPES: usize = 10;
    /// The most points that may be sent, over all shapes.
    pub const MAX_POINTS: usize = 100;

    /// An area to send, or `None` if it has no shape or is over the limits.
    pub fn new(shapes: Vec<Shape>, max_wait_s: Option<u8>) -> Option<Self> {
        let points: usize = shapes.iter().map(Shape::points).sum();
        ((1..=Self::MAX_SHAPES).contains(&shapes.len()) && points <= Self::MAX_POINTS)
            .then_some(Self { shapes, max_wait_s })
    }

    /// The shapes.
    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    /// How many seconds a handset may spend on a position fix; `None` leaves that to the handset.
    pub fn max_wait_s(&self) -> Option<u8> {
        self.max_wait_s
    }

    /// The octets of the protocol field.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        if let Some(seconds) = self.max_wait_s {
            put_element(&mut out, MAX_WAIT, [(seconds.into(), 8)]);
        }
        for shape in &self.shapes {
            match shape {
                Shape::Polygon(corners) => {
                    put_element(&mut out, POLYGON, corners.iter().map(|c| (c.bits(), POINT_BITS)))
                }
                Shape::Circle(centre, radius) => {
                    put_element(&mut out, CIRCLE, [(centre.bits(), POINT_BITS), (radius.0.into(), RADIUS_BITS)]);
                }
            }
        }
        out
    }

    /// Reads the protocol field as a handset does, without holding it to the limits.
    pub fn decode(octets: &[u8]) -> Result<Self, DecodeError> {
        let mut area = Self { shapes: Vec::new(), max_wait_s: None };
        let mut at = 0;
        while at < octets.len() {
            let invalid = |problem: &str| DecodeError::new("warning area", format!("{problem} at octet {}", at + 1));
            let header = octets[at..].first_chunk().ok_or_else(|| invalid("has half a header"))?;
            let header = u16::from_be_bytes(*header);
            let end = at + usize::from(header >> 2 & 0x3ff);
            let value = octets.get(at + 2..end).ok_or_else(|| invalid("has an impossible length"))?;
            let point = |index| GridPoint::from_bits(bits(value, index * POINT_BITS, POINT_BITS));
            match (header >> 12, value.len()) {
                (MAX_WAIT, 1) => area.max_wait_s = Some(value[0]).filter(|&wait| wait != DEVICE_DEFAULT_WAIT),
                (POLYGON, 17..) => {
                    area.shapes.push(Shape::Polygon((0..8 * value.len() / POINT_BITS).map(point).collect()));
                }
                (CIRCLE, 8) => {
                    area.shapes.push(Shape::Circle(point(0), Radius(bits(value, POINT_BITS, RADIUS_BITS) as u32)));
                }
                (tag, length) => return Err(invalid(&format!("has an unknown element (tag {tag}, {length} octets)"))),
            }
            at = end;
        }
        Ok(area)
    }
}

/// Appends a header and then the `(value, width)` fields, most significant bit first.
fn put_element(out: &mut Vec<u8>, tag: u16, fields: impl IntoIterator<Item = (u64, usize)>) {
    let bits: Vec<u8> =
        fields.into_iter().flat_map(|(value, width)| (0..width).rev().map(move |n| (value >> n) as u8 & 1)).collect();
    let length = 2 + bits.len().div_ceil(8) as u16;
    out.extend((tag << 12 | length << 2).to_be_bytes());
    out.extend(bits.chunks(8).map(|octet| octet.iter().zip((0..8).rev()).map(|(bit, n)| bit << n).sum::<u8>()));
}

fn bits(octets: &[u8], start: usize, width: usize) -> u64 {
    (start..start + width).fold(0, |value, n| value << 1 | u64::from(octets[n / 8] >> (7 - n % 8) & 1))
}
