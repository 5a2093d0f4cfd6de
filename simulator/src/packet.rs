//! What became of an acoustic frame at one receiver.

use nalgebra::Vector3;
use shoal_protocol::acoustic::FrameKind;
use shoal_protocol::time::Time;

#[derive(Clone, Debug)]
pub(crate) struct Packet {
    pub(crate) sent: Time,
    pub(crate) sender: usize,
    pub(crate) receiver: usize,
    pub(crate) kind: FrameKind,
    pub(crate) bytes: Vec<u8>,
    pub(crate) airtime_s: f64,
    pub(crate) arrived: Time,
    /// The arrival as the receiver's detector times it.
    pub(crate) detected: Time,
    /// Where the sender was.
    pub(crate) from: Vector3<f64>,
    pub(crate) lost: Option<&'static str>,
}
