//! Missions and models for this crate's tests. `shoal-files` reads them into its own copy of this crate's types, so they
//! cross over as JSON.

use shoal_files::source::Source;

use crate::mission::Mission;
use crate::model::Model;

pub(crate) fn mission(text: &str) -> Mission {
    let mission = shoal_files::mission::read(&Source::from_text("test.toml", text)).unwrap();
    serde_json::from_value(serde_json::json!(mission)).unwrap()
}

pub(crate) fn model(name: &str) -> Model {
    serde_json::from_value(serde_json::json!(shoal_files::models::built_in(name))).unwrap()
}
