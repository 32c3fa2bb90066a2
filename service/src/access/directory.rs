//! The `[[client]]` tables, and finding the client that a credential belongs to.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;

use base64::Engine;
use serde::Deserialize;

use super::token::TokenDigest;
use super::{Client, Grant, RateLimit, Rights, Role, Subject, Token};
use crate::FileError;
use crate::config::ConfigFile;

const SHORTEST_SOUND_TOKEN: usize = 16;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ClientSettings {
    name: String,
    role: Role,
    token: Option<Token>,
    token_file: Option<PathBuf>,
    subject: Option<Subject>,
    zones: Option<HashSet<String>>,
    #[serde(default)]
    grants: Vec<Grant>,
    requests_per_second: Option<NonZeroU32>,
}

impl ClientSettings {
    fn to_client(&self) -> Client {
        // Refusing an MSC or a GMLC would misroute a call, so they have no rate unless one is set.
        let default_rate = match self.role {
            Role::Psap => NonZeroU32::new(500),
            Role::AlertIssuer | Role::Monitor => NonZeroU32::new(100),
            Role::Msc | Role::Gmlc | Role::Admin => None,
        };
        Client(Arc::new(Rights {
            name: self.name.clone(),
            role: self.role,
            zones: self.zones.clone(),
            grants: self.grants.clone(),
            rate: self.requests_per_second.or(default_rate).map(RateLimit::per_second),
        }))
    }
}

/// All the clients of a daemon.
#[derive(Debug, Default)]
pub(crate) struct Directory {
    clients: Vec<Client>,
    /// With the certificate subject that must accompany the token, if any.
    by_token: HashMap<TokenDigest, (Client, Option<Subject>)>,
    by_subject: HashMap<Subject, Client>,
    /// Stands for everyone when no client is configured.
    anonymous: Option<Client>,
    /// The names of the clients that have only a short token.
    pub(crate) guessable: Vec<String>,
}

impl Directory {
    pub(crate) fn load(file: &ConfigFile, all: &[ClientSettings], has_client_ca: bool) -> Result<Self, FileError> {
        let mut directory = Self { anonymous: all.is_empty().then(Client::anonymous), ..Self::default() };
        let mut names = HashSet::new();
        for (index, settings) in all.iter().enumerate() {
            let table = format!("client[{index}]");
            let refuse = |setting: &str, message: &str| Err(file.error(&format!("{table}.{setting}"), message));
            if settings.name.trim().is_empty() || !names.insert(&settings.name) {
                return refuse("name", "each client needs a name of its own, for the audit record");
            }
            if settings.zones.is_some() && settings.role != Role::Psap {
                return refuse("zones", "only a client with the role \"psap\" can be confined to zones");
            }
            if settings.subject.is_some() && !has_client_ca {
                return refuse("subject", "no certificate can be checked without `client_ca` under [tls]");
            }
            let client = settings.to_client();
            let token = Token::from_settings(file, &table, settings.token.as_ref(), settings.token_file.as_deref())?;
            let (setting, rival) = match (token, settings.subject.clone()) {
                (Some(token), subject) => {
                    if token.reveal().len() < SHORTEST_SOUND_TOKEN && subject.is_none() {
                        directory.guessable.push(settings.name.clone());
                    }
                    let digest = TokenDigest::of(token.reveal().as_bytes());
                    ("token", directory.by_token.insert(digest, (client.clone(), subject)).map(|(rival, _)| rival))
                }
                (None, Some(subject)) => ("subject", directory.by_subject.insert(subject, client.clone())),
                (None, None) => return refuse("token", "a client needs `token`, `token_file` or `subject`"),
            };
            if let Some(rival) = rival {
                return refuse(setting, &format!("client {:?} has the same one", rival.name()));
            }
            directory.clients.push(client);
        }
        Ok(directory)
    }

    pub(crate) fn clients(&self) -> &[Client] {
        &self.clients
    }

    /// The client behind an `Authorization` header or, without one, behind the connection's certificate.
    pub(crate) fn identify(&self, authorization: Option<&[u8]>, subject: Option<&Subject>) -> Option<&Client> {
        if self.anonymous.is_some() {
            return self.anonymous.as_ref();
        }
        let Some(authorization) = authorization else { return self.by_subject.get(subject?) };
        let (scheme, credential) = authorization.split_at(authorization.iter().position(|&byte| byte == b' ')?);
        if scheme.eq_ignore_ascii_case(b"Bearer") {
            self.holder(credential.trim_ascii(), subject)
        } else if scheme.eq_ignore_ascii_case(b"Basic") {
            let pair =
                String::from_utf8(base64::prelude::BASE64_STANDARD.decode(credential.trim_ascii()).ok()?).ok()?;
            let (name, token) = pair.split_once(':')?;
            self.sign_in(name, token, subject)
        } else {
            None
        }
    }

    /// The client with this name and token.
    pub(crate) fn sign_in(&self, name: &str, token: &str, subject: Option<&Subject>) -> Option<&Client> {
        self.holder(token.as_bytes(), subject).filter(|client| client.name() == name)
    }

    fn holder(&self, token: &[u8], subject: Option<&Subject>) -> Option<&Client> {
        let (client, required) = self.by_token.get(&TokenDigest::of(token))?;
        required.as_ref().is_none_or(|required| Some(required) == subject).then_some(client)
    }
}
