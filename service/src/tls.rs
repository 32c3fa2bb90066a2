//! Certificates and keys from PEM files, for both ends of a connection.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use serde::Deserialize;

use crate::config::ConfigFile;
use crate::{FileError, text};

const MAX_PEM_BYTES: u64 = 4 * text::MIB;

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with only a C compiler")]
static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| Arc::new(rustls::crypto::ring::default_provider()));

/// A daemon's `[tls]` table.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ServerTls {
    cert: PathBuf,
    key: PathBuf,
    pub(crate) client_ca: Option<PathBuf>,
}

impl ServerTls {
    pub(crate) fn load(&self, file: &ConfigFile) -> Result<Arc<rustls::ServerConfig>, FileError> {
        let verifier = match &self.client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            // Clients with a token, and health probes, connect without a certificate.
            Some(path) => {
                let roots = roots(&file.resolve(path)).map_err(|error| file.error("tls.client_ca", error))?;
                let builder = WebPkiClientVerifier::builder_with_provider(roots, PROVIDER.clone());
                builder.allow_unauthenticated().build().map_err(|error| file.error("tls.client_ca", error))?
            }
        };
        let identity = identity(&file.resolve(&self.cert), &file.resolve(&self.key));
        let mut config = rustls::ServerConfig::builder_with_provider(PROVIDER.clone())
            .with_safe_default_protocol_versions()
            .map_err(|error| file.error("tls", error))?
            .with_client_cert_verifier(verifier)
            .with_cert_resolver(identity.map_err(|error| file.error("tls", error))?);
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Arc::new(config))
    }
}

/// How to reach a peer over TLS: the `tls` table of its settings, or command-line options.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize, clap::Args)]
#[serde(deny_unknown_fields)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct ClientTls {
    /// PEM certificates to trust, in place of the system's
    #[arg(long, value_name = "FILE")]
    pub ca: Option<PathBuf>,
    /// The PEM client certificate to present
    #[arg(long, value_name = "FILE", requires = "cert_key")]
    pub cert: Option<PathBuf>,
    /// The PEM private key of the client certificate
    #[arg(long = "cert-key", value_name = "FILE", requires = "cert", id = "cert_key")]
    pub key: Option<PathBuf>,
}

impl ClientTls {
    /// Reads the files, whose paths are relative to `folder`.
    pub fn load(&self, folder: &Path) -> anyhow::Result<rustls::ClientConfig> {
        static SYSTEM_ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            Arc::new(roots)
        });
        let trusted = self.ca.as_ref().map_or_else(|| Ok(SYSTEM_ROOTS.clone()), |path| roots(&folder.join(path)))?;
        let builder = rustls::ClientConfig::builder_with_provider(PROVIDER.clone())
            .with_safe_default_protocol_versions()?
            .with_root_certificates(trusted);
        match (&self.cert, &self.key) {
            (Some(cert), Some(key)) => {
                Ok(builder.with_client_cert_resolver(identity(&folder.join(cert), &folder.join(key))?))
            }
            (None, None) => Ok(builder.with_no_client_auth()),
            _ => anyhow::bail!("`cert` and `key` go together; give both or neither"),
        }
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, FileError> {
    let pem = text::read(path, MAX_PEM_BYTES)?;
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(chain) if chain.is_empty() => Err(FileError::new(path, "holds no PEM certificate")),
        other => other.map_err(|error| FileError::new(path, format_args!("is not valid PEM: {error}"))),
    }
}

fn roots(path: &Path) -> Result<Arc<RootCertStore>, FileError> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(path)? {
        roots.add(certificate).map_err(|error| FileError::new(path, error))?;
    }
    Ok(Arc::new(roots))
}

fn identity(cert: &Path, key: &Path) -> Result<Arc<SingleCertAndKey>, FileError> {
    let chain = certificates(cert)?;
    let private = PrivateKeyDer::from_pem_slice(text::read(key, MAX_PEM_BYTES)?.as_bytes())
        .map_err(|_| FileError::new(key, "holds no unencrypted PEM private key"))?;
    let certified = CertifiedKey::from_der(chain, private, &PROVIDER)
        .map_err(|error| FileError::new(key, format_args!("cannot be used with {}: {error}", cert.display())))?;
    Ok(Arc::new(certified.into()))
}
