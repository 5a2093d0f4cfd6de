//! Latitude and longitude in the usual spellings.

use shoal_protocol::geodesy::LatLon;

use super::text::quoted;

/// Longer than two angles with every digit of a float and the hemispheres in words.
const TEXT_BYTES_MAX: usize = 200;
const SEPARATORS: [char; 3] = [',', ';', '/'];

struct Axis {
    name: &'static str,
    /// The letter of the positive hemisphere, then that of the negative one.
    hemispheres: [char; 2],
    max_deg: f64,
    examples: &'static str,
}

const LATITUDE: Axis =
    Axis { name: "latitude", hemispheres: ['N', 'S'], max_deg: 90.0, examples: "43.5125, 43°30.75'N or 43 30 45 N" };
const LONGITUDE: Axis =
    Axis {
        name: "longitude", hemispheres: ['E', 'W'], max_deg: 180.0, examples: "-70.2575, 70°15.45'W or 70 15 27 W"
    };

/// Degrees north, from decimal degrees, degrees and minutes, or degrees, minutes and seconds.
pub(crate) fn parse_latitude(text: &str) -> Result<f64, String> {
    LATITUDE.parse(text)
}

/// Degrees east, in the spellings of [`parse_latitude`].
pub(crate) fn parse_longitude(text: &str) -> Result<f64, String> {
    LONGITUDE.parse(text)
}

/// Latitude, then longitude; or in either order where both have a hemisphere's letter.
pub fn parse_position(text: &str) -> Result<LatLon, String> {
    let inner = text.trim().trim_start_matches(['(', '[']).trim_end_matches([')', ']']);
    let mut pairs: Vec<(Angle, Angle)> =
        halves(inner).filter_map(|(left, right)| Some((Angle::parse(left)?, Angle::parse(right)?))).collect();
    // Prefer a split that writes both angles alike: "43 30 10 15" is two angles of degrees and minutes, since nobody
    // mixes notations without a comma.
    let alike = |(a, b): &(Angle, Angle)| a.parts == b.parts && a.hemisphere.is_some() == b.hemisphere.is_some();
    if pairs.iter().any(alike) {
        pairs.retain(alike);
    }
    pairs.dedup();

    let refuse =
        |cause: &str| format!("{} {cause}. Write it like 43.5125, -70.2575 or 43°30.75'N 70°15.45'W.", quoted(text));
    let (first, second) = match pairs[..] {
        [pair] => pair,
        [] => return Err(refuse("is not a latitude and a longitude")),
        _ => return Err(refuse("can be read in more than one way")),
    };
    let is_swapped = matches!((first.hemisphere, second.hemisphere), (Some('E' | 'W'), Some('N' | 'S')));
    let (lat, lon) = if is_swapped { (second, first) } else { (first, second) };
    Ok(LatLon {
        lat: LATITUDE.degrees(lat).map_err(|cause| refuse(&cause))?,
        lon: LONGITUDE.degrees(lon).map_err(|cause| refuse(&cause))?,
    })
}

/// Every way to cut the text in two outside a number, without the separator at the cut.
fn halves(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let text = if text.len() <= TEXT_BYTES_MAX { text } else { "" };
    text.char_indices().filter_map(move |(at, next)| {
        let (left, right) = text.split_at(at);
        let in_number = |c: char| c.is_ascii_digit() || c == '.';
        let splits_an_angle = left.ends_with(in_number) && (in_number(next) || next == '-') || left.ends_with('-');
        (!splits_an_angle).then(|| (left, right.strip_prefix(SEPARATORS).unwrap_or(right)))
    })
}

impl Axis {
    fn parse(&self, text: &str) -> Result<f64, String> {
        let degrees = Angle::parse(text).ok_or_else(|| format!("is not a {}", self.name)).and_then(|a| self.degrees(a));
        degrees.map_err(|cause| format!("{} {cause}. Write it like {}.", quoted(text), self.examples))
    }

    fn degrees(&self, angle: Angle) -> Result<f64, String> {
        match angle.hemisphere {
            Some(letter) if !self.hemispheres.contains(&letter) => Err(format!("has {letter} for a {}", self.name)),
            _ if angle.degrees.abs() > self.max_deg => Err(format!("has a {} beyond {}°", self.name, self.max_deg)),
            _ => Ok(angle.degrees),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Angle {
    /// Negative to the south and west.
    degrees: f64,
    hemisphere: Option<char>,
    /// How many of degrees, minutes and seconds were written.
    parts: usize,
}

impl Angle {
    fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim()).filter(|text| text.len() <= TEXT_BYTES_MAX)?;
        if let Ok(degrees) = text.replace('−', "-").parse::<f64>() {
            return degrees.is_finite().then_some(Self { degrees, hemisphere: None, parts: 1 });
        }
        let text = plain_marks(text);
        let is_hemisphere = |c: &char| "NSEW".contains(*c);
        let hemisphere = text.chars().next().filter(is_hemisphere).or(text.chars().last().filter(is_hemisphere));
        let (is_negative, digits) = match hemisphere {
            Some(letter) => ("SW".contains(letter), text.strip_prefix(letter).or(text.strip_suffix(letter))?),
            None => (text.starts_with('-'), text.strip_prefix(['-', '+']).unwrap_or(&text)),
        };
        let mut parts = sexagesimal_parts(digits.trim())?;
        // NMEA runs degrees and minutes together: 4330.75N, 07015.45W.
        let packed_digits = hemisphere.map(|letter| if "NS".contains(letter) { 4 } else { 5 });
        if let ([packed], Some(length)) = (&parts[..], packed_digits)
            && digits.trim().split('.').next().is_some_and(|whole| whole.len() == length)
            && digits.trim().bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
        {
            parts = vec![(packed / 100.0).floor(), packed % 100.0];
        }
        if parts.iter().skip(1).any(|&part| part >= 60.0) {
            return None;
        }
        let size: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per_degree)| part / per_degree).sum();
        Some(Self { degrees: if is_negative { -size } else { size }, hemisphere, parts: parts.len() })
    }
}

