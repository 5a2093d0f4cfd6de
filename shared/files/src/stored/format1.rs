//! Reads format 1, which was bincode and so named no field, into a tree of named values.
//!
//! Its layout is frozen in `format1.txt`, so that today's types are free to change. A line there defines a `struct`
//! (`field:type ...`), a `tuple` (`type ...`) or an `enum` (`variant` or `variant:type ...`), and an indented line
//! continues the one before. Before a type, `?` is an option, `*` a list, and `3#` an array of three.

use std::collections::HashMap;
use std::sync::LazyLock;

use ciborium::Value;

/// Each definition's kind and members, by its name.
static LAYOUT: LazyLock<HashMap<&str, (&str, Vec<&str>)>> = LazyLock::new(|| {
    let mut definitions: Vec<Vec<&str>> = Vec::new();
    for line in include_str!("format1.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match definitions.last_mut() {
            Some(words) if line.starts_with(' ') => words.extend(line.split_whitespace()),
            _ => definitions.push(line.split_whitespace().collect()),
        }
    }
    definitions.into_iter().map(|words| (words[1], (words[0], words[2..].to_vec()))).collect()
});

/// `bytes` are what follows the version byte. `root` names their type in the layout.
pub(super) fn read(root: &str, mut bytes: &[u8]) -> Result<Value, String> {
    let value = read_type(root, &mut bytes)?;
    if bytes.is_empty() { Ok(value) } else { Err("bytes follow its end".to_owned()) }
}

fn read_type(name: &str, input: &mut &[u8]) -> Result<Value, String> {
    if let Some(inner) = name.strip_prefix('?') {
        return if read_flag(input)? { read_type(inner, input) } else { Ok(Value::Null) };
    }
    if let Some(item) = name.strip_prefix('*') {
        return read_list(read_length(input)?, item, input);
    }
    if let Some((count, item)) = name.split_once('#') {
        return read_list(count.parse().unwrap_or(0), item, input);
    }
    Ok(match name {
        "bool" => read_flag(input)?.into(),
        "u8" => u8::from_le_bytes(take(input)?).into(),
        "u16" => u16::from_le_bytes(take(input)?).into(),
        "u32" => u32::from_le_bytes(take(input)?).into(),
        "u64" => u64::from_le_bytes(take(input)?).into(),
        "i64" => i64::from_le_bytes(take(input)?).into(),
        "f64" => f64::from_le_bytes(take(input)?).into(),
        "bytes" => read_bytes(input)?.into(),
        "str" => std::str::from_utf8(read_bytes(input)?).map_err(|error| error.to_string())?.into(),
        _ => read_defined(name, input)?,
    })
}

fn read_defined(name: &str, input: &mut &[u8]) -> Result<Value, String> {
    let (kind, members) = LAYOUT.get(name).ok_or_else(|| format!("format 1 had no {name}"))?;
    let named = |member: &str, input: &mut &[u8]| -> Result<(Value, Value), String> {
        let (key, inner) = member.split_once(':').unwrap_or_default();
        Ok((key.into(), read_type(inner, input)?))
    };
    match *kind {
        "struct" => members.iter().map(|field| named(field, input)).collect::<Result<_, _>>().map(Value::Map),
        "tuple" => members.iter().map(|inner| read_type(inner, input)).collect::<Result<_, _>>().map(Value::Array),
        _ => match members.get(u32::from_le_bytes(take(input)?) as usize) {
            Some(variant) if variant.contains(':') => Ok(Value::Map(vec![named(variant, input)?])),
            Some(variant) => Ok((*variant).into()),
            None => Err(format!("it holds an unknown kind of {name}")),
        },
    }
}

fn read_list(count: usize, item: &str, input: &mut &[u8]) -> Result<Value, String> {
    (0..count).map(|_| read_type(item, input)).collect::<Result<_, _>>().map(Value::Array)
}

fn read_bytes<'a>(input: &mut &'a [u8]) -> Result<&'a [u8], String> {
    let length = read_length(input)?;
    input.split_off(..length).ok_or_else(cut_short)
}

/// Every item takes at least a byte, which bounds what a damaged length can ask for.
fn read_length(input: &mut &[u8]) -> Result<usize, String> {
    let length = u64::from_le_bytes(take(input)?);
    usize::try_from(length).ok().filter(|length| *length <= input.len()).ok_or_else(cut_short)
}

fn read_flag(input: &mut &[u8]) -> Result<bool, String> {
    match take(input)? {
        [byte @ (0 | 1)] => Ok(byte == 1),
        [byte] => Err(format!("{byte} stands for a yes or no")),
    }
}

fn take<const N: usize>(input: &mut &[u8]) -> Result<[u8; N], String> {
    let (bytes, rest) = input.split_first_chunk().ok_or_else(cut_short)?;
    *input = rest;
    Ok(*bytes)
}

fn cut_short() -> String {
    "it is cut short".to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_in_the_layout_is_defined() {
        let plain = ["bool", "u8", "u16", "u32", "u64", "i64", "f64", "bytes", "str"];
        for (kind, members) in LAYOUT.values() {
            for member in members.iter().filter(|member| *kind != "enum" || member.contains(':')) {
                let name = member.rsplit([':', '?', '*', '#']).next().unwrap();
                assert!(plain.contains(&name) || LAYOUT.contains_key(name), "{member}");
            }
        }
    }

    #[test]
    fn a_variant_is_named_by_its_index_and_a_length_that_promises_terabytes_is_refused() {
        assert_eq!(read("Keeping", &[3, 0, 0, 0, 7]), Ok(Value::Map(vec![("On".into(), 7.into())])));
        assert_eq!(read("*f64", &(1u64 << 42).to_le_bytes()), Err(cut_short()));
    }
}
