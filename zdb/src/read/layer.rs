//! What every reader produces: a table of features, with the coordinates still as the file has them.

use std::collections::HashMap;

use crate::geometry::Ring;
use crate::geometry::repair::RingOrder;

/// The layer of the NENA NG9-1-1 data model that holds PSAP areas.
pub(super) const NENA_PSAP_LAYER: &str = "PsapPolygon";

const MAX_FEATURES: usize = 2_000_000;
const MAX_VERTICES: usize = 60_000_000;

/// What a file says about its coordinate system.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum StatedCrs {
    /// A code or well-known text.
    Named(String),
    /// Nothing, in a format that is defined to be in WGS 84.
    Standard,
    Missing,
}

#[derive(Debug, Default)]
pub(crate) struct Record {
    /// The position in the file, from 1.
    pub number: usize,
    /// Field numbers with their values as text.
    pub values: Vec<(usize, String)>,
    /// The rings of each polygon. Points, lines and null geometries leave it empty.
    pub polygons: Vec<Vec<Ring>>,
}

#[derive(Debug)]
pub(crate) struct Layer {
    pub crs: StatedCrs,
    pub ring_order: RingOrder,
    pub fields: Vec<String>,
    pub records: Vec<Record>,
    /// What had to be assumed.
    pub warnings: Vec<String>,
    field_numbers: HashMap<String, usize>,
    vertex_count: usize,
}

impl Layer {
    pub(crate) fn new(crs: StatedCrs, ring_order: RingOrder) -> Self {
        let (fields, records, warnings) = Default::default();
        Self { crs, ring_order, fields, records, warnings, field_numbers: HashMap::new(), vertex_count: 0 }
    }

    /// The number of the field called `name`, which is added if it is new.
    pub(crate) fn field(&mut self, name: &str) -> usize {
        if let Some(&number) = self.field_numbers.get(name) {
            return number;
        }
        self.field_numbers.insert(name.to_owned(), self.fields.len());
        self.fields.push(name.to_owned());
        self.fields.len() - 1
    }

    pub(crate) fn push(&mut self, record: Record) -> Result<(), String> {
        self.vertex_count += record.polygons.iter().flatten().map(Vec::len).sum::<usize>();
        if self.records.len() >= MAX_FEATURES || self.vertex_count > MAX_VERTICES {
            return Err(format!("is over the limit of {MAX_FEATURES} features or {MAX_VERTICES} vertices"));
        }
        self.records.push(record);
        Ok(())
    }
}

/// Picks the layer that was asked for, or else the only one, or else NENA's PSAP layer.
pub(super) fn choose(names: &[&str], wanted: Option<&str>) -> Result<usize, String> {
    let find = |wanted: &str| {
        let exact = names.iter().position(|&name| name == wanted);
        exact.or_else(|| names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase()))
    };
    match (wanted, names.len()) {
        (_, 0) => Err("has no polygon layer".to_owned()),
        (Some(wanted), _) => {
            find(wanted).ok_or_else(|| format!("has no polygon layer {wanted:?}; its layers are {}", list(names)))
        }
        (None, 1) => Ok(0),
        (None, _) => find(NENA_PSAP_LAYER)
            .ok_or_else(|| format!("has several layers; set `layer` (--layer) to one of {}", list(names))),
    }
}

/// Names for a message, cut short if there are very many.
pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 80;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| name.as_ref().escape_debug().to_string()).collect();
    match names.len() {
        0 => "none".to_owned(),
        1..=SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - SHOWN),
    }
}

/// A number as an id: `106`, whether the file has `106.0`, `106.000000` or `1.06e+002`.
pub(super) fn number_text(text: &str) -> String {
    match text.split_once('.') {
        // Cutting the text keeps digits that an `f64` would lose.
        Some((whole, zeros)) if !whole.is_empty() && zeros.bytes().all(|digit| digit == b'0') => whole.to_owned(),
        _ if text.contains(['.', 'e', 'E']) => text.parse::<f64>().map_or_else(|_| text.to_owned(), |n| n.to_string()),
        _ => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_lose_their_padding_and_no_digits() {
        for text in ["106", "106.0", "106.", "106.00000000000", "1.06000000000e+002"] {
            assert_eq!(number_text(text), "106");
        }
        assert_eq!(number_text("12.500"), "12.5");
        assert_eq!(number_text("90071992547409931.00"), "90071992547409931");
    }

    #[test]
    fn a_layer_is_chosen_or_the_choices_are_listed() {
        assert_eq!(choose(&["Fire", "PSAPPOLYGON"], None), Ok(1));
        assert_eq!(choose(&["Fire", "Ems"], Some("ems")), Ok(1));
        assert!(choose(&["Fire", "Ems"], None).unwrap_err().ends_with("Fire, Ems"));
        assert!(choose(&["Fire"], Some("Police")).unwrap_err().ends_with("its layers are Fire"));
    }
}
