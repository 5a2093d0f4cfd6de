//! CSV as people save it, read a row at a time by column name.

use std::cell::{Cell, OnceCell};
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};
use shoal_protocol::problem::Problem;

use super::number::Number;
use super::text::{quoted, read_text};

/// The delimiters to try. A space stands for any run of whitespace, and comes last so that any other wins a tie.
const DELIMITERS: [u8; 5] = *b",;\t| ";
/// Instruments write up to a few hundred lines above their header.
const TITLE_LINES_MAX: usize = 1000;
/// A longer line is not taken for a header, which saves splitting it by each of the five delimiters.
const HEADER_BYTES_MAX: usize = 1 << 13;
/// How many lines below a candidate header are searched for its first data row.
const GAP_LINES_MAX: usize = 5;
/// Room for thousands of columns.
const ROW_BYTES_MAX: usize = 1 << 20;
const NAMES_LISTED: usize = 20;

/// A table under a header row. Only its text is held: rows are split as they are visited.
///
/// ```text
/// let table = Table::read(path, &["time_s", "range_m"])?;
/// let (time, range) = (table.column("time_s")?, table.column("range_m")?);
/// for row in table.rows() {
///     let row = row?;
///     ranges.push((row.number(time)?, row.number(range)?));
/// }
/// ```
#[derive(Debug)]
pub struct Table {
    file: String,
    names: Vec<String>,
    header_line: usize,
    delimiter: u8,
    /// Everything below the header.
    body: String,
    has_units_row: bool,
    /// The decimal mark of the first number read that had one, and its line.
    mark: Cell<Option<(char, usize)>>,
    commas_are_decimal: OnceCell<bool>,
}

/// A column's index, valid only for the table that returned it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Column(usize);

/// A row that is not empty, and has a cell for each column.
#[derive(Debug)]
pub struct Row<'a> {
    table: &'a Table,
    line: usize,
    cells: StringRecord,
}

impl Table {
    /// Reads a table whose header is the line that holds most of the `expected` column names.
    pub fn read(path: &Path, expected: &[&str]) -> Result<Self, Problem> {
        Self::parse(&path.display().to_string(), read_text(path)?, expected)
    }

    /// As [`Table::read`], from decoded text. `file` is for errors.
    pub fn parse(file: &str, text: String, expected: &[&str]) -> Result<Self, Problem> {
        let cause = if text.trim().is_empty() { "the file is empty" } else { "no header row was found" };
        let keys: Vec<_> = expected.iter().map(|name| key(name)).collect();
        let score = |names: &[String]| keys.iter().filter(|&k| names.iter().any(|name| key(name) == *k)).count();
        Self::with_best_header(file, text, score).ok_or_else(|| {
            Problem::new(file, None, format!("{cause}. It needs a row that names the columns: {}", expected.join(",")))
        })
    }

    /// Takes as the header the first line and delimiter with the highest `score` above zero. A title may use the same
    /// words as the header, so a line with matching data rows below it outranks one without.
    pub(crate) fn with_best_header(file: &str, mut text: String, score: impl Fn(&[String]) -> usize) -> Option<Self> {
        let mut best: Option<(Vec<String>, usize, u8, usize)> = None;
        let (mut best_rank, mut end) = ((false, 0), 0);
        for (index, line) in text.split_inclusive('\n').take(TITLE_LINES_MAX).enumerate() {
            end += line.len();
            for delimiter in DELIMITERS {
                let names = header_names(line, delimiter);
                let is_repeat = best.as_ref().is_some_and(|(known, ..)| *known == names);
                let points = if is_repeat { 0 } else { score(&names) };
                let rank = (points > 0 && heads_rows(&names, &text[end..], delimiter, &score), points);
                if rank > best_rank {
                    (best, best_rank) = (Some((names, index + 1, delimiter, end)), rank);
                }
            }
        }
        let (names, header_line, delimiter, end) = best?;
        text.drain(..end);
        let mut table = Self::new(file, names, header_line, delimiter, text);
        table.absorb_units_row();
        Some(table)
    }

