//! A TOML file's text, kept so that whatever is found wrong later can be traced to its line.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use shoal_protocol::flaw::{Flaw, suggest};
use shoal_protocol::problem::Problem;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::readers;

/// A mission for 256 vehicles, each with a slot, takes 40 kB.
const MAX_BYTES: usize = 2 << 20;

#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    folder: PathBuf,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        let folder = path.parent().map(Path::to_path_buf).unwrap_or_default();
        Ok(Self { name: path.display().to_string(), text: readers::read_text(path)?, folder })
    }

    pub fn from_text(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), folder: PathBuf::new() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A file that this one names.
    pub fn beside(&self, file: &str) -> PathBuf {
        self.folder.join(file)
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        if self.text.len() > MAX_BYTES {
            let text = "the file is over 2 MB. Put a long route or outline in a file of its own, and name that here.";
            return Err(Problem::new(&self.name, None, text));
        }
        toml::from_str(&self.text).map_err(|error| {
            let line = error.span().map(|span| self.line_at(span.start));
            let written = line.and_then(|line| self.text.lines().nth(line - 1)).unwrap_or_default();
            Problem::new(&self.name, line, explain(error.message(), written))
        })
    }

    /// Places a flaw at its key's line or, where the key was left to its default, at the table that would hold it.
    pub fn locate(&self, flaw: Flaw) -> Problem {
        let root = DeTable::parse(&self.text).ok().map(|root| Spanned::new(0..0, DeValue::Table(root.into_inner())));
        let mut value = root.as_ref();
        let mut offset = 0;
        for part in flaw.key().split('.') {
            value = value.and_then(|value| match value.get_ref() {
                DeValue::Table(table) => table.get(part),
                DeValue::Array(array) => part.parse::<usize>().ok().and_then(|index| array.get(index)),
                _ => None,
            });
            offset = value.map_or(offset, |value| value.span().start);
        }
        Problem::new(&self.name, Some(self.line_at(offset)), flaw.message())
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

/// Puts the parser's complaint in the user's terms, with a remedy.
fn explain(complaint: &str, written: &str) -> String {
    let complaint = complaint.trim().replace('\n', "; ");
    let mut quoted = complaint.split('`').skip(1).step_by(2);
    if complaint.starts_with("unknown field") || complaint.starts_with("unknown variant") {
        let what = if complaint.starts_with("unknown field") { "key" } else { "value" };
        let wrong = quoted.next().unwrap_or_default();
        let choices: Vec<&str> = quoted.collect();
        return format!("unknown {what} `{wrong}`. {}", suggest(wrong, &choices));
    }
    if complaint.starts_with("missing field") {
        return format!("`{}` is missing. Add it (`shoal init` writes an example).", quoted.next().unwrap_or_default());
    }
    let written: String = written.trim().chars().take(80).collect();
    let complaint = complaint.replace("f64", "a number").replace("u32", "a whole number, 0 or more");
    if complaint.starts_with("invalid type") || complaint.starts_with("invalid value") {
        return format!("{complaint}. Correct `{written}`.");
    }
    format!("{complaint}. Correct `{written}`: text goes in straight quotes, and numbers take a decimal point.")
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "a = 1\n[deck]\nslots = [\n  { depth_m = 1 },\n  { depth_m = 2 },\n]\n";

    #[test]
    fn a_flaw_in_a_list_is_placed_at_its_element() {
        let problem = Source::from_text("m.toml", TEXT).locate(Flaw::new("deck.slots.1.depth_m", "too deep."));
        assert_eq!(problem.to_string(), "m.toml:5: too deep.");
    }

    #[test]
    fn a_flaw_in_a_default_is_placed_at_its_table() {
        assert_eq!(Source::from_text("m.toml", TEXT).locate(Flaw::new("deck.absent", "")).line, Some(2));
    }
}
