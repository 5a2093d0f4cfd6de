//! Parses JSON, and walks it so that every error names the path to its value.

use serde_json::{Deserializer, Value};
use shoal_protocol::problem::Problem;

use super::text::{line_at, quoted};
use super::{NESTING_MAX, fault, nested_too_deep};

/// Each value takes up to 100 bytes once parsed. A million points with heights are three million values.
const VALUES_MAX: usize = 3_000_000;

/// Several values in a row, as in newline-delimited GeoJSON, become a list.
pub(super) fn parse(text: &str) -> Result<Value, Problem> {
    check_limits(text)?;
    let values: Result<Vec<Value>, _> = Deserializer::from_str(text).into_iter().collect();
    let mut values = values.map_err(|error| fault(error.line(), format!("this is not valid JSON: {error}.")))?;
    Ok(if values.len() == 1 { values.remove(0) } else { Value::Array(values) })
}

fn check_limits(text: &str) -> Result<(), Problem> {
    let (mut depth, mut values, mut in_string, mut is_escaped) = (0_usize, 0, false, false);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            b',' if !in_string => values += 1,
            _ => {}
        }
        if values > VALUES_MAX {
            let message = format!("the file is over the limit of {VALUES_MAX} values. Keep only the part you need.");
            return Err(fault(line_at(text, at), message));
        }
        if depth > NESTING_MAX {
            return Err(nested_too_deep(line_at(text, at)));
        }
    }
    Ok(())
}

/// A JSON value and its path from the root, for error messages.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub(super) value: &'a Value,
    from: Option<(&'a Part<'a>, Step<'a>)>,
}

#[derive(Clone, Copy)]
enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

impl<'a> Part<'a> {
    pub(super) fn root(value: &'a Value) -> Self {
        Self { value, from: None }
    }

    /// The member, unless it is absent or null.
    pub(super) fn get(&'a self, key: &'a str) -> Option<Self> {
        let value = self.value.get(key).filter(|value| !value.is_null())?;
        Some(Self { value, from: Some((self, Step::Key(key))) })
    }

    pub(super) fn need(&'a self, key: &'a str) -> Result<Self, Problem> {
        self.get(key).ok_or_else(|| self.fault(format!("\"{key}\" is missing. Add it, or export the file again.")))
    }

    pub(super) fn items(&'a self) -> Result<impl Iterator<Item = Self>, Problem> {
        let list = self.value.as_array().ok_or_else(|| self.is_not("a list"))?;
        Ok(list.iter().enumerate().map(|(index, value)| Self { value, from: Some((self, Step::Index(index))) }))
    }

    /// Visits each item of the list under `key`, if there is one.
    pub(super) fn each(&self, key: &str, mut visit: impl FnMut(&Part) -> Result<(), Problem>) -> Result<(), Problem> {
        self.get(key).map_or(Ok(()), |list| list.items()?.try_for_each(|item| visit(&item)))
    }

    /// A finite number, which may be in quotes.
    pub(super) fn number(&self) -> Result<f64, Problem> {
        let number = self.value.as_f64().or_else(|| self.value.as_str()?.trim().parse().ok());
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| self.is_not("a number"))
    }

    /// Reads two numbers, and an optional third, from the start of a list.
    pub(super) fn coordinates(&self) -> Result<(f64, f64, Option<f64>), Problem> {
        let mut items = self.items()?;
        let (Some(first), Some(second)) = (items.next(), items.next()) else {
            return Err(self.is_not("a pair of numbers"));
        };
        let third = items.next().filter(|third| !third.value.is_null());
        Ok((first.number()?, second.number()?, third.map(|third| third.number()).transpose()?))
    }

    pub(super) fn text(&self) -> Result<&'a str, Problem> {
        self.value.as_str().map(str::trim).ok_or_else(|| self.is_not("a name in quotes"))
    }

    pub(super) fn is_not(&self, wanted: &str) -> Problem {
        self.fault(format!("{} is not {wanted}. Make it one.", quoted(&self.value.to_string().replace('"', ""))))
    }

    pub(super) fn fault(&self, message: impl Into<String>) -> Problem {
        match self.path().trim_start_matches('.') {
            "" => fault(None, message),
            path => fault(None, format!("{path}: {}", message.into())),
        }
    }

    fn path(&self) -> String {
        match self.from {
            None => String::new(),
            Some((parent, Step::Key(key))) => format!("{}.{key}", parent.path()),
            Some((parent, Step::Index(index))) => format!("{}[{index}]", parent.path()),
        }
    }
}
