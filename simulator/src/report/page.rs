//! Puts the report's data, the console's map and the report's own script into one HTML file.

use serde::Serialize;
use serde_json::Value;
use shoal_coordinator::console::{MAP_MODULES, THEME};

use super::ReportData;
use crate::summary::Summary;

const PAGE: &str = include_str!("web/report.html");
const STYLE: &str = include_str!("web/report.css");
const MODULES: [&str; 5] = [
    include_str!("web/story.js"),
    include_str!("web/channels.js"),
    include_str!("web/plots.js"),
    include_str!("web/tables.js"),
    include_str!("web/report.js"),
];
/// The limit on planned track points over all courses together: about 1.5 MB. Later courses are shown by their area or
/// route alone.
const MAX_PLANNED_POINTS: usize = 100_000;

#[derive(Serialize)]
struct Contents<'a> {
    format: u32,
    #[serde(flatten)]
    story: &'a ReportData,
    summary: Option<&'a Summary>,
    charts: Vec<Value>,
}

impl ReportData {
    /// `charts` are `{"time_s", "chart"}`, as in `plan.json`. Only a simulated run has a summary.
    pub(crate) fn page(&self, charts: Vec<Value>, summary: Option<&Summary>) -> String {
        let contents = Contents { format: 1, story: self, summary, charts: affordable(charts) };
        // With no `<` in it, nothing in a name or an event can end the script element.
        let data = serde_json::to_string(&contents).unwrap_or_default().replace('<', "\\u003c");
        let script: String = MAP_MODULES.iter().map(|(_, source)| *source).chain(MODULES).flat_map(unlinked).collect();
        let page = PAGE.replace("<!-- annex -->", &self.annex);
        format!(
            "{page}<style>\n{THEME}{STYLE}</style>\n<script id=\"story\" type=\"application/json\">{data}</script>\n\
             <script type=\"module\">\n{script}</script>\n</html>\n"
        )
    }
}

/// A module's lines without its imports, so that modules can be joined into one. Their top-level names must differ.
fn unlinked(module: &str) -> impl Iterator<Item = &str> {
    module.split_inclusive('\n').filter(|line| !line.starts_with("import "))
}

fn affordable(charts: Vec<Value>) -> Vec<Value> {
    let mut room = MAX_PLANNED_POINTS;
    let trim = |mut entry: Value| {
        if let Some(Value::Array(tracks)) = entry.pointer_mut("/chart/tracks") {
            tracks.retain(|track| {
                let left = room.checked_sub(track["points"].as_array().map_or(0, Vec::len));
                left.inspect(|&left| room = left).is_some()
            });
        }
        entry
    };
    charts.into_iter().map(trim).collect()
}
