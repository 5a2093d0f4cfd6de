//! What MAVLink mission items mean, whether they come from a plan or a waypoint list.

use super::height::{self, Height, Point};
use crate::readers::contents::{Fence, Findings, Place, within_limit};

pub(super) const WAYPOINT: u32 = 16;
const LOITERS: [u32; 4] = [17, 18, 19, 31];
const SPLINE_WAYPOINT: u32 = 82;
const VERTEX_KEEP_IN: u32 = 5001;
const VERTEX_KEEP_OUT: u32 = 5002;
const CIRCLE_KEEP_IN: u32 = 5003;
const CIRCLE_KEEP_OUT: u32 = 5004;
/// If home's altitude is further than this from sea level, the water's surface is taken not to be at sea level.
const TIDE_M: f64 = 2.0;

/// One mission item. A parameter that is not set is NaN.
pub(super) struct Item {
    pub(super) command: u32,
    pub(super) frame: u32,
    pub(super) params: [f64; 7],
}

/// Gathers items into one route and any fences.
#[derive(Default)]
pub(super) struct Mission {
    pub(super) is_aircraft: bool,
    /// Above mean sea level.
    pub(super) home_altitude_m: f64,
    route: Vec<Point>,
    vertices: Option<Vertices>,
}

/// Consecutive fence vertices that have the same command and the same vertex count.
struct Vertices {
    command: u32,
    count: usize,
    places: Vec<Place>,
}

/// Converts a command or frame number to an integer, refusing one that is fractional or negative.
pub(super) fn code(number: f64) -> Result<u32, String> {
    let code = number as u32;
    if f64::from(code) == number { Ok(code) } else { Err(format!("{number:?} should be a whole number, 0 or more.")) }
}

impl Mission {
    pub(super) fn add(&mut self, item: &Item, found: &mut Findings) -> Result<(), String> {
        let (command, [first, .., x, y, _]) = (item.command, item.params);
        let goes_somewhere = command == WAYPOINT || command == SPLINE_WAYPOINT || LOITERS.contains(&command);
        if self.vertices.as_ref().is_some_and(|run| (run.command, run.count as f64) != (command, first)) {
            self.close_fences(found)?;
        }
        match command {
            VERTEX_KEEP_IN | VERTEX_KEEP_OUT => {
                let (place, count) = (self.point(item)?.0, code(first)? as usize);
                let run = self.vertices.get_or_insert(Vertices { command, count, places: Vec::new() });
                run.places.push(place);
                within_limit(run.places.len())?;
            }
            CIRCLE_KEEP_IN | CIRCLE_KEEP_OUT => {
                found.add_fence(Fence::circle(command == CIRCLE_KEEP_OUT, self.point(item)?.0, first)?)?;
            }
            _ if !goes_somewhere => found.warn(format!("{} is not carried out, and was left out.", describe(command))),
            _ if !is_local(item.frame) && ((x, y) == (0.0, 0.0) || x.is_nan() && y.is_nan()) => {
                found.warn(format!("{} with no position of its own was left out.", describe(command)));
            }
            _ => {
                if command != WAYPOINT {
                    found.warn(format!("{} was read as a plain waypoint.", describe(command)));
                } else if first > 0.0 {
                    found.warn("The time to hold at a waypoint is not used.");
                }
                if is_local(item.frame) {
                    found.warn("Waypoints in the autopilot's local frame were read as metres from the site's origin.");
                }
                self.route.push(self.point(item)?);
                within_limit(self.route.len())?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self, found: &mut Findings) -> Result<(), String> {
        self.close_fences(found)?;
        height::add_route(&self.route, found)
    }

    fn point(&self, item: &Item) -> Result<Point, String> {
        let [.., x, y, z] = item.params;
        // The numbers are `MAV_FRAME` values.
        let (place, height) = match item.frame {
            0 | 5 if self.home_altitude_m.abs() > TIDE_M && z != 0.0 => {
                (Place::earth(x, y)?, Height::Unusable(z, "from sea level, with home not at sea level"))
            }
            0 | 5 => (Place::earth(x, y)?, Height::AboveSeaLevel(z)),
            3 | 6 => (Place::earth(x, y)?, Height::AboveSurface(z)),
            10 | 11 => (Place::earth(x, y)?, Height::Unusable(z, "above the terrain or seabed")),
            2 => (Place::earth(x, y)?, Height::None),
            1 => (Place::local(x, y)?, Height::AboveSurface(-z)),
            4 => (Place::local(y, x)?, Height::AboveSurface(z)),
            frame => {
                return Err(format!("frame {frame} is not fixed to the Earth. Use frame 3, relative to home."));
            }
        };
        Ok(match () {
            _ if z.is_nan() => (place, Height::None),
            _ if self.is_aircraft => (place, Height::Unusable(z, "of an aircraft")),
            _ => (place, height),
        })
    }

    fn close_fences(&mut self, found: &mut Findings) -> Result<(), String> {
        let Some(Vertices { command, count, places }) = self.vertices.take() else { return Ok(()) };
        let present = places.len();
        if present < count || count == 0 {
            found.warn(format!("A fence says that it has {count} vertices, but has {present}. Check its outline."));
        } else if present % count != 0 {
            return Err(format!("{present} fence vertices do not make polygons of {count} each. Correct the counts."));
        }
        let keep_out = command == VERTEX_KEEP_OUT;
        (places.chunks(if count == 0 { present } else { count }))
            .try_for_each(|outline| found.add_fence(Fence { keep_out, outline: outline.to_vec() }))
    }
}

fn is_local(frame: u32) -> bool {
    matches!(frame, 1 | 4)
}

fn describe(command: u32) -> String {
    let name = match command {
        WAYPOINT => "waypoint",
        17..=19 | 31 => "loiter",
        20 => "return to launch",
        21 | 85 => "land",
        22 | 84 => "takeoff",
        SPLINE_WAYPOINT => "spline waypoint",
        93 | 112 => "delay",
        115 => "turn to a heading",
        177 => "jump to an item",
        178 => "change speed",
        179 => "set home",
        181..=184 => "relay or servo",
        195..=197 | 201 => "region of interest",
        200 | 202..=206 | 530 | 1000 | 1001 | 2000 | 2001 | 2500 | 2501 => "camera or gimbal",
        5000 => "fence return point",
        5100 => "rally point",
        _ => "unknown",
    };
    format!("Command {command} ({name})")
}
