//! Reads a vehicle's model: a built-in one by its name, or a user's own file.

use shoal_protocol::model::Model;
use shoal_protocol::problem::Problem;

use crate::source::Source;

const BUILT_IN: [(&str, &str); 7] = [
    ("x300", include_str!("../../models/x300.toml")),
    ("usv", include_str!("../../models/usv.toml")),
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

pub(crate) fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|(name, _)| *name)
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
