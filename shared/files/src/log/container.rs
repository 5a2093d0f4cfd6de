//! Writes an MCAP file that is valid after every write: each new chunk overwrites the old summary and footer, and is
//! followed by new ones.
//!
//! The `mcap` crate's writer is not used: it can finish a file only once, holds a growing index until then, and cannot
//! carry on after a full disk. That crate's reader checks what is written here.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use mcap::MAGIC;
use mcap::records::op;
use serde_json::Value;

/// Higher levels gain little on numeric text, and need megabytes of tables.
const ZSTD_LEVEL: i32 = 1;

/// A topic as the file declares it. Channels with the same `schema_name` share one schema.
pub(super) struct Channel {
    pub(super) id: u16,
    pub(super) topic: String,
    pub(super) schema_name: String,
    /// A JSON Schema.
    pub(super) schema: Value,
}

/// Encoded MCAP message records, with their counts and time span for the file's summary.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) records: Vec<u8>,
    tally: Tally,
}

#[derive(Clone, Default)]
struct Tally {
    counts: BTreeMap<u16, u64>,
    /// The earliest and latest time, in nanoseconds.
    span: Option<[u64; 2]>,
}

pub(super) struct Container {
    file: File,
    /// The schemas and channels, which the summary repeats.
    declarations: Vec<u8>,
    schemas: u16,
    channels: u32,
    /// The file offset at which the next chunk is written.
    end: u64,
    chunks: u32,
    tally: Tally,
}

impl Batch {
    pub(super) fn add(&mut self, id: u16, sequence: u32, time_ns: u64, json: &[u8]) {
        let time = time_ns.to_le_bytes();
        self.records.extend(record(op::MESSAGE, &[&id.to_le_bytes(), &sequence.to_le_bytes(), &time, &time, json]));
        self.tally.add(id, 1, [time_ns; 2]);
    }
}

impl Tally {
    fn add(&mut self, id: u16, count: u64, [from, to]: [u64; 2]) {
        *self.counts.entry(id).or_default() += count;
        self.span = Some(self.span.map_or([from, to], |[first, last]| [first.min(from), last.max(to)]));
    }
}

impl Container {
    pub(super) fn begin(file: File, declared: &[Channel]) -> io::Result<Self> {
        let (mut schemas, mut channels) = (Vec::new(), Vec::new());
        // A schema has the id of the first channel that uses it.
        let mut schema_ids = BTreeMap::new();
        for Channel { id, topic, schema_name, schema } in declared {
            let id = id.to_le_bytes();
            let schema_id = schema_ids.entry(schema_name).or_insert_with(|| {
                let (name, text) = (sized(schema_name), sized(schema.to_string()));
                schemas.extend(record(op::SCHEMA, &[&id, &name, &sized("jsonschema"), &text]));
                id
            });
            channels.extend(record(op::CHANNEL, &[&id, schema_id, &sized(topic), &sized("json"), &sized("")]));
        }
        let declarations = [schemas, channels].concat();
        let header = record(op::HEADER, &[&sized(""), &sized(concat!("shoal ", env!("CARGO_PKG_VERSION")))]);
        let opening = [MAGIC, &header, &declarations].concat();
        let (schemas, channels) = (schema_ids.len() as u16, declared.len() as u32);
        let mut container = Self { file, declarations, schemas, channels, end: 0, chunks: 0, tally: Tally::default() };
        container.extend(&opening, 0, Tally::default())?;
        Ok(container)
    }

    /// Writes the batch as one chunk. On failure the batch is lost and the file is restored to what it was.
    pub(super) fn append(&mut self, Batch { records, tally: added }: &Batch) -> io::Result<()> {
        let Some(span) = added.span else { return Ok(()) };
        let packed = zstd::bulk::compress(records, ZSTD_LEVEL)?;
        let sizes = [span[0], span[1], records.len() as u64].map(u64::to_le_bytes).concat();
        let (crc, length) = (crc32fast::hash(records).to_le_bytes(), (packed.len() as u64).to_le_bytes());
        let mut tally = self.tally.clone();
        added.counts.iter().for_each(|(id, count)| tally.add(*id, *count, span));
        let chunk = record(op::CHUNK, &[&sizes, &crc, &sized("zstd"), &length, &packed]);
        self.extend(&chunk, self.chunks + 1, tally).inspect_err(|_| {
            let closing = self.closing(self.end, self.chunks, &self.tally);
            let _ = self.file.set_len(self.end + closing.len() as u64);
            let _ = self.file.write_all_at(&closing, self.end);
        })
    }

    pub(super) fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn extend(&mut self, data: &[u8], chunks: u32, tally: Tally) -> io::Result<()> {
        let end = self.end + data.len() as u64;
        self.file.write_all_at(&[data, &self.closing(end, chunks, &tally)].concat(), self.end)?;
        (self.end, self.chunks, self.tally) = (end, chunks, tally);
        Ok(())
    }

    /// The end of the file (data end record, summary and footer) for data that ends at offset `end`. Its checksums are
    /// zero, which means absent; each chunk has its own.
    fn closing(&self, end: u64, chunks: u32, tally: &Tally) -> Vec<u8> {
        let data_end = record(op::DATA_END, &[&[0; 4]]);
        let counts = tally.counts.iter().flat_map(|(id, count)| [&id.to_le_bytes()[..], &count.to_le_bytes()].concat());
        let statistics = record(
            op::STATISTICS,
            &[
                &tally.counts.values().sum::<u64>().to_le_bytes(),
                &self.schemas.to_le_bytes(),
                &[self.channels, 0, 0, chunks].map(u32::to_le_bytes).concat(),
                &tally.span.unwrap_or_default().map(u64::to_le_bytes).concat(),
                &sized(counts.collect::<Vec<u8>>()),
            ],
        );
        let footer = record(op::FOOTER, &[&(end + data_end.len() as u64).to_le_bytes(), &[0; 12]]);
        [&data_end, &self.declarations, &statistics, &footer, MAGIC].concat()
    }
}

fn record(opcode: u8, fields: &[&[u8]]) -> Vec<u8> {
    let body = fields.concat();
    [&[opcode][..], &(body.len() as u64).to_le_bytes(), &body].concat()
}

fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&(bytes.as_ref().len() as u32).to_le_bytes(), bytes.as_ref()].concat()
}
