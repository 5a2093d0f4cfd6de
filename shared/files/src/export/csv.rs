//! Writes a dataset as CSV, in which names stay text when a spreadsheet opens it.

use std::io::{self, Write};

use super::columns::{self, FIXED, Numbers};
use super::dataset::Dataset;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// A shorter beginning of a month's name is not taken for it.
const MIN_MONTH_LETTERS: usize = 3;
const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

pub(super) fn write(dataset: &Dataset, out: &mut impl Write) -> io::Result<()> {
    let mut table = ::csv::Writer::from_writer(out);
    let names = columns::names(dataset.channels(), &FIXED, as_text);
    table.write_record(FIXED.into_iter().chain(names.iter().map(String::as_str)))?;
    let mut digits = Vec::new();
    let mut write_number = |table: &mut ::csv::Writer<_>, number: Option<f64>| -> io::Result<()> {
        digits.clear();
        // JSON's form is the shortest that reads back the same, with an exponent where that is shorter.
        number.map_or(Ok(()), |number| serde_json::to_writer(&mut digits, &number))?;
        Ok(table.write_field(&digits)?)
    };
    dataset.for_each(|row| {
        let numbers = Numbers::of(row);
        write_number(&mut table, Some(numbers.time_s))?;
        table.write_field(columns::utc(row).unwrap_or_default())?;
        table.write_field(as_text(&row.trajectory.vehicle))?;
        numbers.place().iter().chain(row.values).try_for_each(|number| write_number(&mut table, *number))?;
        Ok(table.write_record(None::<&[u8]>)?)
    })?;
    table.flush()
}

/// Puts an apostrophe before a name that a spreadsheet would take for a formula, a number, a date or a truth value.
fn as_text(name: &str) -> String {
    let mut text = name.replace(char::is_control, " ");
    if text.contains(';') {
        // In some countries a spreadsheet splits at semicolons, so what follows one may begin a cell too.
        let is_formula = |piece: &str| piece.trim_start_matches([' ', '"']).starts_with(FORMULA_SIGNS);
        let guard = |piece: &str| if is_formula(piece) { format!("'{piece}") } else { piece.to_owned() };
        text = text.split(';').map(guard).collect::<Vec<_>>().join(";");
    }
    let lower = text.to_lowercase();
    let (word, rest) = lower.split_at(lower.find(|c: char| !c.is_alphabetic()).unwrap_or(lower.len()));
    let is_month = word.len() >= MIN_MONTH_LETTERS && MONTHS.iter().any(|month| month.starts_with(word));
    let is_date = is_month && !rest.is_empty() && !rest.contains(char::is_alphabetic);
    let is_truth = lower.trim_end() == "true" || lower.trim_end() == "false";
    let begins_as_text = !word.is_empty() || text.starts_with(['_', '\'']);
    if begins_as_text && !is_date && !is_truth { text } else { format!("'{text}") }
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn only_names_that_a_spreadsheet_would_change_are_marked() {
        for name in ["=1+1", "+x", "-x", "@SUM(A1)", " =1", "007", "1e5", "1-2", "SEPT2", "Mar-1", "TRUE", "#N/A", ""] {
            assert_eq!(as_text(name), format!("'{name}"));
        }
        for name in ["x1", "turbidity_ntu", "may", "marker1", "dec_deg", "température", "a;b"] {
            assert_eq!(as_text(name), name);
        }
        assert_eq!(as_text("a;=1\n=2"), "a;'=1 =2");
    }
}
