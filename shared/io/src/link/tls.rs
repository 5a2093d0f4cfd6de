//! QUIC's settings at each end: TLS 1.3, with certificates both ways, under the fleet's authority and no other.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{ClientConfig, ServerConfig, TransportConfig, VarInt};
use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::server::WebPkiClientVerifier;
use rustls::version::TLS13;
use shoal_protocol::problem::Problem;

use crate::keys::Credentials;

/// The ALPN name. It changes with the stream's format, so that releases that would misread each other do not connect.
const PROTOCOL: &[u8] = b"shoal/1";
/// The QUIC error codes that stand for TLS alerts.
pub(super) const TLS_ALERTS: std::ops::Range<u64> = 0x100..0x200;
/// The idle timeout. A vehicle on the surface transmits every second.
const IDLE_MS: u32 = 15_000;
/// The first guess at a round trip, which sets how soon a lost handshake packet is repeated.
const ROUND_TRIP: Duration = Duration::from_millis(60);
/// The flow-control window: the most that either end buffers of unread or unacknowledged data.
const WINDOW_BYTES: u32 = 256 << 10;

pub(super) fn of_vehicle(own: &Credentials) -> Result<ClientConfig, Problem> {
    explained(own, || {
        let mut tls = rustls::ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])?
            .with_root_certificates(roots(own)?)
            .with_client_auth_cert(vec![own.certificate.clone()], own.private_key.clone_key())?;
        tls.alpn_protocols = vec![PROTOCOL.to_vec()];
        let mut config = ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls)?));
        config.transport_config(transport(0));
        Ok(config)
    })
}

pub(super) fn of_ship(own: &Credentials) -> Result<ServerConfig, Problem> {
    explained(own, || {
        let mut tls = rustls::ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])?
            .with_client_cert_verifier(WebPkiClientVerifier::builder_with_provider(roots(own)?, provider()).build()?)
            .with_single_cert(vec![own.certificate.clone()], own.private_key.clone_key())?;
        tls.alpn_protocols = vec![PROTOCOL.to_vec()];
        // No session is resumed: every connection shows its certificate.
        tls.send_tls13_tickets = 0;
        let mut config = ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls)?));
        config.transport_config(transport(1)).max_incoming(1024).incoming_buffer_size(64 << 10);
        Ok(config)
    })
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but it builds with a C compiler alone")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn roots(own: &Credentials) -> Result<Arc<RootCertStore>, rustls::Error> {
    let mut roots = RootCertStore::empty();
    roots.add(own.authority.clone())?;
    Ok(Arc::new(roots))
}

fn transport(streams_in: u32) -> Arc<TransportConfig> {
    let mut transport = TransportConfig::default();
    transport
        .max_concurrent_bidi_streams(streams_in.into())
        .max_concurrent_uni_streams(0u32.into())
        .datagram_receive_buffer_size(None)
        .stream_receive_window(WINDOW_BYTES.into())
        .send_window(WINDOW_BYTES.into())
        .max_idle_timeout(Some(VarInt::from_u32(IDLE_MS).into()))
        .initial_rtt(ROUND_TRIP)
        .mtu_discovery_config(None);
    Arc::new(transport)
}

fn explained<T>(own: &Credentials, build: impl FnOnce() -> Result<T, Box<dyn Error>>) -> Result<T, Problem> {
    build().map_err(|error| {
        Problem::new(own.path.display(), None, format!("these keys cannot be used: {error}. Copy the file again."))
    })
}
