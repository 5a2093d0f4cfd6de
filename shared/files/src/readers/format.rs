//! Detects a file's format from its content, or failing that its extension, and calls that format's reader.

use shoal_protocol::problem::Problem;

use super::casts::makes::{self, Make};
use super::contents::Findings;
use super::crs::Crs;
use super::table::Table;
use super::{casts, charts, fault, json, xml};

/// JSON, XML and YAML take many times their size once parsed. This much holds a GPX track of 200,000 points.
const TREE_MAX_MIB: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Json,
    Xml,
    Yaml,
    Wpl,
    SeaBird,
    Caris,
    Kongsberg,
    Pairs,
    Poly,
    Instrument(Make),
}

/// Fetches the system in the `.prj` file that goes with a file. Only formats that can use one ask for it.
pub(super) type Prj<'a> = &'a dyn Fn() -> Result<Option<Crs>, Problem>;

pub(super) fn read(text: &str, extension: &str, prj: Prj, found: &mut Findings) -> Result<(), Problem> {
    let text = without_code_fence(text);
    if text.trim().is_empty() {
        return Err(fault(None, "the file is empty. Export it again."));
    }
    match by_content(text).or((extension == "poly").then_some(Format::Poly)) {
        Some(format) => read_as(format, text, found),
        None => read_unmarked(text, extension, prj, found).map_err(|problem| makes::unread(text).unwrap_or(problem)),
    }
}

/// Reads text that has no mark of its format: as a table if it is one, or else by its extension.
fn read_unmarked(text: &str, extension: &str, prj: Prj, found: &mut Findings) -> Result<(), Problem> {
    let is_bare_cast = casts::pairs::starts_like_one(text);
    // A comment above bare numbers may mention a latitude without being their header.
    let is_header = |table: &Table| {
        !is_bare_cast
            || table.names().any(|name| casts::quantity::of_column(name).is_some())
            || table.names().take(2).all(charts::points::knows)
    };
    match Table::with_best_header("", text.into(), header_score).filter(is_header) {
        Some(table) => read_table(&table, text, prj, found),
        None if is_bare_cast => read_as(Format::Pairs, text, found),
        None => read_as(by_extension(extension).ok_or_else(unknown_format)?, text, found),
    }
}

/// Strips the Markdown code fence from text that was copied from a chat or a README. The first line end stays, so that
/// lines keep their numbers.
fn without_code_fence(text: &str) -> &str {
    match (text.starts_with("```"), text.find('\n')) {
        (true, Some(end)) => text[end..].trim_end().trim_end_matches('`'),
        _ => text,
    }
}

fn by_content(text: &str) -> Option<Format> {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines().find(|line| !line.starts_with('#')).unwrap_or_default();
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(14).collect::<String>().to_lowercase();
    let is_uuv_key = |line: &str| ["waypoints:", "inertial_frame_id:", "- point:"].iter().any(|k| line.starts_with(k));
    Some(match () {
        _ if opening.starts_with("[svp_version") => Format::Caris,
        _ if opening.starts_with("(soundvelocity") => Format::Kongsberg,
        _ if ["{", "[{", "[[", "[]"].iter().any(|start| opening.starts_with(start)) => Format::Json,
        _ if opening.starts_with('<') => Format::Xml,
        _ if first.starts_with("QGC") && first.contains("WPL") => Format::Wpl,
        _ if lines().any(|line| line.starts_with("# name 0 =")) => Format::SeaBird,
        _ if lines().any(is_uuv_key) => Format::Yaml,
        _ if charts::poly::starts_like_one(text) => Format::Poly,
        _ => Format::Instrument(Make::of(text)?),
    })
}

fn by_extension(extension: &str) -> Option<Format> {
    Some(match extension {
        "json" | "geojson" | "plan" | "mission" => Format::Json,
        "kml" | "gpx" => Format::Xml,
        "yaml" | "yml" => Format::Yaml,
        "waypoints" => Format::Wpl,
        "cnv" => Format::SeaBird,
        "svp" => Format::Caris,
        "asvp" => Format::Kongsberg,
        _ => return None,
    })
}

