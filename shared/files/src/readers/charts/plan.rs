//! QGroundControl's `.plan`: the mission, its surveys and its fences.

use serde_json::Value;
use shoal_protocol::problem::Problem;

use super::mavlink::{Item, Mission, WAYPOINT, code};
use crate::readers::contents::{Fence, Findings, Place};
use crate::readers::json::Part;
use crate::readers::text::quoted;

/// The MAV_TYPEs that fly.
const AIRCRAFT: [u32; 21] = [1, 2, 3, 4, 7, 8, 9, 13, 14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 29, 35, 43];

pub(in crate::readers) fn read(plan: &Part, found: &mut Findings) -> Result<(), Problem> {
    // The older .mission file is the plan's mission object alone.
    read_mission(&plan.get("mission").unwrap_or(*plan), found)?;
    if let Some(fences) = plan.get("geoFence") {
        read_fences(&fences, found)?;
    }
    if plan.value["rallyPoints"]["points"].as_array().is_some_and(|points| !points.is_empty()) {
        found.warn("The rally points were left out.");
    }
    Ok(())
}

fn read_mission(part: &Part, found: &mut Findings) -> Result<(), Problem> {
    let mut mission = Mission::default();
    if let Some(kind) = part.get("vehicleType") {
        mission.is_aircraft = AIRCRAFT.contains(&code(kind.number()?).map_err(|message| kind.fault(message))?);
    }
    // The older .mission file has an item here, not a list.
    if let Some(home) = part.get("plannedHomePosition").filter(|home| !home.value[2].is_null()) {
        mission.home_altitude_m = home.coordinates()?.2.unwrap_or_default();
    }
    part.each("items", |item| match item.get("complexItemType") {
        Some(kind) => read_pattern(kind.text()?, item, &mut mission, found),
        None => read_item(item, &mut mission, found),
    })?;
    mission.finish(found).map_err(|message| part.fault(message))
}

/// Reads a complex item. A survey's polygon becomes an area. The transects of a survey or a corridor scan are added to
/// the route.
fn read_pattern(kind: &str, pattern: &Part, mission: &mut Mission, found: &mut Findings) -> Result<(), Problem> {
    let is_survey = kind.eq_ignore_ascii_case("survey");
    if is_survey {
        let polygon = pattern.need("polygon")?;
        found.add_area(places(&polygon)?).map_err(|message| polygon.fault(message))?;
    }
    match pattern.get("TransectStyleComplexItem").filter(|lines| !lines.value["Items"][0].is_null()) {
        Some(lines) => return lines.each("Items", |item| read_item(item, mission, found)),
        None if is_survey => found.warn("A survey was saved without its lines. Only its area was read."),
        None if kind == "CorridorScan" => {
            found.warn("A corridor was saved without its lines. Its centre line was read, with no depth.");
            return pattern.each("polyline", |point| {
                let (lat, lon, _) = point.coordinates()?;
                let item = Item { command: WAYPOINT, frame: 3, params: [0.0, 0.0, 0.0, 0.0, lat, lon, f64::NAN] };
                mission.add(&item, found).map_err(|message| point.fault(message))
            });
        }
        None => found.warn(format!("The pattern {} is not carried out, and was left out.", quoted(kind))),
    }
    Ok(())
}

fn read_item(part: &Part, mission: &mut Mission, found: &mut Findings) -> Result<(), Problem> {
    let mut numbers = Vec::new();
    let mut push = |number: &Part| {
        numbers.push(if number.value.is_null() { f64::NAN } else { number.number()? });
        Ok(())
    };
    // Older versions keep the first four parameters and the position apart.
    ["param1", "param2", "param3", "param4"].iter().filter_map(|key| part.get(key)).try_for_each(|n| push(&n))?;
    part.each("params", &mut push)?;
    part.each("coordinate", &mut push)?;
    let params = numbers.first_chunk().ok_or_else(|| part.fault("an item needs 7 \"params\". Save the plan again."))?;

    let whole = |key| code(part.need(key)?.number()?).map_err(|message| part.fault(format!("{key} {message}")));
    let item = Item { command: whole("command")?, frame: whole("frame")?, params: *params };
    mission.add(&item, found).map_err(|message| part.fault(message))
}

