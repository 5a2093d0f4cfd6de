//! Reads a vehicle's model, a built-in one by its name or a user's own file, and writes one.

use std::path::Path;

use shoal_protocol::flaw::{Flaw, suggest};
use shoal_protocol::model::Model;
use shoal_protocol::problem::Problem;

use crate::source::Source;

const BUILT_IN: [(&str, &str); 8] = [
    ("x300", include_str!("../../models/x300.toml")),
    ("usv", include_str!("../../models/usv.toml")),
    ("blueboat", include_str!("../../models/blueboat.toml")),
    ("torpedo", include_str!("../../models/torpedo.toml")),
    ("bluerov", include_str!("../../models/bluerov.toml")),
    ("glider", include_str!("../../models/glider.toml")),
    ("float", include_str!("../../models/float.toml")),
    ("profiler", include_str!("../../models/profiler.toml")),
];

pub fn built_in(name: &str) -> Option<Model> {
    let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
    read(&Source::from_text(name, text)).ok()
}

/// A file whose name ends in `.toml`, or else a built-in model.
pub fn load(name: &Path) -> Result<Model, Problem> {
    let text = name.to_string_lossy();
    match text.ends_with(".toml") {
        true => read(&Source::open(name)?),
        false => built_in(&text).ok_or_else(|| Problem::new(name.display(), None, unknown(&text))),
    }
}

/// Says that there is no such built-in model, with the remedy.
pub(crate) fn unknown(name: &str) -> String {
    let advice = suggest(name, &BUILT_IN.map(|(name, _)| name));
    format!("there is no model `{name}`. {advice} Or name a model file that ends in .toml.")
}

/// As a model file, with every number to four figures.
pub fn write(model: &Model) -> Result<String, Flaw> {
    fn round(value: &mut toml::Value) {
        match value {
            toml::Value::Float(number) => *number = format!("{number:.3e}").parse().unwrap_or(*number),
            toml::Value::Array(values) => values.iter_mut().for_each(round),
            toml::Value::Table(table) => table.iter_mut().for_each(|(_, value)| round(value)),
            _ => {}
        }
    }
    model.check()?;
    let unwritable = |error: toml::ser::Error| Flaw::new("", format!("{error}."));
    let mut value = toml::Value::try_from(model).map_err(unwritable)?;
    round(&mut value);
    toml::to_string(&value).map_err(unwritable)
}

pub(crate) fn read(source: &Source) -> Result<Model, Problem> {
    let model: Model = source.parse()?;
    model.check().map_err(|flaw| source.locate(flaw))?;
    Ok(model)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_model_reads() {
        for (name, text) in BUILT_IN {
            assert_eq!(read(&Source::from_text(name, text)).map(|model| model.name), Ok(name.to_owned()));
        }
    }

    #[test]
    fn a_top_speed_beyond_the_thrusters_is_refused_at_its_line() {
        let text = BUILT_IN[0].1.replace("top_speed_mps = 2.0", "top_speed_mps = 4.0");
        let line = text.lines().position(|line| line.starts_with("top_speed_mps")).map(|index| index + 1);
        assert_eq!(read(&Source::from_text("mine.toml", &text)).unwrap_err().line, line);
    }
}