fn read_as(format: Format, text: &str, found: &mut Findings) -> Result<(), Problem> {
    if matches!(format, Format::Json | Format::Xml | Format::Yaml) && text.len() > TREE_MAX_MIB << 20 {
        let message = format!("JSON, XML and YAML have a limit of {TREE_MAX_MIB} MiB. Keep only the part you need.");
        return Err(fault(None, message));
    }
    match format {
        Format::Json => {
            let value = json::parse(text)?;
            let root = json::Part::root(&value);
            let is_geojson = ["features", "geometry", "coordinates"].iter().any(|key| root.get(key).is_some());
            if !is_geojson
                && ["fileType", "mission", "geoFence", "groundStation"].iter().any(|key| root.get(key).is_some())
            {
                charts::plan::read(&root, found)
            } else if root.get("type").is_none() && root.get("waypoints").is_some() {
                charts::uuv::read(text, found)
            } else {
                charts::geojson::read(&root, found)
            }
        }
        Format::Xml => xml::with_root(text, |root| match root.tag_name().name() {
            "gpx" => charts::gpx::read(root, found),
            "kml" | "Document" | "Folder" | "Placemark" => charts::kml::read(root, found),
            _ => Err(xml::fault_at(root, "this XML is neither KML nor GPX. Export it as one of them.")),
        }),
        Format::Yaml => charts::uuv::read(text, found),
        Format::Wpl => charts::wpl::read(text, found),
        Format::Poly => charts::poly::read(text, found),
        Format::Instrument(make) => make.read(text, found),
        Format::SeaBird => casts::seabird::read(text, found),
        Format::Caris => casts::pairs::read_caris(text, found),
        Format::Kongsberg => casts::pairs::read_kongsberg(text, found),
        Format::Pairs => casts::pairs::read_plain(text, found),
    }
}

/// How many of a line's cells name a column that a route or a cast could have.
fn header_score(names: &[String]) -> usize {
    names.iter().filter(|name| charts::points::knows(name) || casts::quantity::of_column(name).is_some()).count()
}

fn read_table(table: &Table, text: &str, prj: Prj, found: &mut Findings) -> Result<(), Problem> {
    // The columns can overlap: a cast may have a position, and a route may have depth and speed.
    if charts::points::has_positions(table) && !casts::columns::is_surely_a_cast(table) {
        let crs = if charts::points::may_be_projected(table) { prj()?.or(Crs::in_title(text)?) } else { None };
        charts::points::read(table, crs, found)
    } else {
        casts::columns::read(table, text, found)
    }
}

fn unknown_format() -> Problem {
    fault(
        None,
        "the format is not recognised. A table needs a header row, such as lat,lon or north_m,east_m or \
         depth_m,speed_mps. Shoal also reads QGroundControl plans, QGC WPL, GeoJSON, KML, KMZ, GPX, shapefiles, \
         .poly, uuv_simulator YAML, and casts from Sea-Bird, CARIS, Kongsberg, Valeport, AML, Sippican, MVP and ISS.",
    )
}

#[cfg(test)]
pub(super) fn parse(text: &str, extension: &str) -> Result<super::contents::Contents, Problem> {
    let mut found = Findings::default();
    read(text, extension, &|| Ok(None), &mut found)?;
    found.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_outranks_a_wrong_extension_and_a_code_fence() {
        let text = "```json\n{\"type\": \"LineString\", \"coordinates\": [[4, 52], [5, 53]]}\n```\n";
        assert_eq!(parse(text, "kml").unwrap().route(0), [(52.0, 4.0, None), (53.0, 5.0, None)]);
    }

    #[test]
    fn bare_pairs_of_degrees_are_not_guessed_at() {
        assert!(parse("52.1,4.2\n52.2,4.3\n", "csv").unwrap_err().message.contains("header row"));
    }

    #[test]
    fn deep_nesting_is_refused_in_every_tree_format() {
        for (start, level) in
            [("", "[{\"a\":"), ("<kml>", "<Folder a='/>'>"), ("waypoints: ", "["), ("waypoints:\n", "- ")]
        {
            let problem = parse(&(start.to_owned() + &level.repeat(100_000)), "").unwrap_err();
            assert!(problem.message.contains("100 levels"), "{level}: {problem}");
        }
    }
}
