//! The ESRI ASCII grid: a few lines of header, then a value for each cell, in rows from the north.

use std::collections::BTreeMap;

use shoal_protocol::problem::Problem;

use super::raster::Raster;
use crate::readers::fault;
use crate::readers::number::Number;
use crate::readers::text::quoted;

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

pub(super) fn starts_like_one(text: &str) -> bool {
    words(text).next().is_some_and(|(_, word)| KEYS[..2].iter().any(|key| word.eq_ignore_ascii_case(key)))
}

/// The raster and its values, with NaN for no data.
pub(super) fn read(text: &str) -> Result<(Raster, Vec<f32>), Problem> {
    let (mut words, mut header) = (words(text).peekable(), BTreeMap::new());
    while let Some((line, word)) = words.next_if(|(_, word)| number(word).is_none()) {
        let name = word.to_lowercase().replace("centre", "center");
        let key = KEYS.into_iter().find(|&key| key == name || (key, &*name) == ("nodata_value", "nodata"));
        let key = key.ok_or_else(|| fault(line, format!("{} is no key of an ASCII grid. Remove it.", quoted(word))))?;
        let value = words.next().and_then(|(_, value)| number(value));
        let value = value.ok_or_else(|| fault(line, format!("{key} has no number. Give it one.")))?;
        if header.insert(key, value).is_some() {
            return Err(fault(line, format!("{key} is given twice. Remove one.")));
        }
    }
    let raster = layout(&header).map_err(|message| fault(None, message))?;

    let (count, no_data) = (raster.columns * raster.rows, header.get("nodata_value").map(|&value| value as f32));
    let mut values = Vec::new();
    for (line, word) in words {
        let value =
            number(word).ok_or_else(|| fault(line, format!("{} is not a number. Correct it.", quoted(word))))?;
        if values.len() == count {
            return Err(fault(
                line,
                format!("there are more values than the header's {count}. Correct ncols and nrows."),
            ));
        }
        values.push(if Some(value as f32) == no_data { f32::NAN } else { value as f32 });
    }
    if values.len() < count {
        return Err(fault(None, format!("the grid has {} of its {count} values. Export it again.", values.len())));
    }
    Ok((raster, values))
}

fn layout(header: &BTreeMap<&str, f64>) -> Result<Raster, String> {
    let need = |key: &str| header.get(key).copied().ok_or_else(|| format!("the header has no {key}. Add it."));
    let count = |key| match need(key)? {
        value if value >= 1.0 && value.fract() == 0.0 => Ok(value as usize),
        value => Err(format!("{key} is {value}. Give a whole number above 0.")),
    };
    let cell = |key| match need(key).or_else(|_| need("cellsize"))? {
        value if value > 0.0 => Ok(value),
        value => Err(format!("the cell size is {value}. Give one above 0.")),
    };
    let (columns, rows, width, height) = (count("ncols")?, count("nrows")?, cell("dx")?, cell("dy")?);
    let edge = |centre, corner, cell: f64| need(centre).map(|centre| centre - cell / 2.0).or_else(|_| need(corner));
    let corner =
        [edge("xllcenter", "xllcorner", width)?, edge("yllcenter", "yllcorner", height)? + rows as f64 * height];
    let raster = Raster { columns, rows, corner, per_column: [width, 0.0], per_row: [0.0, -height] };
    raster.check().map(|()| raster)
}

/// Each word outside comments, and its line.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with('#') && !line.starts_with("```"));
    lines.flat_map(|(number, line)| line.split_whitespace().map(move |word| (number, word)))
}

/// A comma is a decimal mark here, since ArcGIS writes the locale's mark and never groups thousands.
fn number(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| Some(Number::parse(word)?.value))
}
