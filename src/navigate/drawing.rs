//! Draws a track as an SVG chart, north up.

use std::fmt::Write as _;

use shoal_agent::navigation::{LoggedRange, Track, TrackPoint};
use shoal_protocol::plane::Vec2;

const SIZE_PX: f64 = 800.0;
const MARGIN_PX: f64 = 60.0;
/// How many 95% circles are drawn: enough to show how the radius changes, without hiding the track.
const CIRCLES: usize = 120;

const STYLE: &str = "text{font:13px sans-serif;fill:#334}.grid{stroke:#e2e6ea}.radius{fill:#0b6fa4;fill-opacity:.12}\
    .track,.lost{fill:none;stroke:#0b6fa4;stroke-width:1.5;stroke-linejoin:round}\
    .lost{stroke:#c22;stroke-dasharray:4 3}.beacon{fill:#d97a00}.start{fill:#1a8a4a}";

/// Maps metres to pixels.
struct Chart {
    centre: Vec2,
    span_m: f64,
}

impl Chart {
    fn around(places: impl Iterator<Item = Vec2>) -> Self {
        let everywhere = Vec2::repeat(f64::INFINITY);
        let (low, high) =
            places.fold((everywhere, -everywhere), |(low, high), place| (low.inf(&place), high.sup(&place)));
        Self { centre: (low + high) / 2.0, span_m: (high - low).max().max(1.0) * 1.08 }
    }

    fn pixels(&self, metres: f64) -> f64 {
        metres / self.span_m * (SIZE_PX - 2.0 * MARGIN_PX)
    }

    fn at(&self, place: Vec2) -> (f64, f64) {
        let from_centre = place - self.centre;
        (SIZE_PX / 2.0 + self.pixels(from_centre.y), SIZE_PX / 2.0 - self.pixels(from_centre.x))
    }

    fn circle(&self, class: &str, place: Vec2, radius_px: f64) -> String {
        let (x, y) = self.at(place);
        format!("<circle class='{class}' cx='{x:.1}' cy='{y:.1}' r='{radius_px:.1}'/>\n")
    }

    fn grid(&self) -> String {
        let decade = 10_f64.powf((self.span_m / 10.0).log10().floor());
        let step = [1.0, 2.0, 5.0].map(|n| n * decade).into_iter().find(|step| self.span_m / step <= 10.0);
        let step = step.unwrap_or(10.0 * decade);
        let (near, far, decimals) = (MARGIN_PX, SIZE_PX - MARGIN_PX, usize::from(step < 1.0));
        let mut svg = String::new();
        for line in -6..=6 {
            let place = self.centre.map(|metres| ((metres / step).round() + f64::from(line)) * step);
            let ((x, y), north, east) = (self.at(place), place.x, place.y);
            if (near..=far).contains(&x) {
                let _ = write!(svg, "<path class='grid' d='M{x:.1} {near}V{far}'/>");
                let _ =
                    writeln!(svg, "<text x='{x:.1}' y='{}' text-anchor='middle'>{east:.decimals$}</text>", far + 18.0);
            }
            if (near..=far).contains(&y) {
                let _ = write!(svg, "<path class='grid' d='M{near} {y:.1}H{far}'/>");
                let _ = writeln!(
                    svg,
                    "<text x='{}' y='{:.1}' text-anchor='end'>{north:.decimals$}</text>",
                    near - 4.0,
                    y + 4.0
                );
            }
        }
        svg
    }

    fn line(&self, points: &[TrackPoint]) -> String {
        let mut corners: Vec<String> =
            points.iter().map(|point| self.at(point.pose.position)).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        corners.dedup();
        format!(
            "<polyline class='{}' points='{}'/>\n",
            if points[0].lost { "lost" } else { "track" },
            corners.join(" ")
        )
    }
}

pub(super) fn svg(track: &Track, ranges: &[LoggedRange]) -> String {
    let points = &track.points;
    let ever_found = points.iter().any(|point| !point.lost);
    let framed = || points.iter().filter(|point| !point.lost || !ever_found);
    let beacons = || ranges.iter().map(|range| range.beacon_position);
    let chart = Chart::around(framed().map(|point| point.pose.position).chain(beacons()));

    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {SIZE_PX} {SIZE_PX}'>\n<title>Estimated track</title>\n\
         <style>{STYLE}</style>\n<rect width='100%' height='100%' fill='#fff'/>\n{}",
        chart.grid()
    );
    for point in points.iter().step_by(points.len().div_ceil(CIRCLES)).filter(|point| !point.lost) {
        svg += &chart.circle("radius", point.pose.position, chart.pixels(point.radius95_m));
    }
    svg.extend(points.chunk_by(|a, b| a.lost == b.lost).map(|stretch| chart.line(stretch)));
    svg.extend(beacons().map(|place| chart.circle("beacon", place, 3.5)).collect::<std::collections::BTreeSet<_>>());
    svg.extend(framed().next().map(|first| chart.circle("start", first.pose.position, 5.0)));
    let _ = writeln!(
        svg,
        "<text x='{MARGIN_PX}' y='36'><tspan class='start'>● start</tspan><tspan dx='16' fill='#0b6fa4'>— track, with its \
         95% radius</tspan><tspan dx='16' fill='#c22'>- - lost</tspan><tspan dx='16' class='beacon'>● beacon</tspan></text>\n\
         <text x='{}' y='{}' text-anchor='middle'>metres east across, metres north up</text>\n</svg>",
        SIZE_PX / 2.0,
        SIZE_PX - 16.0
    );
    svg
}
