//! The archive's pictures: their streams as far as they have come, and what they decode to.

use rusqlite::{Connection, OptionalExtension, Row, params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_picture::{Picture, Region};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::payload::{Content, Layer, Stamp};

pub(super) const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS pictures (
        number INTEGER PRIMARY KEY, sortie TEXT, vehicle TEXT, own_number INTEGER, origin TEXT, stream BLOB,
        width INTEGER, height INTEGER, arriving INTEGER, exhausted INTEGER DEFAULT 0, parts_asked INTEGER DEFAULT 0,
        UNIQUE (sortie, vehicle, own_number, origin));
    CREATE TABLE IF NOT EXISTS parts (
        picture INTEGER, part INTEGER, after_bytes INTEGER, stream BLOB, PRIMARY KEY (picture, part));";
const COLUMNS: &str = "number, vehicle, origin, length(stream), width, height, arriving, exhausted,
    (SELECT total(length(stream)) FROM parts WHERE picture = number)";

/// When and where a picture was taken. The last five are null if the vehicle was on deck.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
struct Origin {
    time_s: f64,
    position: Option<[f64; 2]>,
    lat: Option<f64>,
    lon: Option<f64>,
    depth_m: Option<f64>,
    radius95_m: Option<f64>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct PictureEntry {
    number: u32,
    vehicle: String,
    #[serde(flatten)]
    origin: Origin,
    /// What has come of the picture's own stream, and of the parts that were asked for.
    bytes: u32,
    part_bytes: u32,
    /// Null until enough has come to tell.
    width: Option<u32>,
    height: Option<u32>,
    /// The last parcel of it has begun to come, and is not whole.
    arriving: bool,
    /// The vehicle has no more of it to send.
    exhausted: bool,
}

/// What a request for more of a picture goes on from.
pub(crate) struct Known {
    pub(crate) sortie: String,
    pub(crate) vehicle: String,
    pub(crate) own_number: u32,
    pub(crate) bytes: u32,
    pub(crate) size: Option<[u32; 2]>,
    /// A number for a part that no other has.
    pub(crate) free_part: u32,
}

/// A picture's own stream, and those of its parts, each with how much of the first it was coded against.
pub(crate) struct Streams(Vec<u8>, Vec<(u32, Vec<u8>)>);

/// Takes the start of a parcel, or all of it. Nothing that is known is lost to a shorter start.
pub(super) fn store(
    file: &Connection,
    sortie: &str,
    vehicle: &str,
    origin: LatLon,
    content: &Content,
    is_whole: bool,
) -> rusqlite::Result<()> {
    let (own_number, layer, bytes) = match content {
        Content::Picture { number, taken: Stamp { time, place }, bytes } => {
            let earth = place.map(|place| LatLon::from_plane(place.position, origin));
            let origin = Origin {
                time_s: time.0,
                position: place.map(|place| place.position.into()),
                lat: earth.map(|earth| earth.lat),
                lon: earth.map(|earth| earth.lon),
                depth_m: place.map(|place| place.depth_m),
                radius95_m: place.map(|place| place.radius95_m),
            };
            let insert = "INSERT OR IGNORE INTO pictures (sortie, vehicle, own_number, origin, stream, arriving) VALUES (?, ?, ?, ?, x'', 1)";
            file.execute(insert, params![sortie, vehicle, number, serde_json::json!(origin).to_string()])?;
            (number, Layer { part: 0, after_bytes: 0 }, bytes)
        }
        Content::Refinement { number, layer, bytes } => (number, *layer, bytes),
        _ => return Ok(()),
    };
    let latest = "SELECT number, stream, width FROM pictures WHERE (sortie, vehicle, own_number) = (?, ?, ?) ORDER BY number DESC";
    let read = |row: &Row| Ok((row.get::<_, u32>(0)?, row.get::<_, Vec<u8>>(1)?, row.get::<_, Option<u32>>(2)?));
    let Some((number, known, width)) = file.query_row(latest, params![sortie, vehicle, own_number], read).optional()?
    else {
        return Ok(());
    };
    let is_exhausted = is_whole && layer.part == 0 && bytes.is_empty();
    file.execute(
        "UPDATE pictures SET arriving = ?, exhausted = exhausted OR ? WHERE number = ?",
        params![!is_whole, is_exhausted, number],
    )?;
    if layer.part > 0 {
        let upsert = "INSERT INTO parts VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET stream = excluded.stream
                      WHERE length(excluded.stream) > length(stream)";
        return file.execute(upsert, params![number, layer.part, layer.after_bytes, bytes]).map(drop);
    }
    let stream = known.get(..layer.after_bytes as usize).map(|before| [before, bytes].concat());
    let Some(stream) = stream.filter(|stream| stream.len() > known.len()) else { return Ok(()) };
    file.execute("UPDATE pictures SET stream = ? WHERE number = ?", params![stream, number])?;
    if let Some((width, height)) = width.is_none().then(|| shoal_picture::size(&stream).ok()).flatten() {
        file.execute(
            "UPDATE pictures SET width = ?, height = ? WHERE number = ?",
            params![width as u32, height as u32, number],
        )?;
    }
    Ok(())
}

/// The latest so many, oldest first.
pub(super) fn list(file: &Connection, sortie: Option<&str>, most: u32) -> rusqlite::Result<Vec<PictureEntry>> {
    let read = |row: &Row| {
        Ok(PictureEntry {
            number: row.get(0)?,
            vehicle: row.get(1)?,
            origin: serde_json::from_str(&row.get::<_, String>(2)?).unwrap_or_default(),
            bytes: row.get(3)?,
            width: row.get(4)?,
            height: row.get(5)?,
            arriving: row.get(6)?,
            exhausted: row.get(7)?,
            part_bytes: row.get::<_, f64>(8)? as u32,
        })
    };
    let query = format!("SELECT {COLUMNS} FROM pictures WHERE ?1 IS NULL OR sortie = ?1 ORDER BY number DESC LIMIT ?2");
    let mut entries = file.prepare(&query)?.query_map(params![sortie, most], read)?.collect::<Result<Vec<_>, _>>()?;
    entries.reverse();
    Ok(entries)
}

pub(super) fn prepare_request(file: &Connection, number: u32) -> rusqlite::Result<Option<Known>> {
    let query = "UPDATE pictures SET parts_asked = parts_asked + 1 WHERE number = ?
                 RETURNING sortie, vehicle, own_number, length(stream), width, height, parts_asked";
    let read = |row: &Row| {
        let size = row.get::<_, Option<u32>>(4)?.zip(row.get(5)?).map(<[u32; 2]>::from);
        Ok(Known {
            sortie: row.get(0)?,
            vehicle: row.get(1)?,
            own_number: row.get(2)?,
            bytes: row.get(3)?,
            size,
            free_part: row.get(6)?,
        })
    };
    file.query_row(query, [number], read).optional()
}

pub(super) fn streams(file: &Connection, number: u32) -> rusqlite::Result<Option<Streams>> {
    let own = file.query_row("SELECT stream FROM pictures WHERE number = ?", [number], |row| row.get(0)).optional()?;
    let mut parts =
        file.prepare("SELECT after_bytes, stream FROM parts WHERE picture = ? ORDER BY length(stream), part")?;
    let parts = parts.query_map([number], |row| Ok((row.get(0)?, row.get(1)?)))?.collect::<Result<_, _>>()?;
    Ok(own.map(|own| Streams(own, parts)))
}

impl Streams {
    /// A part is shown unless the picture's own stream has since spent more on that rectangle. Of two, the longer lies on top.
    pub(crate) fn png(&self) -> Result<Vec<u8>, shoal_picture::Error> {
        let whole = shoal_picture::decode(&self.0)?.picture;
        let (width, mut pixels) = (whole.width(), whole.pixels().to_vec());
        for (after_bytes, stream) in &self.1 {
            let known = shoal_picture::decode(self.0.get(..*after_bytes as usize).unwrap_or_default());
            let Ok(part) = known.and_then(|known| shoal_picture::decode_part(&known.picture, stream)) else { continue };
            let Some(Region { x, y, width: across, height }) = part.region else { continue };
            if (self.0.len() - *after_bytes as usize) * across * height <= stream.len() * pixels.len() {
                for row in (y..y + height).map(|row| row * width + x..row * width + x + across) {
                    pixels[row.clone()].copy_from_slice(&part.picture.pixels()[row]);
                }
            }
        }
        shoal_picture::to_png(&Picture::new(width, whole.height(), pixels)?)
    }
}
