//! Shared secrets.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::path::Path;
use std::str::FromStr;

use ring::digest::{SHA256, digest};
use serde::Deserialize;
use subtle::ConstantTimeEq;

use crate::config::ConfigFile;
use crate::{FileError, text};

const MAX_BYTES: usize = 4096;

/// A bearer token. It never prints itself.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Token(String);

impl Token {
    /// Reads the token that is a file's only content.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        text::read(path, 4 * MAX_BYTES as u64)?.parse().map_err(|error| FileError::new(path, error))
    }

    /// The token from the `token` or `token_file` setting of `table`, if it has one.
    pub fn from_settings(
        file: &ConfigFile,
        table: &str,
        token: Option<&Self>,
        token_file: Option<&Path>,
    ) -> Result<Option<Self>, FileError> {
        let Some(path) = token_file else { return Ok(token.cloned()) };
        let setting = format!("{table}.token_file");
        if token.is_some() {
            return Err(file.error(&setting, "give `token` or `token_file`, not both"));
        }
        Self::read(&file.resolve(path)).map(Some).map_err(|error| file.error(&setting, error))
    }

    /// The secret itself, for sending.
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl FromStr for Token {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim() {
            "" => Err("the token is empty"),
            token if token.len() > MAX_BYTES => Err("a token has at most 4096 characters"),
            token if token.bytes().all(|byte| byte.is_ascii_graphic()) => Ok(Self(token.to_owned())),
            _ => Err("a token has only ASCII letters, digits and punctuation, and no spaces"),
        }
    }
}

impl TryFrom<String> for Token {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(…)")
    }
}

/// Tokens are looked up by digest, so the time taken says nothing about a token's length or its first bytes.
#[derive(Debug, Eq)]
pub(super) struct TokenDigest([u8; 32]);

impl TokenDigest {
    pub(super) fn of(token: &[u8]) -> Self {
        let mut bytes = [0; 32];
        bytes.copy_from_slice(digest(&SHA256, token).as_ref());
        Self(bytes)
    }
}

impl PartialEq for TokenDigest {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl Hash for TokenDigest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(&self.0[..8]);
    }
}