    /// A table that starts with a row of numbers, at least one for each of `names`. Comments may stand above it.
    pub(crate) fn without_header(text: &str, names: &[&str]) -> Option<Self> {
        let is_comment = |line: &&str| line.trim().is_empty() || line.starts_with(['#', '%']);
        let comments: Vec<_> = text.split_inclusive('\n').take(TITLE_LINES_MAX).take_while(is_comment).collect();
        let body = &text[comments.iter().map(|line| line.len()).sum()..];
        let first = body.lines().next()?;
        let delimiter = DELIMITERS.into_iter().find(|&delimiter| {
            let cells = header_names(first, delimiter);
            cells.get(..names.len()).is_some_and(|cells| cells.iter().all(|cell| Number::parse(cell).is_some()))
        })?;
        Some(Self::named(names, first, delimiter, body, comments.len()))
    }

    /// A table whose first columns are known to be `names`. `above` lines of the file stand above its `body`.
    pub(crate) fn with_names(names: &[String], body: &str, above: usize) -> Option<Self> {
        let first = body.lines().find(|line| !line.trim().is_empty())?;
        // Spaces come before commas, which may be decimal marks.
        let delimiter = b";\t ,".iter().copied().find(|&delimiter| {
            let cells = header_names(first, delimiter);
            cells.len() >= names.len() && !cells.iter().any(|cell| cell.ends_with(','))
        })?;
        Some(Self::named(names, first, delimiter, body, above))
    }

    /// Any cells of the `first` row beyond `names` make columns without a name.
    fn named(names: &[impl ToString], first: &str, delimiter: u8, body: &str, above: usize) -> Self {
        let name = |index| names.get(index).map(ToString::to_string).unwrap_or_default();
        Self::new("", (0..header_names(first, delimiter).len()).map(name).collect(), above, delimiter, body.to_owned())
    }

    fn new(file: &str, names: Vec<String>, header_line: usize, delimiter: u8, mut body: String) -> Self {
        if delimiter == b' ' {
            body = body.lines().fold(String::new(), |all, line| all + &single_spaced(line) + "\n");
        }
        let (mark, commas_are_decimal) = Default::default();
        Self { file: file.into(), names, header_line, delimiter, body, has_units_row: false, mark, commas_are_decimal }
    }

    /// If the first row holds units, appends them to the column names. So `time` above `s` matches `time_s`, while
    /// `time_s` above `ms` no longer does.
    fn absorb_units_row(&mut self) {
        let Some(Ok(row)) = self.rows().next() else { return };
        let cells = row.cells;
        if cells.iter().any(starts_with_number)
            || cells.iter().any(|cell| matches!(key(cell).as_str(), "nan" | "na" | "inf"))
            || cells.iter().filter(|cell| cell.contains(char::is_numeric) && !has_exponent(cell)).count() > 1
        {
            return;
        }
        for (name, unit) in self.names.iter_mut().zip(&cells) {
            if !key(name).ends_with(&key(unit)) {
                *name = format!("{name} {}", unit.trim());
            }
        }
        self.has_units_row = true;
    }

    /// The column of this name, whatever its case, spaces and punctuation: `Time (s)` is `time_s`.
    pub fn column(&self, name: &str) -> Result<Column, Problem> {
        self.optional_column(name)?.ok_or_else(|| {
            let found = self.listed_names();
            self.header_problem(format!("there is no column {name}, only {found}. Add it, or rename one."))
        })
    }

