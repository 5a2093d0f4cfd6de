//! The rules for names, speeds, areas and routes, whether a file gives them or the operator does.

use super::{MAX_DISTANCE_M, Mission, VehicleId};
use crate::flaw::{Flaw, within};
use crate::outline;
use crate::plane::Vec2;

/// In one outline or route.
const MAX_POINTS: usize = 20_000;
/// How far from the leader an order can put a slot.
pub(crate) const MAX_OFFSET_M: f64 = 2600.0;
/// Shallower than this, a diver keeps breaking the surface.
pub const MIN_DIVE_M: f64 = 1.5;
/// Names that already mean something else in commands, faults and logs.
const RESERVED_NAMES: [&str; 8] = ["all", "ship", "coordinator", "world", "leader", "beacon", "diver", "spare"];

/// `what` is the kind of thing that it names.
pub fn check_name(what: &str, name: &str, is_taken: impl Fn(&str) -> bool) -> Result<(), String> {
    let plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    let why = if !plain || name.len() > 32 || !name.starts_with(char::is_alphanumeric) {
        "it goes into commands, files and their names. Use up to 32 letters, digits, - and _, starting with a letter"
    } else if what != "step" && RESERVED_NAMES.contains(&name.to_lowercase().as_str()) {
        "that word has a meaning of its own. Choose another name"
    } else if is_taken(name) {
        "another has that name. Rename one"
    } else {
        return Ok(());
    };
    Err(format!("a {what} cannot be called {name:?}: {why}."))
}

/// Each of these steps waits for the next, and the last for the first.
pub fn describe_cycle<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.collect();
    let shown = names.iter().take(12).chain(names.first()).copied().collect::<Vec<_>>().join(" waits for ");
    format!("{shown}, so none could begin. Change an `after`: without one, a step waits for its team's earlier steps.")
}

pub fn check_speed(mission: &Mission, members: &[VehicleId], speed_mps: f64) -> Result<(), Flaw> {
    let (key, current) = ("mission.speed_mps", mission.site.current_mps);
    within(key, speed_mps, 0.1, 10.0)?;
    for model in members.iter().map(|&id| mission.model_of(id)) {
        let (name, top, steerage) = (&model.name, model.top_speed_mps, model.steerage_mps);
        if top - current < steerage + current + 0.1 {
            let text = format!("{name} cannot keep a formation in {current} m/s of current. Wait for slacker water.");
            return Err(Flaw::new("site.current_mps", text));
        }
        if speed_mps > top - current + 1e-9 {
            let text = format!(
                "speed_mps = {speed_mps}, but {name} does {top:.1} at most. Lower it to {:.1} or less to leave room for \
                 the current.",
                ((top - current) * 10.0 + 1e-6).floor() / 10.0
            );
            return Err(Flaw::new(key, text));
        }
        if !model.can_stop() && speed_mps < steerage + current - 1e-9 {
            let text = format!(
                "speed_mps = {speed_mps}, but {name} cannot steer under {steerage}. Raise it to {:.1} or more to leave \
                 room for the current.",
                ((steerage + current) * 10.0 - 1e-6).ceil() / 10.0
            );
            return Err(Flaw::new(key, text));
        }
    }
    Ok(())
}

pub fn check_area(key: &str, corners: &[Vec2]) -> Result<(), Flaw> {
    check_points(key, corners, 3)?;
    if let Some((a, b)) = outline::crossing(corners) {
        let text = format!(
            "the outline crosses itself: the side from corner {} meets the side from corner {}. List the corners in \
             order round the edge.",
            a + 1,
            b + 1
        );
        return Err(Flaw::new(key, text));
    }
    if outline::area_m2(corners) < 1.0 {
        return Err(Flaw::new(
            key,
            "the outline encloses less than 1 m². Pairs are metres; degrees go in { lat, lon }.",
        ));
    }
    Ok(())
}

pub fn check_route(key: &str, points: &[Vec2]) -> Result<(), Flaw> {
    check_points(key, points, 2)?;
    if points.windows(2).map(|leg| (leg[1] - leg[0]).norm()).sum::<f64>() < 5.0 {
        return Err(Flaw::new(key, "the route is under 5 m long. Pairs are metres; degrees go in { lat, lon }."));
    }
    Ok(())
}

fn check_points(key: &str, points: &[Vec2], least: usize) -> Result<(), Flaw> {
    if !(least..=MAX_POINTS).contains(&points.len()) {
        let text = format!("there are {} different points. Give {least} to {MAX_POINTS}.", points.len());
        return Err(Flaw::new(key, text));
    }
    points.iter().try_for_each(|point| within(key, point.norm(), 0.0, MAX_DISTANCE_M))
}
