//! The byte form of what is stored: journals, memories, and the parts of a log that are not JSON.
//!
//! It is a version byte and then CBOR, which names every field. So a new field with a default needs no new version,
//! but renaming or removing one does.

mod format1;
mod migration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use shoal_protocol::binary::{DecodeError, MAX_BYTES};
use shoal_protocol::message::{FromShip, FromVehicle};
use shoal_protocol::mission::Mission;

const FORMAT: u8 = 2;
/// CBOR's header of an array of two.
const PAIR: u8 = 0x82;

/// A type that is stored as a whole.
pub trait Stored: DeserializeOwned {
    /// Its name in `format1.txt`. Empty for one that format 1 did not have.
    const FORMAT_1_NAME: &'static str = "";
}

impl Stored for Mission {
    const FORMAT_1_NAME: &'static str = "Mission";
}

impl Stored for FromShip {
    const FORMAT_1_NAME: &'static str = "FromShip";
}

impl Stored for FromVehicle {
    const FORMAT_1_NAME: &'static str = "FromVehicle";
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    append(&[FORMAT], value)
}

/// The start of a pair whose first half never changes, and so is encoded only once. [`append`] completes it.
pub fn begin_pair(first: &impl Serialize) -> Vec<u8> {
    append(&[FORMAT, PAIR], first)
}

/// The same as [`encode`] of a tuple of three, for a middle part that never changes and has been encoded already.
pub fn encode_around(first: &impl Serialize, middle: &[u8], last: &impl Serialize) -> Vec<u8> {
    let mut bytes = append(&[FORMAT, PAIR + 1], first);
    bytes.extend(middle.get(1..).unwrap_or_default());
    append(&bytes, last)
}

pub fn append(start: &[u8], value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(start.len() + 4096);
    bytes.extend(start);
    // Writing to memory fails only for a type that CBOR cannot describe. No decoder accepts the empty result.
    if ciborium::into_writer(value, &mut bytes).is_err() {
        bytes.clear();
    }
    bytes
}

pub fn decode<T: Stored>(bytes: &[u8]) -> Result<T, DecodeError> {
    match bytes {
        [] => Err(DecodeError::Damaged("empty".into())),
        _ if bytes.len() > MAX_BYTES => Err(DecodeError::Damaged("too long".into())),
        [1, body @ ..] => {
            read_cbor(&append(&[], &format1::read(T::FORMAT_1_NAME, body).map_err(DecodeError::Damaged)?))
        }
        [FORMAT, body @ ..] => read_cbor(body),
        [format, ..] => Err(DecodeError::Format(*format)),
    }
}

/// A mission as a log of any format holds it in JSON.
pub(crate) fn mission_from_json(json: &serde_json::Value) -> Result<Mission, String> {
    if json.get("steps").is_some() {
        return Mission::deserialize(json).map_err(|error| error.to_string());
    }
    let migrated = migration::mission_from_json(json).ok_or("its mission makes no sense")?;
    read_cbor(&append(&[], &migrated)).map_err(|error| error.to_string())
}

fn read_cbor<T: DeserializeOwned>(mut body: &[u8]) -> Result<T, DecodeError> {
    match ciborium::from_reader(&mut body) {
        Ok(value) if body.is_empty() => Ok(value),
        Ok(_) => Err(DecodeError::Damaged("bytes follow its end".into())),
        Err(error) => Err(DecodeError::Damaged(error.to_string())),
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[derive(Debug, PartialEq, Deserialize)]
    struct Later {
        lat: f64,
        lon: f64,
        #[serde(default)]
        height_m: f64,
    }

    impl Stored for Later {
        const FORMAT_1_NAME: &'static str = "LatLon";
    }

    #[test]
    fn a_type_that_has_gained_a_field_opens_what_either_format_stored() {
        let first = [&[1][..], &1.5f64.to_le_bytes(), &(-2f64).to_le_bytes()].concat();
        // A map of two, by RFC 8949: "lat" is the half-precision 1.5, and "lon" is -2.
        let second = b"\x02\xa2\x63lat\xf9\x3e\x00\x63lon\xf9\xc0\x00";
        assert_eq!(encode(&shoal_protocol::geodesy::LatLon { lat: 1.5, lon: -2.0 }), second);
        for bytes in [&first[..], second] {
            assert_eq!(decode::<Later>(bytes).unwrap(), Later { lat: 1.5, lon: -2.0, height_m: 0.0 });
        }
        assert!(matches!(decode::<Later>(&[3, 0]), Err(DecodeError::Format(3))));
    }
}