    /// As [`Table::column`], for one that may be absent.
    pub(crate) fn optional_column(&self, name: &str) -> Result<Option<Column>, Problem> {
        let wanted = key(name);
        self.column_where(name, |name| key(name) == wanted)
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = (Column, &str)> {
        self.names().enumerate().map(|(index, name)| (Column(index), name))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The first few column names, quoted for an error message.
    pub(crate) fn listed_names(&self) -> String {
        self.names().take(NAMES_LISTED).map(quoted).collect::<Vec<_>>().join(", ")
    }

    /// The one column whose name passes the test. `what` is for the error if several do.
    pub(crate) fn column_where(&self, what: &str, test: impl Fn(&str) -> bool) -> Result<Option<Column>, Problem> {
        let mut found = self.names.iter().enumerate().filter(|(_, name)| test(name));
        match (found.next(), found.next()) {
            (Some((a, first)), Some((b, second))) => Err(self.header_problem(format!(
                "columns {} ({}) and {} ({}) could both be {what}. Remove or rename one.",
                a + 1,
                quoted(first),
                b + 1,
                quoted(second)
            ))),
            (first, _) => Ok(first.map(|(index, _)| Column(index))),
        }
    }

    /// The rows in the file's order, without empty rows and comments.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>, Problem>> {
        let (body, overlong) = match self.body.split('\n').position(|line| line.len() > ROW_BYTES_MAX) {
            Some(index) => {
                let message = "the line is over the limit of 1 MiB. Save the table with a line for each row.";
                ("", Some(Err(Problem::new(&self.file, Some(self.header_line + index + 1), message))))
            }
            None => (self.body.as_str(), None),
        };
        let bytes = body.as_bytes();
        let reader =
            ReaderBuilder::new().has_headers(false).flexible(true).delimiter(self.delimiter).from_reader(bytes);
        let rows = reader.into_records().filter_map(move |record| {
            let cells = match record {
                Ok(cells) => cells,
                Err(error) => return Some(Err(self.problem(error.to_string()))),
            };
            // The CSV reader's position for a row is the start of any empty lines before it, so those are counted in.
            let (line, start) = cells.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            let empty_lines = bytes.iter().skip(start).take_while(|&&byte| byte == b'\n').count();
            let row = Row { table: self, line: self.header_line + line + empty_lines, cells };
            (!row.is_blank()).then(|| row.checked())
        });
        overlong.into_iter().chain(rows.skip(usize::from(self.has_units_row)))
    }

    /// A problem with the table as a whole.
    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem::new(&self.file, None, message)
    }

    pub(crate) fn header_problem(&self, message: String) -> Problem {
        Problem::new(&self.file, Some(self.header_line), message)
    }

    /// Whether commas in numbers are decimal marks. They are if the delimiter is a semicolon, which spreadsheets use
    /// for that reason, or if some cell such as `0,25` can be read no other way.
    fn commas_are_decimal(&self) -> bool {
        let shows_it = |cell: &str| Number::parse(cell).is_some_and(|n| n.mark == Some(',') && !n.may_be_thousands);
        *self
            .commas_are_decimal
            .get_or_init(|| self.delimiter == b';' || self.rows().flatten().any(|row| row.cells.iter().any(shows_it)))
    }
}

