//! Writes PD0 ensembles.

pub(crate) const BAD: i16 = i16::MIN;

// The `EX` command: a frame, and what the instrument does on the way there.
pub(crate) const BEAM: u8 = 0x00;
pub(crate) const INSTRUMENT: u8 = 0x08;
pub(crate) const SHIP: u8 = 0x10;
pub(crate) const EARTH: u8 = 0x18;
pub(crate) const TILTS: u8 = 0x04;
pub(crate) const MAPPED: u8 = 0x01;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instrument {
    pub(crate) transform: u8,
    pub(crate) beam_angle_deg: u8,
    pub(crate) convex: bool,
    pub(crate) faces_up: bool,
    pub(crate) alignment_deg: f64,
    pub(crate) own_tilt_sensor: bool,
    pub(crate) cell_m: f64,
    pub(crate) first_cell_m: f64,
}

pub(crate) const PLAIN: Instrument = Instrument {
    transform: EARTH | TILTS | MAPPED,
    beam_angle_deg: 30,
    convex: true,
    faces_up: false,
    alignment_deg: 0.0,
    own_tilt_sensor: false,
    cell_m: 1.0,
    first_cell_m: 1.5,
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// Also the seconds since midnight.
    pub(crate) number: u32,
    pub(crate) depth_m: f64,
    /// Heading, pitch and roll.
    pub(crate) attitude_deg: [f64; 3],
    pub(crate) cells: Vec<[i16; 4]>,
    pub(crate) echoes: Vec<[u8; 4]>,
    pub(crate) percent_good: Vec<[u8; 4]>,
    /// Ranges in metres, and velocities.
    pub(crate) bottom: Option<([f64; 4], [i16; 4])>,
}

fn put(block: &mut [u8], at: usize, value: f64) {
    block[at..at + 2].copy_from_slice(&(value.round() as i32).to_le_bytes()[..2]);
}

/// Adds the checksum.
pub(crate) fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let sum: u32 = bytes.iter().map(|&byte| u32::from(byte)).sum();
    bytes.extend(&sum.to_le_bytes()[..2]);
    bytes
}

impl Instrument {
    fn fixed_leader(&self, cells: usize) -> Vec<u8> {
        let mut block = vec![0; 59];
        block[4] = 0x43 | u8::from(self.convex) << 3 | u8::from(self.faces_up) << 7;
        block[5] = 0x40 | [15, 20, 30].iter().position(|&angle| angle == self.beam_angle_deg).unwrap_or(3) as u8;
        (block[8], block[9], block[25]) = (4, cells as u8, self.transform);
        (block[30], block[58]) = (if self.own_tilt_sensor { 0x1c } else { 0 }, self.beam_angle_deg);
        put(&mut block, 12, self.cell_m * 100.0);
        put(&mut block, 20, 1000.0);
        put(&mut block, 26, self.alignment_deg * 100.0);
        put(&mut block, 32, self.first_cell_m * 100.0);
        block
    }

    pub(crate) fn write(&self, record: &Record) -> Vec<u8> {
        let number = record.number;
        let mut variable = vec![0; 65];
        let clock = [26, 3, 1, number / 3600 % 24, number / 60 % 60, number % 60, 0, number >> 16];
        variable[4..12].copy_from_slice(&clock.map(|part| part as u8));
        let [heading, pitch, roll] = record.attitude_deg.map(|degrees| degrees * 100.0);
        for (at, value) in [(0, 128.0), (2, number.into()), (14, 1500.0), (16, record.depth_m * 10.0)] {
            put(&mut variable, at, value);
        }
        for (at, value) in [(18, heading.rem_euclid(36_000.0)), (20, pitch), (22, roll)] {
            put(&mut variable, at, value);
        }
        // A pressure that must not be believed.
        variable[48..52].fill(0x55);

        let velocities = [0, 1].into_iter().chain(record.cells.iter().flatten().flat_map(|mm_s| mm_s.to_le_bytes()));
        let mut blocks = vec![self.fixed_leader(record.cells.len()), variable, velocities.collect()];
        for (id, cells) in [(3, &record.echoes), (4, &record.percent_good)] {
            blocks.extend((!cells.is_empty()).then(|| [&[0, id], cells.as_flattened()].concat()));
        }
        if let Some((ranges_m, velocities)) = record.bottom {
            let mut block = vec![0; 81];
            block[1] = 6;
            for beam in 0..4 {
                put(&mut block, 16 + 2 * beam, ranges_m[beam] * 100.0);
                put(&mut block, 24 + 2 * beam, velocities[beam].into());
            }
            blocks.push(block);
        }
        // A block of an unknown kind, which holds what looks like the start of an ensemble.
        blocks.push(vec![0, 0x20, 0x7f, 0x7f, 8, 0]);

        let mut bytes = vec![0; 6 + 2 * blocks.len()];
        (bytes[0], bytes[1], bytes[5]) = (0x7f, 0x7f, blocks.len() as u8);
        for (index, block) in blocks.iter().enumerate() {
            let offset = bytes.len() as f64;
            put(&mut bytes, 6 + 2 * index, offset);
            bytes.extend(block);
        }
        let length = bytes.len() as f64;
        put(&mut bytes, 2, length);
        sealed(bytes)
    }
}
