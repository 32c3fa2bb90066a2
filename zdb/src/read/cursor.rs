//! Reads binary records without trusting the counts in them.

use geo::Coord;

use crate::geometry::Ring;

pub(super) const TRUNCATED: &str = "ends too soon, so the file is truncated or damaged";

pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub(super) fn little_endian(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, big_endian: false }
    }

    pub(super) fn take(&mut self, length: usize) -> Result<&'a [u8], &'static str> {
        self.rest.split_off(..length).ok_or(TRUNCATED)
    }

    pub(super) fn byte(&mut self) -> Result<u8, &'static str> {
        Ok(self.take(1)?[0])
    }

    pub(super) fn count(&mut self) -> Result<usize, &'static str> {
        Ok(u32::from_le_bytes(self.number()?) as usize)
    }

    /// Reads `count` vertices, each followed by `extra_numbers` such as Z and M, which are dropped.
    pub(super) fn ring(&mut self, count: usize, extra_numbers: usize) -> Result<Ring, &'static str> {
        if count > self.rest.len() / (16 + 8 * extra_numbers) {
            return Err(TRUNCATED);
        }
        let mut ring = Vec::with_capacity(count);
        for _ in 0..count {
            ring.push(Coord { x: f64::from_le_bytes(self.number()?), y: f64::from_le_bytes(self.number()?) });
            self.take(8 * extra_numbers)?;
        }
        Ok(ring)
    }

    fn number<const N: usize>(&mut self) -> Result<[u8; N], &'static str> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk::<N>().ok_or(TRUNCATED)?;
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}
