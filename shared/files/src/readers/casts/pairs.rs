//! Casts that are lines of depth and speed: CARIS `.svp`, Kongsberg `.asvp`, and such lines alone.

use shoal_protocol::problem::Problem;

use super::profile::{Cast, SPEEDS_MPS};
use super::reading::Reading;
use crate::readers::contents::Findings;
use crate::readers::fault;
use crate::readers::number::Number;
use crate::readers::text::quoted;

/// How many lines are examined to recognise a bare cast: enough to get past the readings in air at its start.
const LINES_SNIFFED: usize = 1000;

pub(in crate::readers) fn read_caris(text: &str, found: &mut Findings) -> Result<(), Problem> {
    let is_section =
        |line: &str| line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("section"));
    first_cast(text, is_section, "a CARIS cast starts with a \"Section\" line", found)?.1.finish(found)
}

pub(in crate::readers) fn read_kongsberg(text: &str, found: &mut Findings) -> Result<(), Problem> {
    let is_header = |line: &str| line.starts_with('(');
    let (header, cast) = first_cast(text, is_header, "a Kongsberg cast starts with \"( SoundVelocity\"", found)?;
    let count = header.trim_end_matches(')').split_whitespace().last().and_then(|count| count.parse().ok());
    cast.check_count(count, found);
    cast.finish(found)
}

/// Whether the text is bare numbers, with speeds of sound in one of its first two columns.
pub(in crate::readers) fn starts_like_one(text: &str) -> bool {
    is_speed_first(text).is_some()
}

pub(in crate::readers) fn read_plain(text: &str, found: &mut Findings) -> Result<(), Problem> {
    let is_speed_first = is_speed_first(text) == Some(true);
    found.warn(format!(
        "The table has no header. Its first columns were read as {}.",
        if is_speed_first { "speed in m/s and depth in m" } else { "depth in m and speed in m/s" }
    ));
    cast(lines(text), is_speed_first)?.finish(found)
}

fn is_speed_first(text: &str) -> Option<bool> {
    let pairs: Vec<_> = lines(text).take(LINES_SNIFFED).map_while(|(_, row)| pair(row).ok()).collect();
    let mostly_speeds =
        |column: usize| 2 * pairs.iter().filter(|pair| SPEEDS_MPS.contains(&pair[column])).count() > pairs.len();
    (mostly_speeds(0) != mostly_speeds(1)).then(|| mostly_speeds(0))
}

/// The first cast and its heading. Casts from other times and places are never mixed into it.
fn first_cast<'a>(
    text: &'a str,
    is_heading: impl Fn(&str) -> bool,
    need: &str,
    found: &mut Findings,
) -> Result<(&'a str, Cast), Problem> {
    let mut above = lines(text).take_while(|(_, line)| !is_heading(line));
    if let Some((line, _)) = above.find(|(_, row)| pair(row).is_ok()) {
        return Err(fault(line, format!("{need}, and this reading has none above it. Add it.")));
    }
    let mut rest = lines(text).skip_while(|(_, line)| !is_heading(line));
    let (_, heading) =
        rest.next().ok_or_else(|| fault(None, format!("{need}, and this has none. Export it again.")))?;
    let count = lines(text).filter(|(_, line)| is_heading(line)).count();
    if count > 1 {
        found.warn(format!(
            "The file holds {count} casts. Only the first was read, {}. Save another in a file of its own to use it.",
            quoted(heading)
        ));
    }
    // Concatenated CARIS files repeat their two opening lines before a section.
    let rows = rest.take_while(|(_, line)| !is_heading(line) && !line.starts_with("[SVP"));
    Ok((heading, cast(rows, false)?))
}

fn cast<'a>(rows: impl Iterator<Item = (usize, &'a str)>, is_speed_first: bool) -> Result<Cast, Problem> {
    let mut cast = Cast::default();
    for (line, row) in rows {
        let [first, second] = pair(row).map_err(|message| fault(line, message))?;
        let (depth_m, speed_mps) = if is_speed_first { (second, first) } else { (first, second) };
        cast.push(line, Some(Reading { line, depth_m, speed_mps, ..Reading::default() }))?;
    }
    Ok(cast)
}

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_blank = |line: &str| line.starts_with(['#', '%']) || line.trim_matches([',', ';']).is_empty();
    (1..).zip(text.lines().map(str::trim)).filter(move |(_, line)| !is_blank(line))
}

fn pair(row: &str) -> Result<[f64; 2], String> {
    let spaced = row.split(|c: char| c.is_whitespace() || c == ';').map(|field| field.trim_matches([',', '"']));
    let mut fields: Vec<_> = spaced.filter(|field| !field.is_empty()).take(2).collect();
    if fields.len() == 1 {
        fields = row.split(',').map(|field| field.trim_matches('"')).take(2).collect();
    }
    let [Some(first), Some(second)] = fields.into_iter().map(Number::parse).collect::<Vec<_>>()[..] else {
        return Err(format!("{} is not a depth and a speed. Correct it or remove the line.", quoted(row)));
    };
    let has_comma = |doubtful| [first, second].iter().any(|n| n.mark == Some(',') && n.may_be_thousands == doubtful);
    if has_comma(true) && !has_comma(false) {
        return Err(format!("in {} a comma could mark decimals or thousands. Use decimal points only.", quoted(row)));
    }
    Ok([first.value, second.value])
}

#[cfg(test)]
mod tests {
    use crate::readers::format::parse;

    const PROFILE: [(f64, f64); 2] = [(0.5, 1500.25), (10.0, 1490.0)];

    #[test]
    fn of_several_caris_casts_the_first_is_read_and_named() {
        let text = "[SVP_VERSION_2]\nday.svp\nSection 2024-100 08:00:00 50:00:00 -4:00:00\n0.5 1500.25\n10 1490\n\
                    Section 2024-100 12:00:00 50:00:00 -4:00:00\n5 1510\n";
        let read = parse(text, "").unwrap();
        assert!(read.sound_speed == PROFILE && read.warns_of("2 casts") && read.warns_of("08:00:00"));
        assert_eq!(parse(&text.replacen("Section ", "Section\u{a0}", 1), "").unwrap().sound_speed, PROFILE);
        assert_eq!(parse(&text.replacen("Section", "Sektion", 1), "").unwrap_err().line, Some(4));
    }

    #[test]
    fn a_kongsberg_cast_that_is_cut_short_says_so() {
        let header = "( SoundVelocity  1.0 0 202404090800 50.0 -4.0 -1 0 0 Probe P 0003 )";
        let read = parse(&format!("{header}\n0.5 1500.25\n10 1490\n"), "").unwrap();
        assert!(read.sound_speed == PROFILE && read.warns_of("counts 3 readings"));
        assert_eq!(parse(&format!("{header}\n0.5 1500.25\n10\n"), "").unwrap_err().line, Some(3));
    }

    #[test]
    fn bare_numbers_are_told_apart_by_their_size() {
        for text in [
            "0.5,1500.25\n10,1490\n",
            "1500,25;0,5\n1490;10\n",
            "# cast at latitude 50\n-10\t1490\t8\n-0.5\t1500.25\t9\n",
        ] {
            assert_eq!(parse(text, "").unwrap().sound_speed, PROFILE, "{text}");
        }
        assert!(parse("10 1490\n1,500 1485\n", "").unwrap_err().message.contains("thousands"));
    }
}
