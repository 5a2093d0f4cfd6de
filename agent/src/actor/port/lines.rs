//! What the payload port tells its programs of the vehicle.

use serde_json::{Value, json};
use shoal_files::log::json::rounded;
use shoal_files::payload::FORMAT;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::Mission;
use shoal_protocol::time::Time;

use crate::io::Belief;

/// As it goes on the wire.
pub(super) fn written(mut line: Value) -> String {
    line["format"] = FORMAT.into();
    format!("{line}\n")
}

/// `known` is `None` until the vehicle has been briefed and has a position.
pub(super) fn state(now: Time, known: Option<(&Mission, &Belief)>) -> Value {
    let position = known.map(|(mission, belief)| {
        let LatLon { lat, lon } = LatLon::from_plane(belief.position, mission.site.origin);
        let metres = json!({
            "north_m": belief.position.x,
            "east_m": belief.position.y,
            "depth_m": belief.depth_m,
            "radius95_m": belief.radius95_m,
            "heading_deg": belief.heading.to_degrees().rem_euclid(360.0),
            "speed_mps": belief.velocity.norm(),
        });
        let mut position = rounded(&metres, 2);
        (position["lat"], position["lon"]) = (rounded(&lat, 8), rounded(&lon, 8));
        position
    });
    // Of a step that the operator has added, a vehicle knows only the number.
    let step = known.and_then(|(mission, belief)| {
        belief.step.map(|id| {
            mission.steps.get(id.index()).map_or(format!("step {}", id.index() + 1), |step| step.name.clone())
        })
    });
    let (phase, line) = (known.map(|(_, belief)| belief.phase), known.and_then(|(_, belief)| belief.line));
    json!({ "time_s": rounded(&now, 3), "position": position, "phase": phase, "step": step, "line": line, "on_line": line.is_some() })
}

/// The end of one survey line and the start of the next, as far as there are any.
pub(super) fn line_events(now: Time, before: Option<u32>, after: Option<u32>) -> impl Iterator<Item = Value> {
    let events = [("line_end", before), ("line_start", after)].into_iter().filter(move |_| before != after);
    events.filter_map(move |(event, line)| Some(json!({ "time_s": rounded(&now, 3), "event": event, "line": line? })))
}
