//! MAVLink messages to and from bytes.

use std::collections::VecDeque;

use mavlink::dialects::ardupilotmega::MavMessage;
use mavlink::error::MessageReadError;
use mavlink::{MavHeader, MavlinkReader};

/// One end of a link. It reads versions 1 and 2, and writes version 2.
pub struct MavlinkWire {
    reader: MavlinkReader<VecDeque<u8>>,
    sequence: u8,
    output: Vec<u8>,
}

impl Default for MavlinkWire {
    fn default() -> Self {
        Self { reader: MavlinkReader::new(VecDeque::new()), sequence: 0, output: Vec::new() }
    }
}

impl MavlinkWire {
    /// The messages that these bytes complete. Damaged and unknown ones are passed over.
    pub fn read(&mut self, bytes: &[u8]) -> Vec<(MavHeader, MavMessage)> {
        self.reader.get_mut().extend(bytes);
        let mut messages = Vec::new();
        loop {
            match self.reader.read_any_message() {
                Ok(message) => messages.push(message),
                Err(MessageReadError::Io(_)) => return messages,
                Err(_) => {}
            }
        }
    }

    pub fn write(&mut self, system_id: u8, component_id: u8, message: &MavMessage) {
        self.sequence = self.sequence.wrapping_add(1);
        let header = MavHeader { system_id: system_id.into(), component_id, sequence: self.sequence };
        // Nothing can go wrong in writing a known message to memory.
        let _ = mavlink::write_v2_msg(&mut self.output, header, message);
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }
}
