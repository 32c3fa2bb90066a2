//! The two directions of a connection.

use std::io::{self, Read};
use std::net::SocketAddr;
use std::sync::Arc;

use bytes::{Bytes, BytesMut};
use socket2::SockRef;
use tokio::io::Interest;
use tokio::net::TcpStream;

use super::{Protocol, Scheme, sctp};

const MIN_READ: usize = 16 * 1024;

/// An open connection. Its halves can be moved to separate tasks; it closes when both are dropped.
#[derive(Debug)]
pub struct Connection {
    /// The other end.
    pub peer: SocketAddr,
    /// The receiving half.
    pub reader: Reader,
    /// The sending half.
    pub writer: Writer,
}

impl Connection {
    pub(super) fn new(socket: TcpStream, scheme: Scheme, peer: SocketAddr, protocol: Protocol) -> Self {
        let socket = Arc::new(socket);
        let scratch = vec![0; (protocol.max_message + 1).max(MIN_READ)];
        let reader =
            Reader { socket: socket.clone(), scheme, protocol, scratch, unread: BytesMut::new(), skipping: false };
        Self { peer, reader, writer: Writer { socket, scheme, payload_id: protocol.payload_id } }
    }

    /// This end.
    pub fn local(&self) -> io::Result<SocketAddr> {
        self.reader.socket.local_addr()
    }
}

/// Receives whole messages.
#[derive(Debug)]
pub struct Reader {
    socket: Arc<TcpStream>,
    scheme: Scheme,
    protocol: Protocol,
    scratch: Vec<u8>,
    /// TCP: read, but not yet a whole message.
    unread: BytesMut,
    /// SCTP: the next read continues a message that is too long.
    skipping: bool,
}

impl Reader {
    /// The next message, or `None` once the peer has closed. Cancel safe.
    pub async fn receive(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            if let Some(message) = self.take_buffered()? {
                return Ok(Some(message));
            }
            let (socket, scratch) = (SockRef::from(&*self.socket), &mut self.scratch);
            let length = self.socket.async_io(Interest::READABLE, || (&*socket).read(scratch)).await?;
            if length == 0 {
                return Ok(None);
            }
            let read = &self.scratch[..length];
            if self.scheme == Scheme::Tcp {
                self.unread.extend_from_slice(read);
                continue;
            }
            let is_tail = std::mem::replace(&mut self.skipping, length == self.scratch.len());
            if !is_tail && length <= self.protocol.max_message {
                return Ok(Some(Bytes::copy_from_slice(read)));
            }
        }
    }

    fn take_buffered(&mut self) -> io::Result<Option<Bytes>> {
        if self.unread.is_empty() {
            return Ok(None);
        }
        let limit = self.protocol.max_message;
        let refuse = |length| {
            let reason = format!("a message of {length} octets; the limits are 1 and {limit}");
            Err(io::Error::new(io::ErrorKind::InvalidData, reason))
        };
        match (self.protocol.message_length)(&self.unread) {
            Some(length) if length == 0 || length > limit => refuse(length),
            Some(length) if length <= self.unread.len() => Ok(Some(self.unread.split_to(length).freeze())),
            None if self.unread.len() > limit => refuse(self.unread.len()),
            _ => Ok(None),
        }
    }
}

/// Sends whole messages.
#[derive(Debug)]
pub struct Writer {
    socket: Arc<TcpStream>,
    scheme: Scheme,
    payload_id: u32,
}

impl Writer {
    /// Sends a message on an SCTP stream; TCP has only one. If cancelled, the connection must be dropped.
    pub async fn send(&mut self, stream: u16, message: &[u8]) -> io::Result<()> {
        let (socket, mut rest) = (SockRef::from(&*self.socket), message);
        while !rest.is_empty() {
            let send = || match self.scheme {
                Scheme::Tcp => socket.send_with_flags(rest, libc::MSG_NOSIGNAL),
                Scheme::Sctp => sctp::send(&socket, stream, self.payload_id, rest),
            };
            let sent = self.socket.async_io(Interest::WRITABLE, send).await?;
            rest = &rest[sent..];
        }
        Ok(())
    }
}
