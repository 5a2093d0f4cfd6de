//! Decides which of a file's heights are depths. The rest are named in a warning.

use crate::readers::contents::{Findings, Place, Waypoint};

/// A point's third coordinate, in metres, by what it is measured from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Height {
    None,
    /// The file calls it a depth.
    Depth(f64),
    /// Up from the water's surface.
    AboveSurface(f64),
    /// Up from a datum near the sea's surface, which may be a chart's or a GPS receiver's.
    AboveSeaLevel(f64),
    /// A height that cannot be converted to a depth. The text completes the warning "Altitudes ... are not used".
    Unusable(f64, &'static str),
}

pub(super) type Point = (Place, Height);

/// Adds the points as a route, with a depth for each one that is under water.
pub(super) fn add_route(points: &[Point], found: &mut Findings) -> Result<(), String> {
    // Heights on both sides of sea level are terrain or a receiver's noise.
    let rises_above_sea = points.iter().any(|(_, height)| matches!(*height, Height::AboveSeaLevel(up) if up > 0.0));
    let below = |height: Height| match height {
        Height::Depth(depth_m) => Some(depth_m),
        Height::AboveSurface(up) if up < 0.0 => Some(-up),
        Height::AboveSeaLevel(up) if up < 0.0 && !rises_above_sea => Some(-up),
        _ => None,
    };
    // Programs write 0 when they have no height, so 0 means the surface only on a route that has a submerged point.
    let dives = points.iter().any(|&(_, height)| below(height).is_some());
    let depth_m = |height| match height {
        Height::AboveSurface(0.0) | Height::AboveSeaLevel(0.0) if dives => Some(0.0),
        height => below(height),
    };

    for &(_, height) in points {
        let (why, up) = match height {
            Height::AboveSurface(up) | Height::AboveSeaLevel(up) if up > 0.0 => ("above the water", up),
            Height::AboveSeaLevel(up) if up < 0.0 && rises_above_sea => ("on both sides of sea level", up),
            Height::Unusable(up, why) => (why, up),
            _ => continue,
        };
        if found.is_first_mention(why) {
            found.warn(format!("Altitudes {why} (the first is {up:.1} m) are not used: those points have no depth."));
        }
    }
    if points.iter().any(|&(_, height)| matches!(height, Height::AboveSeaLevel(_)) && below(height).is_some()) {
        found.warn("Altitudes below sea level were read as depths below the surface. Check that they are meant so.");
    }
    found.add_route(points.iter().map(|&(place, height)| Waypoint { place, depth_m: depth_m(height) }).collect())
}

/// An outline's corners. An area or a fence reaches from the surface to the seabed.
pub(super) fn outline(points: &[Point], found: &mut Findings) -> Vec<Place> {
    let is_flat = |height| matches!(height, Height::None | Height::AboveSurface(0.0) | Height::AboveSeaLevel(0.0));
    if !points.iter().all(|&(_, height)| is_flat(height)) {
        found.warn("The altitudes or depths of a polygon's corners are not used.");
    }
    points.iter().map(|&(place, _)| place).collect()
}

/// Lone points are a route only in a file that holds nothing else.
pub(super) fn add_lone_points(points: &[Point], found: &mut Findings) -> Result<(), String> {
    match points.len() {
        0 => {}
        count if found.has_shapes() => found.warn(format!("Points on no line or polygon were left out ({count}).")),
        count => {
            found.warn(format!("The file has only lone points ({count}). They were joined into a route, in order."));
            add_route(points, found)?;
        }
    }
    Ok(())
}
