//! A vehicle's UDP socket, which drops every datagram while the simulator reports no radio link.

use std::io::{self, IoSliceMut};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};

use quinn::udp::{RecvMeta, Transmit};
use quinn::{AsyncUdpSocket, UdpPoller};
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;

/// A switch with which the simulator blocks a vehicle's radio. At sea it is never set, since the water does that.
#[derive(Clone, Debug, Default)]
pub struct Air {
    blocked: Arc<AtomicBool>,
}

impl Air {
    pub fn set_carries(&self, carries: bool) {
        self.blocked.store(!carries, Ordering::Relaxed);
    }

    pub(super) fn carries(&self) -> bool {
        !self.blocked.load(Ordering::Relaxed)
    }
}

#[derive(Debug)]
pub(super) struct Antenna {
    pub(super) socket: UdpSocket,
    pub(super) air: Air,
}

#[derive(Debug)]
struct Writable(Arc<Antenna>);

impl UdpPoller for Writable {
    fn poll_writable(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.0.socket.poll_send_ready(context)
    }
}

impl AsyncUdpSocket for Antenna {
    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        Box::pin(Writable(self))
    }

    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        match self.air.carries().then(|| self.socket.try_send_to(transmit.contents, transmit.destination)) {
            Some(Err(error)) if error.kind() == io::ErrorKind::WouldBlock => Err(error),
            // Any other error, such as a network that is down, is one more lost datagram.
            _ => Ok(()),
        }
    }

    fn poll_recv(
        &self,
        context: &mut Context,
        buffers: &mut [IoSliceMut<'_>],
        about: &mut [RecvMeta],
    ) -> Poll<io::Result<usize>> {
        loop {
            let mut buffer = ReadBuf::new(&mut buffers[0]);
            let addr = ready!(self.socket.poll_recv_from(context, &mut buffer))?;
            let len = buffer.filled().len();
            if self.air.carries() && len > 0 {
                about[0] = RecvMeta { addr, len, stride: len, ecn: None, dst_ip: None };
                return Poll::Ready(Ok(1));
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }
}
