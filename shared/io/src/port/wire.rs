//! An open socket or serial port, whose reads and writes never wait.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::os::fd::OwnedFd;

/// The limit on one read, and on the bytes waiting to be written: several seconds' data from the fastest device.
const MAX_BYTES: usize = 1 << 16;

enum Medium {
    Stream(File),
    /// With the peer: the first to have sent, unless one was given.
    Datagrams(UdpSocket, Option<SocketAddr>),
}

pub struct Wire {
    medium: Medium,
    unwritten: Vec<u8>,
}

/// `None` where the call would have had to wait.
fn patiently<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(None),
        other => other.map(Some),
    }
}

impl Wire {
    pub fn tcp(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        Ok(Self { medium: Medium::Stream(OwnedFd::from(stream).into()), unwritten: Vec::new() })
    }

    pub fn udp(socket: UdpSocket, peer: Option<SocketAddr>) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        Ok(Self { medium: Medium::Datagrams(socket, peer), unwritten: Vec::new() })
    }

    /// `terminal` must be in non-blocking mode.
    pub fn serial(terminal: File) -> Self {
        Self { medium: Medium::Stream(terminal), unwritten: Vec::new() }
    }

    /// All bytes received. Datagrams are accepted only from the peer's host, and replies go to the port it last sent
    /// from.
    pub fn read(&mut self) -> io::Result<Vec<u8>> {
        let (mut all, mut piece, mut seen) = (Vec::new(), [0; 4096], 0);
        while seen < MAX_BYTES {
            let (length, welcome) = match &mut self.medium {
                Medium::Stream(stream) => match patiently(stream.read(&mut piece)) {
                    Ok(Some(length @ 1..)) => (length, true),
                    Ok(None) => break,
                    // Return the data first: the end of the stream will be seen again at the next call.
                    _ if !all.is_empty() => break,
                    Ok(Some(_)) => return Err(io::Error::new(ErrorKind::UnexpectedEof, "the other end has closed")),
                    Err(error) => return Err(error),
                },
                Medium::Datagrams(socket, peer) => {
                    let Some((length, from)) = patiently(socket.recv_from(&mut piece))? else { break };
                    let welcome = peer.is_none_or(|peer| peer.ip() == from.ip());
                    *peer = if welcome { Some(from) } else { *peer };
                    (length, welcome)
                }
            };
            seen += length.max(1);
            all.extend(&piece[..if welcome { length } else { 0 }]);
        }
        Ok(all)
    }

    /// Writes what it can, and keeps the rest for the next call. It fails when the other end has long stopped reading.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.medium {
            Medium::Datagrams(socket, Some(peer)) if !bytes.is_empty() => {
                patiently(socket.send_to(bytes, *peer)).map(drop)
            }
            Medium::Datagrams(..) => Ok(()),
            Medium::Stream(_) if self.unwritten.len() > MAX_BYTES => {
                self.unwritten.clear();
                Err(io::Error::other("the other end does not read"))
            }
            Medium::Stream(stream) => {
                self.unwritten.extend(bytes);
                if !self.unwritten.is_empty() {
                    let written = patiently(stream.write(&self.unwritten))?;
                    self.unwritten.drain(..written.unwrap_or(0));
                }
                Ok(())
            }
        }
    }
}