/// Upper-cases the text, and replaces each variant of `°`, `'`, `"`, `-` and `.` with the plain character.
fn plain_marks(text: &str) -> String {
    // In 43d30m45s the small s is seconds, not south.
    let has_lettered_seconds = text.contains('d') && text.contains('m');
    let text =
        if has_lettered_seconds { text.replacen('s', "\"", usize::from(!text.contains("south"))) } else { text.into() };
    let text: String = (text.to_uppercase().chars())
        .map(|c| match c {
            'º' | '˚' | '*' => '°',
            '′' | '’' | '‘' | '´' | 'M' => '\'',
            '″' | '”' | '“' => '"',
            '−' | '–' => '-',
            ',' => '.',
            c => c,
        })
        .collect();
    let words = [("NORTH", "N"), ("SOUTH", "S"), ("EAST", "E"), ("WEST", "W"), ("DEG", "°"), ("D", "°"), ("''", "\"")];
    words.iter().fold(text, |text, (word, mark)| text.replace(word, mark))
}

/// Parses degrees, minutes and seconds: up to three unsigned numbers, each optionally followed by its `°`, `'` or `"`.
/// Only the last may have decimals.
fn sexagesimal_parts(mut rest: &str) -> Option<Vec<f64>> {
    let mut parts = Vec::new();
    for mark in ['°', '\'', '"'] {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len()));
        if number.starts_with('.') || number.ends_with('.') {
            return None;
        }
        parts.push(number.parse().ok()?);
        let spaced = after.trim_start();
        rest = spaced.strip_prefix(mark).unwrap_or(spaced).trim_start();
        if rest.is_empty() {
            return Some(parts);
        }
        if number.contains('.') {
            return None;
        }
        rest = after.strip_prefix([':', '-']).unwrap_or(rest);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_position_is_read_in_every_spelling() {
        // 30' 45" is 0.5125°, and 15' 27" is 0.2575°.
        for text in [
            "43.5125, -70.2575",
            "43.5125,-70.2575",
            "(43.5125 −70.2575)",
            "43,5125; -70,2575",
            "43,5125, -70,2575",
            "43,5125 -70,2575",
            "+43.5125° / -70.2575°",
            "43.5125N 70.2575W",
            "N43.5125 W70.2575",
            "43.5125° n, 70.2575° w",
            "43°30.75'N 070°15.45'W",
            "N 43° 30,75′ W 70° 15,45′",
            "43 30.75 -70 15.45",
            "43-30.75N 070-15.45W",
            "43°30'45\"N70°15'27\"W",
            "43º 30’ 45” North, 70º 15’ 27'' West",
            "43:30:45 -70:15:27",
            "43 30 45, -70.2575",
            "43d30m45s -70d15m27s",
            "70 15 27 W 43 30 45 N",
            "4330.75N 07015.45W",
        ] {
            let at = parse_position(text).unwrap();
            assert!((at.lat - 43.5125).abs() < 1e-9 && (at.lon + 70.2575).abs() < 1e-9, "{text}: {at:?}");
        }
    }

    #[test]
    fn the_sign_belongs_to_the_whole_angle() {
        assert_eq!(parse_longitude("-0° 30'"), Ok(-0.5));
        assert_eq!(parse_latitude("33 30 00 s"), Ok(-33.5));
        assert_eq!(parse_latitude("33d30m00sS"), Ok(-33.5));
        assert_eq!(parse_position("-43 30 10 15"), Ok(LatLon { lat: -43.5, lon: 10.25 }));
    }

    #[test]
    fn what_is_doubtful_is_refused() {
        for text in
            ["", "91", "NaN", "-33 S", "43 E", "43 60", "43.5 30", "43 -30", "30'", "N 43 S", "43 1 2 3", "4330.75"]
        {
            assert!(parse_latitude(text).is_err(), "{text}");
        }
        for text in ["43.5", "43°30'", "43,10,5", "43.5, 10.2, 0", "43 N 10 S", "120.5, 30.2", "43, 181", "10 O, 43 N"]
        {
            assert!(parse_position(text).is_err(), "{text}: {:?}", parse_position(text));
        }
    }
}
