//! `store.url`, with `sslmode` meaning what it means to libpq.

use std::{path::Path, sync::Arc};

use anyhow::{Context, ensure};
use gmlc_service::client::ClientTls;
use rustls::{
    DigitallySignedStruct, Error, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, ServerName, UnixTime},
};
use tokio_postgres::{
    Config,
    config::{Host, SslMode},
};

use super::PostgresTarget;

impl PostgresTarget {
    /// Also says whether the traffic could leave this machine for a server that is not authenticated.
    /// Paths are relative to `folder`.
    pub(crate) fn parse(
        url: &str,
        password: Option<&str>,
        mut tls: ClientTls,
        folder: &Path,
    ) -> anyhow::Result<(Self, bool)> {
        ensure!(
            url.starts_with("postgres://") || url.starts_with("postgresql://"),
            "expected a URL such as postgres://user@host1,host2/gmlc; for SQLite, use store.path"
        );
        // The driver knows neither libpq's file parameters nor its two modes that verify.
        let (address, parameters) = url.split_once('?').unwrap_or((url, ""));
        let (mut verifies, mut kept) = (false, Vec::new());
        for parameter in parameters.split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=') {
                Some(("sslmode", "verify-ca" | "verify-full")) => verifies = true,
                Some(("sslrootcert", "system")) => verifies = true,
                Some(("sslrootcert", path)) => tls.ca = Some(path.into()),
                Some(("sslcert", path)) => tls.cert = Some(path.into()),
                Some(("sslkey", path)) => tls.key = Some(path.into()),
                _ => kept.push(parameter),
            }
        }
        let url = if kept.is_empty() { address.to_owned() } else { format!("{address}?{}", kept.join("&")) };
        let mut config: Config = url.parse().context("cannot read the URL")?;
        ensure!(!config.get_hosts().is_empty(), "the URL names no host");
        password.map(|password| config.password(password));

        let mut rustls = tls.load(folder)?;
        verifies |= tls.ca.is_some();
        if verifies {
            config.ssl_mode(SslMode::Require);
        } else {
            let algorithms = rustls.crypto_provider().signature_verification_algorithms;
            rustls.dangerous().set_certificate_verifier(Arc::new(AnyServer(algorithms)));
        }
        let is_local = |host: &Host| match host {
            Host::Tcp(name) => name == "localhost" || name.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback()),
            Host::Unix(_) => true,
        };
        let is_exposed = !verifies && !config.get_hosts().iter().all(is_local);
        Ok((Self::new(config, rustls), is_exposed))
    }
}

/// For `sslmode=prefer` and `require` without a CA, which encrypt but do not ask who answers.
#[derive(Debug)]
struct AnyServer(WebPkiSupportedAlgorithms);

type Signed = Result<HandshakeSignatureValid, Error>;

impl ServerCertVerifier for AnyServer {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(&self, message: &[u8], cert: &CertificateDer, signed: &DigitallySignedStruct) -> Signed {
        verify_tls12_signature(message, cert, signed, &self.0)
    }

    fn verify_tls13_signature(&self, message: &[u8], cert: &CertificateDer, signed: &DigitallySignedStruct) -> Signed {
        verify_tls13_signature(message, cert, signed, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
