//! `QGC WPL 110`, the waypoint and fence lists of Mission Planner and MAVProxy.

use shoal_protocol::problem::Problem;

use super::mavlink::{Item, Mission, WAYPOINT, code};
use crate::readers::contents::Findings;
use crate::readers::fault;
use crate::readers::number::Number;
use crate::readers::text::quoted;

pub(in crate::readers) fn read(text: &str, found: &mut Findings) -> Result<(), Problem> {
    let mut lines = (1..).zip(text.lines().map(uncommented)).filter(|(_, line)| !line.is_empty());
    let (first_line, header) = lines.next().unwrap_or((1, ""));
    // Only version 110 reserves item 0 for the home position.
    let has_home = match fields(header)[..] {
        ["QGC", "WPL", "110"] => true,
        ["QGC", "WPL", "120"] => false,
        _ => return Err(fault(first_line, format!("{} should be \"QGC WPL 110\". Export it again.", quoted(header)))),
    };

    let (mut mission, mut previous) = (Mission::default(), None);
    for (line, row) in lines {
        let (index, item) = item(row).map_err(|message| fault(line, message))?;
        if previous.is_some_and(|previous| index.checked_sub(previous) != Some(1)) {
            found.warn("The items are not numbered in sequence. All were read, in the file's order.");
        }
        if has_home && previous.is_none() && index == 0 && matches!(item.command, 0 | WAYPOINT) {
            mission.home_altitude_m = item.params[6];
            found.warn("Item 0 is the home position, and was left out.");
        } else {
            mission.add(&item, found).map_err(|message| fault(line, message))?;
        }
        previous = Some(index);
    }
    mission.finish(found).map_err(|message| fault(None, message))
}

fn uncommented(line: &str) -> &str {
    line.split('#').next().unwrap_or_default().trim_matches(|c: char| c.is_whitespace() || c == ',' || c == ';')
}

/// Tabs are the standard. A comma separates fields only where nothing else does.
fn fields(row: &str) -> Vec<&str> {
    let spaced = row.split(|c: char| c.is_whitespace() || c == ';').map(|field| field.trim_end_matches(','));
    let fields: Vec<_> = spaced.filter(|field| !field.is_empty()).collect();
    if fields.len() == 1 { row.split(',').collect() } else { fields }
}

fn item(row: &str) -> Result<(u32, Item), String> {
    let number = |field: &&str| match Number::parse(field) {
        Some(number) => Ok(number.value),
        None if field.eq_ignore_ascii_case("nan") => Ok(f64::NAN),
        None => Err(format!("{} is not a number. Correct it.", quoted(field))),
    };
    let numbers = fields(row).iter().map(number).collect::<Result<Vec<_>, _>>()?;
    let [index, _current, frame, command, a, b, c, d, x, y, z, _autocontinue] = numbers[..] else {
        return Err(format!("an item has 12 fields, but this has {}. Complete it or remove it.", numbers.len()));
    };
    Ok((code(index)?, Item { command: code(command)?, frame: code(frame)?, params: [a, b, c, d, x, y, z] }))
}

#[cfg(test)]
mod tests {
    use shoal_protocol::problem::Problem;

    use crate::readers::Contents;
    use crate::readers::format::parse;

    /// Each item is its frame, command, first parameter, x, y and z.
    fn list(home_altitude_m: f64, items: &[(u32, u32, f64, f64, f64, f64)]) -> Result<Contents, Problem> {
        let rows = (1..).zip(items).map(|(index, (frame, command, first, x, y, z))| {
            format!("{index}\t0\t{frame}\t{command}\t{first}\t0\t0\tnan\t{x}\t{y}\t{z}\t1\n")
        });
        parse(&format!("QGC WPL 110\n0 1 0 16 0 0 0 0 9 9 {home_altitude_m} 1\n{}", rows.collect::<String>()), "")
    }

    #[test]
    fn only_a_height_below_the_surface_is_a_depth() {
        let heights = [(3, -4.0), (3, 0.0), (3, 50.0), (10, 2.0), (10, -2.0), (0, -6.0)];
        let read = list(0.0, &heights.map(|(frame, z)| (frame, 16, 0.0, 50.0, 1.0, z))).unwrap();
        let depths: Vec<_> = read.route(0).iter().map(|point| point.2).collect();
        assert_eq!(depths, [Some(4.0), Some(0.0), None, None, None, Some(6.0)]);
        assert!(read.warns_of("50.0 m") && read.warns_of("seabed") && read.warns_of("home"));
    }

    #[test]
    fn a_lake_below_sea_level_does_not_deepen_the_route() {
        let read = list(-28.0, &[(0, 16, 0.0, 40.0, 51.0, -30.0)]).unwrap();
        assert_eq!(read.route(0), [(40.0, 51.0, None)]);
        assert!(read.warns_of("home not at sea level"));
    }

    #[test]
    fn local_frames_keep_their_axes_and_a_body_frame_is_refused() {
        let read = list(0.0, &[(1, 16, 0.0, 10.0, 20.0, 3.0), (4, 16, 0.0, 10.0, 20.0, -3.0)]).unwrap();
        assert_eq!(read.route(0), [(10.0, 20.0, Some(3.0)), (20.0, 10.0, Some(3.0))]);
        assert_eq!(list(0.0, &[(12, 16, 0.0, 1.0, 2.0, 3.0)]).unwrap_err().line, Some(3));
    }

    #[test]
    fn commands_that_are_not_carried_out_are_named() {
        let items = [(3, 201, 0.0, 7.0, 7.0, 0.0), (3, 19, 30.0, 50.0, 1.0, 0.0), (3, 16, 0.0, 0.0, 0.0, -5.0)];
        let read = list(0.0, &items).unwrap();
        assert_eq!(read.route(0), [(50.0, 1.0, None)]);
        assert!(
            read.warns_of("201 (region of interest)") && read.warns_of("19 (loiter)") && read.warns_of("no position")
        );
    }

    #[test]
    fn fence_vertices_are_parted_by_their_count() {
        let vertices = |count, present| -> Vec<_> {
            (1..=present).map(|n| (0, 5002, count, f64::from(n), f64::from(n * n), 0.0)).collect()
        };
        let sizes = |read: &Contents| read.fences.iter().map(|f| (f.keep_out, f.outline.len())).collect::<Vec<_>>();
        let mut items = vertices(3.0, 6);
        items.push((0, 5003, 40.0, 50.0, 1.0, 0.0));
        assert_eq!(sizes(&list(0.0, &items).unwrap()), [(true, 3), (true, 3), (false, 36)]);

        let short = list(0.0, &vertices(6.0, 5)).unwrap();
        assert!(sizes(&short) == [(true, 5)] && short.warns_of("6 vertices, but has 5"));
        assert!(list(0.0, &vertices(4.0, 7)).is_err());
    }
}