impl Row<'_> {
    /// The row's line in the file, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The cell, without the spaces and quotes around it.
    pub fn text(&self, column: Column) -> &str {
        bare(self.cells.get(column.0).unwrap_or_default())
    }

    /// The cell as a finite number.
    pub fn number(&self, column: Column) -> Result<f64, Problem> {
        self.optional_number(column)?.ok_or_else(|| self.cell_problem(column, "is empty. Fill it or remove the row."))
    }

    /// The cell as a finite number, or `None` if it is empty.
    pub(crate) fn optional_number(&self, column: Column) -> Result<Option<f64>, Problem> {
        let text = self.text(column);
        if text.is_empty() {
            return Ok(None);
        }
        let refuse = |cause: &str| self.cell_problem(column, &format!("is {}, {cause}", quoted(text)));
        let number = Number::parse(text).ok_or_else(|| {
            refuse("which is not a finite number. Write it like -12.5, with no unit, or remove the row.")
        })?;
        match (number.mark, self.table.mark.get()) {
            (Some(mark), Some((first, line))) if mark != first => {
                return Err(refuse(&format!(
                    "but line {line} marks decimals with \"{first}\". Use one decimal mark and no thousands separator."
                )));
            }
            (Some(mark), None) => self.table.mark.set(Some((mark, self.line))),
            _ => {}
        }
        if number.mark == Some(',') && number.may_be_thousands && !self.table.commas_are_decimal() {
            return Err(refuse("where the comma could mark decimals or thousands. Save with decimal points only."));
        }
        Ok(Some(number.value))
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(bare)
    }

    /// A problem at this row.
    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem::new(&self.table.file, Some(self.line), message)
    }

    fn cell_problem(&self, column: Column, predicate: &str) -> Problem {
        self.problem(format!("{} {predicate}", self.table.names.get(column.0).map_or("the cell", String::as_str)))
    }

    /// Whether the row is empty, a comment or a Markdown code fence. `#N/A` and `#1` are data, not comments.
    fn is_blank(&self) -> bool {
        let first = self.text(Column(0));
        let is_lone_mark = matches!(first, "#" | "%") && (self.cells.len() == 1 || self.table.delimiter == b' ');
        is_lone_mark
            || ["# ", "% ", "```"].iter().any(|mark| first.starts_with(mark))
            || self.cells.iter().all(|cell| bare(cell).is_empty())
    }

    fn checked(self) -> Result<Self, Problem> {
        let (width, found) = (self.table.names.len(), self.cells.len());
        let holds_rows = |cell: &str| {
            cell.contains('\n') && cell.bytes().filter(|&byte| byte == self.table.delimiter).count() + 1 >= width
        };
        if self.cells.iter().any(holds_rows) {
            Err(self.problem("a quote opens here and takes in the rows below. Close it or remove it."))
        } else if found < width {
            Err(self.problem(format!("the row has {found} of the header's {width} cells. Complete it or remove it.")))
        } else if self.cells.iter().skip(width).any(|cell| !bare(cell).is_empty()) {
            Err(self.problem(format!(
                "the row has {found} cells, but the header has {width}. Name every column, \
                 and with decimal commas separate the cells by semicolons."
            )))
        } else {
            Ok(self)
        }
    }
}

