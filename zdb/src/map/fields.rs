//! Finds the fields that describe a zone, by the user's names or by those of the NENA NG9-1-1 data model.

use super::MapOptions;
use crate::read::layer::{Layer, Record, list};

const NENA_ID: &str = "Agency_ID";

/// The numbers of the layer's fields that spell one name, the exact spelling first.
pub(super) struct Field(Vec<usize>);

impl Field {
    fn named(layer: &Layer, name: &str) -> Option<Self> {
        let same = |&number: &usize| layer.fields[number].trim().to_lowercase() == name.trim().to_lowercase();
        let mut numbers: Vec<usize> = (0..layer.fields.len()).filter(same).collect();
        numbers.sort_by_key(|&number| layer.fields[number] != name);
        (!numbers.is_empty()).then_some(Self(numbers))
    }

    /// The record's value without the space around it, unless that leaves nothing.
    pub(super) fn of<'a>(&self, record: &'a Record) -> Option<&'a str> {
        let (_, value) = self.0.iter().find_map(|&field| record.values.iter().rfind(|(number, _)| *number == field))?;
        Some(value.trim_matches(is_blank)).filter(|value| !value.is_empty())
    }

    /// The value on one line, with single plain spaces.
    pub(super) fn label(&self, record: &Record) -> Option<String> {
        Some(self.of(record)?.split(is_blank).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
    }
}

fn is_blank(character: char) -> bool {
    character.is_whitespace() || character.is_control()
}

pub(super) struct Fields {
    pub id_name: String,
    pub is_nena: bool,
    pub id: Field,
    pub name: Field,
    pub uri: Field,
    pub urn: Field,
    pub effective: Field,
    pub expire: Field,
}

impl Fields {
    pub(super) fn find(layer: &Layer, options: &MapOptions) -> Result<Self, String> {
        let usual = |names: &[&str]| names.iter().find_map(|name| Field::named(layer, name)).unwrap_or(Field(vec![]));
        let chosen = |name: &Option<String>, defaults: &[&str]| match name {
            Some(name) => Field::named(layer, name)
                .ok_or_else(|| format!("has no field {name:?}; its fields are {}", list(&layer.fields))),
            None => Ok(usual(defaults)),
        };
        let is_nena = Field::named(layer, NENA_ID).is_some();
        if options.zone_id_field.is_none() && !is_nena {
            let fields = list(&layer.fields);
            return Err(format!("set `zone_id_field` (--id-field) to the field that names each zone: {fields}"));
        }
        Ok(Self {
            id_name: options.zone_id_field.as_deref().unwrap_or(NENA_ID).to_owned(),
            is_nena,
            id: chosen(&options.zone_id_field, &[NENA_ID])?,
            name: chosen(&options.name_field, &["DsplayName", "Name"])?,
            uri: chosen(&options.uri_field, &["ServiceURI"])?,
            urn: usual(&["ServiceURN"]),
            effective: usual(&["Effective"]),
            expire: usual(&["Expire"]),
        })
    }
}
