//! TOML settings, with errors that name the file and the line.
//!
//! Give every settings struct `#[serde(deny_unknown_fields)]`: a misspelt name is then refused with the nearest
//! valid one.

pub mod duration;
mod explain;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{FileError, text};

const MAX_BYTES: u64 = 16 * text::MIB;

/// The text of a settings file, kept so that later checks can point into it.
#[derive(Clone)]
pub struct ConfigFile {
    path: PathBuf,
    text: String,
}

impl ConfigFile {
    /// Reads the file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Ok(Self::from_text(path, text::read(path, MAX_BYTES)?))
    }

    /// Settings that are already in memory, as if read from `path`.
    pub fn from_text(path: &Path, text: impl Into<String>) -> Self {
        Self { path: path.to_owned(), text: text.into() }
    }

    /// Where the file was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The whole file as `T`.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, FileError> {
        self.parse_except(&[])
    }

    /// The folder that the file's paths are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// A path from the file, which is relative to the file's folder.
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.folder().join(path)
    }

    /// An error about a setting such as `"timers.psl"` or `"pool[2].esrks[0]"`, at its line. For a setting that the
    /// file leaves out, that is the line of its table.
    pub fn error(&self, setting: &str, message: impl Display) -> FileError {
        FileError { line: self.line_of(setting), ..FileError::new(&self.path, format_args!("{setting}: {message}")) }
    }

    /// The line of a setting, named as for [`ConfigFile::error`]. Each call parses the file anew.
    fn line_of(&self, setting: &str) -> Option<u64> {
        let root = DeValue::Table(self.document().ok()?.into_inner());
        let (mut value, mut offset) = (&root, None);
        for step in setting.split(['.', '[', ']']).filter(|step| !step.is_empty()) {
            let Some(child) = step.parse::<usize>().map_or_else(|_| value.get(step), |index| value.get(index)) else {
                break;
            };
            (value, offset) = (child.get_ref(), Some(child.span().start));
        }
        offset.map(|offset| text::line_at(&self.text, offset))
    }

    fn document(&self) -> Result<Spanned<DeTable<'_>>, FileError> {
        DeTable::parse(&self.text).map_err(|error| self.error_at(&error, explain::syntax(&error, &self.text)))
    }

    /// The file as `T`, less the top-level `siblings` that another type reads.
    pub(crate) fn parse_except<T: DeserializeOwned>(&self, siblings: &[&str]) -> Result<T, FileError> {
        let mut table = self.document()?;
        for &name in siblings {
            table.get_mut().remove(name);
        }
        serde_path_to_error::deserialize(toml::Deserializer::from(table)).map_err(|error| {
            self.error_at(error.inner(), explain::setting(&error.path().to_string(), error.inner().message(), siblings))
        })
    }

    fn error_at(&self, error: &toml::de::Error, message: String) -> FileError {
        let line = error.span().map(|span| text::line_at(&self.text, span.start));
        FileError { line, ..FileError::new(&self.path, message) }
    }
}

/// Leaves out the text, which may hold tokens.
impl std::fmt::Debug for ConfigFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ConfigFile").field("path", &self.path).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Settings {
        #[serde(default)]
        pool: Vec<Pool>,
    }

    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Pool {
        zone: String,
        #[serde(default, with = "duration")]
        hold: Duration,
    }

    fn file(text: &str) -> ConfigFile {
        ConfigFile::from_text(Path::new("etc/a.toml"), text)
    }

    #[test]
    fn settings_and_paths_are_read() {
        let file = file("[[pool]]\nzone = 'a'\nhold = '800ms'");
        let Settings { pool } = file.parse().unwrap();
        assert_eq!((pool[0].zone.as_str(), pool[0].hold), ("a", Duration::from_millis(800)));
        assert_eq!(file.resolve("map.kml"), Path::new("etc/map.kml"));
    }

    #[test]
    fn errors_name_the_line_and_the_remedy() {
        for (text, expected) in [
            ("[[pool]]\n\nzoen = 'a'", "etc/a.toml:3: unknown setting `pool[0].zoen`; did you mean `zone`?"),
            ("xyz = 1", "etc/a.toml:1: unknown setting `xyz`; the settings here are `pool`"),
            ("\n[[pool]]\nhold = '1s'", "etc/a.toml:2: pool[0]: the setting `zone` is missing"),
            (
                "[[pool]]\nzone = 7",
                "etc/a.toml:2: pool[0].zone: invalid type: integer `7`, expected a string; put it in quotes",
            ),
            (
                "[[pool]]\nzone = 'a'\nhold = 30",
                "etc/a.toml:3: pool[0].hold: invalid type: integer `30`, expected a duration",
            ),
            ("[pool]\nzone = 'a'", "etc/a.toml:1: pool: there can be several, so write it as [[pool]]"),
            ("\nzone = \u{201C}a\u{201D}", "etc/a.toml:2: "),
        ] {
            let error = file(text).parse::<Settings>().unwrap_err().to_string();
            assert!(error.starts_with(expected), "{error}");
        }
    }

    #[test]
    fn later_checks_find_the_line() {
        let file = file("[[pool]]\nzone = 'a'\n\n[[pool]]\nzone = 'b'\n");
        assert_eq!(file.error("pool[1].zone", "no such zone").to_string(), "etc/a.toml:5: pool[1].zone: no such zone");
        assert_eq!((file.line_of("pool[1].hold"), file.line_of("store.path")), (Some(4), None));
    }
}
