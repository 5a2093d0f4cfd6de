//! Who may use the console. Any web page can make a browser call loopback, so the address alone is no defence.

use std::net::{IpAddr, SocketAddr};

use actix_web::HttpRequest;
use actix_web::http::StatusCode;
use subtle::ConstantTimeEq;

use super::refusal::Refusal;

/// The page runs only its own scripts, connects only to the coordinator, and cannot be framed.
pub(super) const HEADERS: [(&str, &str); 5] = [
    ("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
];

pub(super) struct Access {
    pub(super) address: SocketAddr,
    pub(super) token: Option<String>,
    pub(super) names: Vec<String>,
}

impl Access {
    /// The link to open. The token is in the URL's fragment, which a browser never sends to a server.
    pub(super) fn link(&self) -> String {
        let token = self.token.as_ref().map(|token| format!("#token={token}")).unwrap_or_default();
        match (self.names.first(), self.address.port()) {
            (Some(name), port) => format!("http://{name}:{port}/{token}"),
            (None, port) if self.address.ip().is_unspecified() => format!("http://127.0.0.1:{port}/{token}"),
            _ => format!("http://{}/{token}", self.address),
        }
    }

    /// Checks a request's host, origin and token. `public` is true only for the page's static files, which reveal
    /// nothing of the mission and need no token.
    pub(super) fn check(&self, request: &HttpRequest, public: bool) -> Result<(), Refusal> {
        let header = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
        let host = header("host").unwrap_or_default();
        if !self.is_own(host) {
            let why = "the console does not answer to this host name. Use its IP address, or add --console-name.";
            return Err(Refusal::new(StatusCode::FORBIDDEN, why));
        }
        let is_foreign = |origin: &str| origin.split_once("://").is_none_or(|(_, of)| !of.eq_ignore_ascii_case(host));
        let sent_by_another_site = matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"));
        if header("origin").is_some_and(is_foreign) || (sent_by_another_site && !public) {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "requests from other web pages are refused."));
        }
        let given = header("authorization").and_then(|value| value.strip_prefix("Bearer ")).unwrap_or_default();
        if !public && self.token.as_ref().is_some_and(|token| token.as_bytes().ct_ne(given.as_bytes()).into()) {
            let why = "the token is missing or wrong. It ends the link that the coordinator printed.";
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, why));
        }
        Ok(())
    }

    /// Whether a `Host` header names this console. Any other name is refused even if it resolves here, which stops DNS
    /// rebinding. The port is not checked, so that tunnels work.
    fn is_own(&self, host: &str) -> bool {
        let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
        match name.trim_start_matches('[').trim_end_matches(']').parse::<IpAddr>() {
            Ok(ip) => ip.is_loopback() || ip == self.address.ip() || self.address.ip().is_unspecified(),
            Err(_) => {
                self.names.iter().map(String::as_str).chain(["localhost"]).any(|own| own.eq_ignore_ascii_case(name))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_its_own_only_by_its_address_or_a_name_that_it_was_given() {
        let access = Access { address: "192.0.2.7:80".parse().unwrap(), token: None, names: vec!["ship.test".into()] };
        for host in ["192.0.2.7", "127.0.0.1:9", "[::1]:4780", "[::1]", "LOCALHOST:1", "ship.test:4780"] {
            assert!(access.is_own(host), "{host}");
        }
        for host in ["", "192.0.2.8", "localhost.other.test", "127.0.0.1.other.test:80", "localhost:80@other.test"] {
            assert!(!access.is_own(host), "{host}");
        }
    }
}