fn read_fences(fences: &Part, found: &mut Findings) -> Result<(), Problem> {
    let mut add = |part: &Part, fence: Result<Fence, String>| {
        fence.and_then(|fence| found.add_fence(fence)).map_err(|message| part.fault(message))
    };
    // Version 1 has one polygon, to stay in.
    if let Some(polygon) = fences.get("polygon").filter(|polygon| !polygon.value[0].is_null()) {
        add(&polygon, Ok(Fence { keep_out: false, outline: places(&polygon)? }))?;
    }
    fences.each("polygons", |part| {
        add(part, Ok(Fence { keep_out: keeps_out(part)?, outline: places(&part.need("polygon")?)? }))
    })?;
    fences.each("circles", |part| {
        let circle = part.need("circle")?;
        add(part, Fence::circle(keeps_out(part)?, place(&circle.need("center")?)?, circle.need("radius")?.number()?))
    })?;
    if fences.get("breachReturn").is_some() {
        found.warn("The fence's return point was left out.");
    }
    Ok(())
}

fn keeps_out(fence: &Part) -> Result<bool, Problem> {
    let inclusion = fence.need("inclusion")?;
    match inclusion.value {
        Value::Bool(keeps_in) => Ok(!keeps_in),
        _ => Err(inclusion.is_not("a plain true or false")),
    }
}

fn places(list: &Part) -> Result<Vec<Place>, Problem> {
    list.items()?.map(|point| place(&point)).collect()
}

fn place(point: &Part) -> Result<Place, Problem> {
    let (lat, lon, _) = point.coordinates()?;
    Place::earth(lat, lon).map_err(|message| point.fault(message))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::readers::format::parse;

    fn waypoint(lat: f64, z: f64) -> Value {
        json!({"type": "SimpleItem", "command": 16, "frame": 3, "params": [0, 0, 0, null, lat, 5, z]})
    }

    fn plan(vehicle_type: f64, items: Value) -> String {
        json!({"fileType": "Plan", "mission": {"vehicleType": vehicle_type, "items": items}}).to_string()
    }

    #[test]
    fn patterns_give_their_lines_in_the_order_of_the_mission() {
        let items = json!([
            {"command": 16, "frame": 3, "params": [0, 0, 0, 0], "coordinate": [60.0, 5, -1]},
            {"complexItemType": "survey", "polygon": [[60, 5], [61, 5], [61, 6]],
             "TransectStyleComplexItem": {"Items": [waypoint(60.1, -2.0), waypoint(60.2, -2.0)]}},
            {"complexItemType": "StructureScan", "polygon": [[1, 1], [2, 1], [2, 2]]},
            {"complexItemType": "CorridorScan", "polyline": [[60.3, 5]]},
        ]);
        let read = parse(&plan(12.0, items), "").unwrap();
        let route = [(60.0, 5.0, Some(1.0)), (60.1, 5.0, Some(2.0)), (60.2, 5.0, Some(2.0)), (60.3, 5.0, None)];
        assert_eq!(read.route(0), route);
        assert_eq!((read.areas.len(), read.area(0)), (1, vec![(60.0, 5.0), (61.0, 5.0), (61.0, 6.0)]));
        assert!(read.warns_of("StructureScan") && read.warns_of("centre line"));
    }

    #[test]
    fn an_aircraft_below_its_hilltop_is_not_under_water() {
        let read = parse(&plan(2.0, json!([waypoint(60.0, -20.0)])), "").unwrap();
        assert!(read.route(0) == [(60.0, 5.0, None)] && read.warns_of("aircraft"));
    }

    #[test]
    fn fences_keep_their_side() {
        let fences = json!({"fileType": "Plan", "geoFence": {
            "polygons": [{"inclusion": true, "polygon": [[60, 5], [61, 5], [61, 6]]}],
            "circles": [{"inclusion": false, "circle": {"center": [0, 0], "radius": 110.574}}],
        }});
        let read = parse(&fences.to_string(), "").unwrap();
        assert_eq!(read.fences.iter().map(|fence| fence.keep_out).collect::<Vec<_>>(), [false, true]);
        // At the equator 110.574 m is 0.001° of latitude, and the corner is 1 / cos 5° further out.
        assert!((read.fences[1].outline[0].pair().0 - 0.001_003_82).abs() < 1e-8);
    }

    #[test]
    fn an_error_names_the_item() {
        let problem = parse(&plan(12.0, json!([waypoint(60.0, 0.0), waypoint(95.0, 0.0)])), "").unwrap_err();
        assert!(problem.message.starts_with("mission.items[1]: latitude 95"), "{problem}");
    }
}