/// Normalises a name for comparison: lower case, without spaces or punctuation.
pub(crate) fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Strips a cell's spaces and quotes. The CSV reader leaves the quotes on if a space follows the delimiter.
fn bare(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

fn single_spaced(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether the cell is a unit whose digits are a power, such as `kg/m3` or `ms-1`.
fn has_exponent(cell: &str) -> bool {
    let stem = cell.trim().trim_end_matches([')', ']']).strip_suffix(['1', '2', '3', '²', '³']);
    stem.is_some_and(|stem| !stem.contains(char::is_numeric) && stem.contains(['/', '-', '^']))
}

fn starts_with_number(cell: &str) -> bool {
    cell.trim_start_matches([' ', '-', '+', '−', '.']).starts_with(char::is_numeric)
}

/// Whether `names` looks like a header: none is a number, and below them, perhaps after a row of units, is a row of the
/// same width that holds numbers.
fn heads_rows(names: &[String], below: &str, delimiter: u8, score: impl Fn(&[String]) -> usize) -> bool {
    let has_number = |cells: &[String]| cells.iter().any(|cell| starts_with_number(cell));
    let rows = below.lines().take(GAP_LINES_MAX).map(|line| header_names(line, delimiter));
    let mut rows = rows
        .filter(|cells| !cells.is_empty())
        .take(2)
        .skip_while(|cells| !has_number(cells) && score(cells) < score(names));
    !has_number(names) && rows.next().is_some_and(|cells| cells.len() == names.len() && has_number(&cells))
}

/// The cells of one line, without the empty ones at its end.
fn header_names(line: &str, delimiter: u8) -> Vec<String> {
    let line = match delimiter {
        _ if line.len() > HEADER_BYTES_MAX => String::new(),
        // "Depth (m)" is one name, and a leading `#` or `%` is not a name.
        b' ' => single_spaced(line.trim_start_matches(['#', '%'])).replace(" (", "(").replace(" [", "["),
        _ => line.to_owned(),
    };
    let mut names = vec![String::new()];
    let mut in_quotes = false;
    for c in line.chars() {
        match (c, names.last_mut()) {
            ('"', _) => in_quotes = !in_quotes,
            (c, Some(name)) if in_quotes || c != char::from(delimiter) => name.push(c),
            _ => names.push(String::new()),
        }
    }
    let width = names.iter().rposition(|name| !name.trim().is_empty()).map_or(0, |last| last + 1);
    names[..width].iter().map(|name| name.trim().to_owned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranges(text: &str) -> Result<Vec<(f64, f64)>, Problem> {
        let table = Table::parse("log.csv", text.into(), &["time_s", "range_m"])?;
        let (time, range) = (table.column("time_s")?, table.column("range_m")?);
        table.rows().map(|row| row.and_then(|row| Ok((row.number(time)?, row.number(range)?)))).collect()
    }

    #[test]
    fn a_table_is_the_same_however_it_was_saved() {
        for text in [
            "time_s,range_m\n0.5,47.261\n2,-3",
            "sep=;\nRange (m);TIME_S \n47,261;0,5\n;\n−3;2\n",
            "Dive 4, time_s in UTC\n\ntime_s\trange_m\t\n0,5\t47,261\t\n   \n2\t-3\t\n",
            "\"time_s\", \"note\", \"range_m\"\n\"0,5\",\"one,\ntwo\",\"47,261\"\n2, \"\", \"-3\"\n",
            "# time_s   range_m\n  0.5  47.261\n# a pause\n  2  -3e0\n",
            "```csv\ntime,range_m\ns,m\n0.5,47.261\n2,-3\n```\n",
            "Plot of range_m against time_s\ntime_s,range_m\n0.5,47.261\n2,-3",
            ",time_s,range_m\n0,0.5,47.261\n1,2,-3\n",
        ] {
            assert_eq!(ranges(text), Ok(vec![(0.5, 47.261), (2.0, -3.0)]), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_gets_the_line_and_the_cause() {
        for (text, line, cause) in [
            ("title\ntime_s,range_m\n\n\n1,2\n\n1,NaN\n", 7, "range_m is \"NaN\""),
            ("time_s,range_m\n#N/A,2\n", 2, "not a finite number"),
            ("time_s,range_m\nNaN,NaN\n1,2\n", 2, "not a finite number"),
            ("time_s,range_m\n1\ntime_s,range_m\n1,2\n", 2, "1 of the header's 2"),
            ("time_s,range_m\n1,\n", 2, "range_m is empty"),
            ("time_s,range_m\n0,5,47,2\n", 2, "4 cells"),
            ("time_s,range_m\n1,2\n3", 3, "1 of the header's 2"),
            ("time_s;range_m\n0,5;2\n1;1.500\n", 3, "line 2 marks decimals"),
            ("time_s,range_m\n1,\"1,500\"\n", 2, "decimals or thousands"),
            ("time_s,range_m,note\n1,2,\"oops\n3,4,\n", 2, "quote"),
            ("time_s,range_m,Range M\n1,2,3\n", 1, "could both be range_m"),
            ("time_s,range_ft\n1,2\n", 1, "no column range_m"),
            ("time_s,range_m\nms,m\n1,2\n", 1, "no column time_s"),
        ] {
            let problem = ranges(text).unwrap_err();
            assert!(problem.line == Some(line) && problem.message.contains(cause), "{text}: {problem}");
        }
    }

    #[test]
    fn an_endless_line_is_refused() {
        let problem = ranges(&format!("time_s,range_m\n1,2\n{}", ",".repeat(ROW_BYTES_MAX + 1))).unwrap_err();
        assert!(problem.line == Some(3) && problem.message.contains("1 MiB"));
    }

    #[test]
    fn a_file_without_a_header_is_told_which_one_it_needs() {
        assert!(ranges("1,2\n").unwrap_err().message.ends_with("time_s,range_m"));
        assert!(ranges("\n").unwrap_err().message.contains("empty"));
    }
}
