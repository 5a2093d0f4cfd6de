//! The emulated device's end of a port. It listens where the driver connects, and emulates a serial port with a
//! pseudo-terminal.

use std::fs::File;
use std::io;
use std::net::{TcpListener, ToSocketAddrs, UdpSocket};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::PathBuf;

use shoal_io::port::{Port, Wire};

pub(super) struct Socket {
    listener: Option<TcpListener>,
    wire: Option<Wire>,
    /// The symlink to a pseudo-terminal, and its slave end, which is held open so that the terminal never hangs up.
    terminal: Option<(PathBuf, serial2::SerialPort)>,
}

impl Socket {
    /// If `port` has the port number 0, that is replaced by the number that the system picked.
    pub(super) fn open(port: &mut Port) -> io::Result<Self> {
        let mut socket = Self { listener: None, wire: None, terminal: None };
        match port {
            Port::Tcp(address) => {
                let listener = socket.listener.insert(TcpListener::bind(&*address)?);
                listener.set_nonblocking(true)?;
                *address = listener.local_addr()?.to_string();
            }
            Port::Udp(address) => {
                let bound = UdpSocket::bind(&*address)?;
                *address = bound.local_addr()?.to_string();
                socket.wire = Some(Wire::udp(bound, None)?);
            }
            Port::UdpListen(address) => {
                let peer = address.to_socket_addrs()?.next().ok_or(io::ErrorKind::NotFound)?;
                let peer = if peer.ip().is_unspecified() { ([127, 0, 0, 1], peer.port()).into() } else { peer };
                let bound = UdpSocket::bind(shoal_io::port::local_end(peer))?;
                socket.wire = Some(Wire::udp(bound, Some(peer))?);
            }
            Port::Serial { path, .. } => {
                let (master, slave) = serial2::SerialPort::pair()?;
                let mut settings = slave.get_configuration()?;
                settings.set_raw();
                slave.set_configuration(&settings)?;
                // This fails if the path exists, so it never replaces a file.
                std::os::unix::fs::symlink(std::fs::read_link(format!("/proc/self/fd/{}", slave.as_raw_fd()))?, &path)?;
                socket.terminal = Some((path.clone(), slave));
                socket.wire = Some(Wire::serial(File::from(OwnedFd::from(master))));
            }
        }
        Ok(socket)
    }

    /// Returns the bytes received so far. A new TCP connection replaces the previous one.
    pub(super) fn read(&mut self) -> Vec<u8> {
        if let Some((stream, _)) = self.listener.as_ref().and_then(|listener| listener.accept().ok()) {
            self.wire = Wire::tcp(stream).ok();
        }
        self.wire.as_mut().and_then(|wire| wire.read().ok()).unwrap_or_default()
    }

    /// Ignores errors, as a real device sends whether or not anything is listening.
    pub(super) fn write(&mut self, bytes: &[u8]) {
        let _ = self.wire.as_mut().map(|wire| wire.write(bytes));
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = self.terminal.as_ref().map(|(link, _)| std::fs::remove_file(link));
    }
}
