//! Reads one number as people write it.

/// A finite number, and how its decimals were marked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    pub(crate) value: f64,
    /// The decimal mark, `.` or `,`, if the number has one.
    pub(crate) mark: Option<char>,
    /// Set for a number such as `1,500`, whose mark could be either a decimal mark or a thousands separator.
    pub(crate) may_be_thousands: bool,
}

impl Number {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let mark = text.chars().rev().find(|c| matches!(c, '.' | ','));
        let value = text.parse().ok().or_else(|| respell(text, mark)?.parse().ok()).filter(|v: &f64| v.is_finite())?;
        let may_be_thousands = mark.is_some_and(|mark| is_grouped(text, mark));
        Some(Self { value, mark, may_be_thousands })
    }
}

/// The number as Rust spells it: no grouping, a decimal point, and a plain minus sign.
fn respell(text: &str, mark: Option<char>) -> Option<String> {
    let text = text.replace(['−', '–'], "-");
    let Some(mark) = mark else { return Some(text) };
    let (whole, fraction) = text.rsplit_once(mark)?;
    let grouping = ['.', ',', ' ', '\u{a0}', '\u{202f}', '\''].into_iter().find(|&c| c != mark && is_grouped(whole, c));
    Some(format!("{}.{fraction}", whole.replace(|c| Some(c) == grouping, "")))
}

/// Whether `text` is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+', '−', '–']).split_once(separator).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && digits(first)
            && !first.starts_with('0')
            && rest.split(separator).all(|group| group.len() == 3 && digits(group))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_each_spelling() {
        for text in ["-1500.25", " −1500,25", "-1,500.25", "-1.500,25", "-1\u{a0}500,25", "-1,50025E+03"] {
            assert_eq!(Number::parse(text).map(|number| number.value), Some(-1500.25), "{text}");
        }
    }

    #[test]
    fn what_is_not_one_finite_number_is_refused() {
        for text in ["", "NaN", "inf", "1e999", "#N/A", "1,2,3", "1,50.2", "1 2.5", "12 m", "5-", "(5)"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}
