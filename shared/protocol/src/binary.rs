//! The wire encoding of messages between processes, and the only module that uses bincode. Bincode does not name
//! fields, so both ends must run the same release, and nothing is stored in this form.

use bincode::config::{Configuration, Fixint, Limit, LittleEndian};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The protocol version, which is the first byte of everything encoded here.
const VERSION: u8 = 2;

/// No message or snapshot is larger. A briefing for 256 vehicles with a route of 2,000 points takes about 100 kB.
pub const MAX_BYTES: usize = 4 << 20;

const CONFIG: Configuration<LittleEndian, Fixint, Limit<MAX_BYTES>> =
    bincode::config::standard().with_fixed_int_encoding().with_limit();

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    #[error("it is in protocol {0}, and this release speaks {VERSION}; run the same release of shoal everywhere")]
    Version(u8),
    #[error("it is in format {0}, which a later release wrote; upgrade shoal")]
    Format(u8),
    #[error("it is damaged ({0})")]
    Damaged(String),
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(256);
    bytes.push(VERSION);
    // Writing to memory fails only for a type that bincode cannot encode. The result is then empty, which every decoder
    // refuses.
    if bincode::serde::encode_into_std_write(value, &mut bytes, CONFIG).is_err() {
        bytes.clear();
    }
    bytes
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    match bytes {
        [] => Err(DecodeError::Damaged("empty".into())),
        _ if bytes.len() > MAX_BYTES => Err(DecodeError::Damaged("too long".into())),
        [VERSION, body @ ..] => match bincode::serde::decode_from_slice(body, CONFIG) {
            Ok((value, used)) if used == body.len() => Ok(value),
            Ok(_) => Err(DecodeError::Damaged("bytes follow its end".into())),
            Err(error) => Err(DecodeError::Damaged(error.to_string())),
        },
        [version, ..] => Err(DecodeError::Version(*version)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_that_promises_terabytes_is_refused() {
        let mut bytes = vec![VERSION];
        bytes.extend((1u64 << 42).to_le_bytes());
        assert!(decode::<String>(&bytes).is_err());
        assert!(decode::<Vec<f64>>(&bytes).is_err());
    }

    #[test]
    fn another_format_is_named_as_such() {
        assert!(matches!(decode::<u8>(&[9, 1]), Err(DecodeError::Version(9))));
        assert_eq!(encode(&0x0102u16), [2, 2, 1]);
    }
}
