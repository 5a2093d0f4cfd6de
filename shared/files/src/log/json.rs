//! The JSON of a log's messages. Absent values are left out, so that a schema needs only the plain types that plotting
//! tools know.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use shoal_protocol::acoustic::{LogRetagger, Transmission};
use shoal_protocol::binary;

use crate::stored::{self, Stored};

/// Decisions are rounded to this many decimals before they are compared: finer than any actuator resolves, but coarser
/// than the differences between maths libraries.
const DECISION_DECIMALS: i32 = 4;

/// Encodes a value as a JSON object from which [`restore`] recovers it exactly. A value that JSON cannot hold, such as
/// one with a NaN, is written in its stored byte form, as hex.
pub fn exact<T: Serialize + Stored + PartialEq>(value: &T) -> Value {
    let plain = match tidy(value, None) {
        Value::Object(fields) => Value::Object(fields),
        other => json!({ "is": other }),
    };
    match restore::<T>(&plain) {
        Ok(back) if back == *value => plain,
        _ => json!({ "packed": hex::encode(stored::encode(value)) }),
    }
}

pub fn restore<T: Stored>(json: &Value) -> Result<T, String> {
    match json["packed"].as_str().and_then(|text| hex::decode(text).ok()) {
        Some(bytes) => stored::decode(&bytes).map_err(|error| error.to_string()),
        None => plain(json),
    }
}

pub(super) fn plain<T: DeserializeOwned>(json: &Value) -> Result<T, String> {
    T::deserialize(json.get("is").unwrap_or(json)).map_err(|error| error.to_string())
}

/// Converts a radio message to the stored format for logging, so that later releases can read it. One that cannot be
/// decoded is logged as it came.
pub fn radio_to_log<Message: Serialize + DeserializeOwned>(bytes: &[u8]) -> Vec<u8> {
    binary::decode::<Message>(bytes).map_or_else(|_| bytes.to_vec(), |message| stored::encode(&message))
}

/// Converts a logged radio message back to this release's wire format.
pub fn radio_from_log<Message: Serialize + Stored>(bytes: &[u8]) -> Vec<u8> {
    stored::decode::<Message>(bytes).map_or_else(|_| bytes.to_vec(), |message| binary::encode(&message))
}

pub fn rounded(value: &impl Serialize, decimals: i32) -> Value {
    tidy(value, Some(10f64.powi(decimals)))
}

pub fn decision(value: &impl Serialize) -> Value {
    rounded(value, DECISION_DECIMALS)
}

/// The log's record of a decision to transmit an acoustic frame. The retagger replaces the frame's authentication tag
/// with one under the public key, and comes with the seconds by which the sender's clock is ahead of the fleet's. A
/// replay passes `None`, since it already runs under the public key.
pub fn transmission(transmission: &Transmission, retagger: Option<(&LogRetagger, f64)>) -> Value {
    let mut shown = transmission.clone();
    retagger.inspect(|(retagger, ahead_s)| retagger.apply(shown.at - *ahead_s, &mut shown.bytes));
    json!({ "transmit": decision(&shown) })
}

/// Summarises a sent radio message as its kind and a checksum. The receiver's log has the whole message.
pub fn digest<Message: Serialize + DeserializeOwned>(bytes: &[u8]) -> Value {
    let message = binary::decode::<Message>(bytes).map(|message| decision(&message)).unwrap_or_default();
    let kind = message.as_object().and_then(|variant| variant.keys().next()).map(|kind| kind.to_lowercase());
    json!({ "kind": kind.unwrap_or_default(), "crc32": crc32fast::hash(message.to_string().as_bytes()) })
}

fn tidy(value: &impl Serialize, scale: Option<f64>) -> Value {
    fn visit(json: &mut Value, scale: Option<f64>) {
        match (&mut *json, scale) {
            (Value::Object(fields), _) => {
                fields.values_mut().for_each(|field| visit(field, scale));
                fields.retain(|_, field| !field.is_null());
            }
            (Value::Array(items), _) => items.iter_mut().for_each(|item| visit(item, scale)),
            (Value::Number(number), Some(scale)) if number.is_f64() => {
                // Adding zero turns minus zero into zero.
                *json = number.as_f64().map(|number| (number * scale).round() / scale + 0.0).into();
            }
            _ => {}
        }
    }
    let mut json = serde_json::to_value(value).unwrap_or_default();
    visit(&mut json, scale);
    json
}

/// The JSON Schema of values like `example`. It allows other fields besides.
pub(super) fn schema(example: &Value) -> Value {
    match example {
        Value::Object(fields) => {
            let properties: serde_json::Map<_, _> =
                fields.iter().map(|(key, field)| (key.clone(), schema(field))).collect();
            json!({ "type": "object", "properties": properties })
        }
        Value::Array(_) => json!({ "type": "array", "items": schema(&example[0]) }),
        Value::Number(_) => json!({ "type": "number" }),
        Value::Bool(_) => json!({ "type": "boolean" }),
        Value::String(_) | Value::Null => json!({ "type": "string" }),
    }
}
