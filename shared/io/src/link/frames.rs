//! Cuts a byte stream into frames: each is its length in four bytes, least significant first, and then itself.

use std::io;

use serde::de::DeserializeOwned;
use shoal_protocol::binary;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;

pub async fn read(stream: &mut (impl AsyncRead + Unpin), max_bytes: usize) -> io::Result<Vec<u8>> {
    let length = stream.read_u32_le().await? as usize;
    if length > max_bytes {
        let why = format!("a frame claims {length} bytes, and {max_bytes} is the most");
        return Err(io::Error::new(io::ErrorKind::InvalidData, why));
    }
    // Memory is allocated as the bytes arrive, since the stated length cannot be trusted.
    let mut frame = Vec::with_capacity(length.min(4096));
    match stream.take(length as u64).read_to_end(&mut frame).await? == length {
        true => Ok(frame),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

pub async fn read_value<T: DeserializeOwned>(stream: &mut (impl AsyncRead + Unpin), max_bytes: usize) -> io::Result<T> {
    binary::decode(&read(stream, max_bytes).await?).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
}

pub fn framed(frame: &[u8]) -> Vec<u8> {
    [&(frame.len() as u32).to_le_bytes(), frame].concat()
}

/// Sends everything from `queue` until it closes. Items that are queued together go in one write.
pub async fn write_all<T>(
    stream: &mut (impl AsyncWrite + Unpin),
    queue: &mut mpsc::Receiver<T>,
    encode: impl Fn(T) -> Vec<u8>,
) -> io::Result<()> {
    let mut waiting = Vec::new();
    while queue.recv_many(&mut waiting, queue.max_capacity()).await > 0 {
        let frames: Vec<Vec<u8>> = waiting.drain(..).map(|one| framed(&encode(one))).collect();
        stream.write_all(&frames.concat()).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_frame_is_read_whole_or_not_at_all() {
        assert_eq!(framed(b"ab"), [2, 0, 0, 0, b'a', b'b']);
        assert_eq!(read(&mut &[2, 0, 0, 0, 7, 8, 9][..], 2).await.unwrap(), [7, 8]);
        assert_eq!(read(&mut &[2, 0, 0, 0, 7][..], 2).await.unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
        assert_eq!(read(&mut &[3, 0, 0, 0, 7, 8, 9][..], 2).await.unwrap_err().kind(), io::ErrorKind::InvalidData);
    }
}
