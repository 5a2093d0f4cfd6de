//! Interpolates between soundings over their Delaunay triangles, and leaves wide gaps without data.

use delaunator::{Point, triangulate};
use shoal_protocol::plane::Vec2;
use shoal_protocol::seabed::Seabed;

use super::grid::{Bounds, Grid, overlap};

/// A gap this narrow is always spanned. It is a usual spacing of single-beam lines, along which soundings are dense.
const MIN_SPAN_M: f64 = 60.0;
/// A gap wider than this is never spanned, however sparse the survey.
const MAX_SPAN_M: f64 = 1000.0;
/// Between those, a gap is spanned if it is at most this many times the spacing of the soundings.
const SPAN_SPACINGS: f64 = 3.0;
/// The survey's spacing is the length that this share of its triangles do not exceed. The longest are left out, since
/// they are the ones that cross land and gaps.
const SPACING_QUANTILE: f64 = 0.8;

type Triangle = [usize; 3];

/// `None` if the soundings cover nothing `within`.
pub(super) fn seabed(soundings: &[(Vec2, f64)], within: Bounds, warnings: &mut Vec<String>) -> Option<Seabed> {
    let bounds = overlap(soundings.iter().map(|&(at, _)| at), within)?;
    let points: Vec<_> = soundings.iter().map(|(at, _)| Point { x: at.y, y: at.x }).collect();
    let corners = triangulate(&points).triangles;
    let triangles: &[Triangle] = corners.as_chunks().0;
    let sides = |&[a, b, c]: &Triangle| [(a, b), (b, c), (c, a)].map(|(a, b)| (soundings[a].0 - soundings[b].0).norm());
    let lengths: Vec<_> = triangles.iter().map(|triangle| sorted(sides(triangle))[2]).collect();

    // Surveys are often dense inshore and sparse offshore, so each sounding also has a spacing of its own.
    let survey_spacing_m = quantile(lengths.clone(), SPACING_QUANTILE)?;
    let mut own_spacing_m = vec![f64::INFINITY; soundings.len()];
    for (triangle, &length_m) in triangles.iter().zip(&lengths) {
        triangle.iter().for_each(|&corner| own_spacing_m[corner] = own_spacing_m[corner].min(length_m));
    }

    let nearest_m = quantile(triangles.iter().map(|triangle| sorted(sides(triangle))[0]).collect(), 0.5)?;
    let mut grid = Grid::new(bounds, nearest_m);
    for (triangle, &length_m) in triangles.iter().zip(&lengths) {
        let spacing_m = sorted(triangle.map(|corner| own_spacing_m[corner]))[1].max(survey_spacing_m);
        if length_m <= (SPAN_SPACINGS * spacing_m).clamp(MIN_SPAN_M, MAX_SPAN_M) {
            fill(&mut grid, triangle.map(|corner| soundings[corner]));
        }
    }
    soundings.iter().for_each(|&(at, depth_m)| grid.keep_shoal(at, depth_m));
    grid.finish(nearest_m, warnings)
}

/// Gives the nodes in a triangle the depth of the plane through its corners.
fn fill(grid: &mut Grid, [(a, a_m), (b, b_m), (c, c_m)]: [(Vec2, f64); 3]) {
    let area = (b - a).perp(&(c - a));
    for node in grid.nodes_in((a.inf(&b).inf(&c), a.sup(&b).sup(&c))) {
        let offset = grid.position(node) - a;
        let (of_b, of_c) = (offset.perp(&(c - a)) / area, (b - a).perp(&offset) / area);
        if [of_b, of_c, 1.0 - of_b - of_c].iter().all(|&weight| weight >= -1e-6) {
            grid.depths[node] = Some(a_m + of_b * (b_m - a_m) + of_c * (c_m - a_m));
        }
    }
}

fn sorted(mut values: [f64; 3]) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    values
}

fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let index = (values.len().checked_sub(1)? as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}
