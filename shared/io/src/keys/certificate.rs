//! The fleet's X.509 certificates: the member's name as common name, its UUID as a `urn:uuid:` alternative name.

use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, SanType,
};
use shoal_protocol::message::Identity;
use uuid::Uuid;
use x509_parser::extensions::GeneralName;

use super::COORDINATOR;

/// The host name that only the coordinator's certificate bears. It is never looked up.
pub(crate) const SHIP_HOST: &str = "coordinator.shoal.invalid";

/// A certificate and its private key, as PEM.
pub(super) struct Pair {
    pub(super) certificate: String,
    pub(super) private_key: String,
}

/// Valid from 1970 and never expiring: a computer that has lost the date must still reach its ship.
fn named(name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.not_before = rcgen::date_time_ymd(1970, 1, 1);
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

pub(super) fn new_authority() -> Result<Pair, rcgen::Error> {
    let (key, mut params) = (KeyPair::generate()?, named(&format!("Shoal fleet {}", Uuid::new_v4())));
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    Ok(Pair { certificate: params.self_signed(&key)?.pem(), private_key: key.serialize_pem() })
}

/// The coordinator's certificate is valid only for a TLS server, and a vehicle's only for a client.
pub(super) fn issue(authority: &Pair, to: &Identity) -> Result<Pair, rcgen::Error> {
    let issuer = Issuer::from_ca_cert_pem(&authority.certificate, KeyPair::from_pem(&authority.private_key)?)?;
    let (key, mut params) = (KeyPair::generate()?, named(&to.name));
    params.subject_alt_names = vec![SanType::URI(to.uuid.urn().to_string().try_into()?)];
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params.use_authority_key_identifier_extension = true;
    params.extended_key_usages = if to.name == COORDINATOR {
        params.subject_alt_names.push(SanType::DnsName(SHIP_HOST.try_into()?));
        vec![ExtendedKeyUsagePurpose::ServerAuth]
    } else {
        vec![ExtendedKeyUsagePurpose::ClientAuth]
    };
    Ok(Pair { certificate: params.signed_by(&key, &issuer)?.pem(), private_key: key.serialize_pem() })
}

pub(crate) fn identity_in(certificate: &[u8]) -> Option<Identity> {
    let (_, certificate) = x509_parser::parse_x509_certificate(certificate).ok()?;
    let name = certificate.subject().iter_common_name().next()?.as_str().ok()?.to_owned();
    let uuid =
        certificate.subject_alternative_name().ok()??.value.general_names.iter().find_map(|name| match name {
            GeneralName::URI(uri) => uri.strip_prefix("urn:uuid:")?.parse().ok(),
            _ => None,
        })?;
    Some(Identity { name, uuid })
}
