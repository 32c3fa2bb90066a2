//! Whole messages over TCP or kernel SCTP, for signalling protocols.
//!
//! SCTP keeps message boundaries itself. Over TCP, the [`Protocol`] says where each message ends.
//! A one-to-one SCTP socket takes the same calls as a TCP one, so tokio's TCP types hold both.

mod address;
mod sctp;
mod stream;

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, Type};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

pub use address::{Address, InvalidAddress, Scheme};
pub use stream::{Connection, Reader, Writer};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const BACKLOG: i32 = 128;

/// What the transport must know of the protocol that it carries.
#[derive(Debug, Clone, Copy)]
pub struct Protocol {
    /// The SCTP payload protocol identifier.
    pub payload_id: u32,
    /// The longest message accepted. A longer one is skipped on SCTP and ends a TCP connection.
    pub max_message: usize,
    /// Given the unread bytes of a TCP stream, the length of the first message, as soon as they tell it.
    pub message_length: fn(&[u8]) -> Option<usize>,
}

/// Accepts connections.
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    scheme: Scheme,
    protocol: Protocol,
}

impl Listener {
    /// Starts listening. The error names the address, and says so if the kernel has no SCTP.
    pub async fn bind(address: &Address, protocol: Protocol) -> io::Result<Self> {
        let listen = async {
            let local = address.resolve().await?[0];
            let socket = open(address.scheme(), local)?;
            socket.bind(&local.into())?;
            socket.listen(BACKLOG)?;
            TcpListener::from_std(socket.into())
        };
        let socket = listen.await.map_err(|error| explain(&format!("cannot listen on {address}"), &error))?;
        Ok(Self { socket, scheme: address.scheme(), protocol })
    }

    /// The address in use, which has the real port if port 0 was asked for.
    pub fn address(&self) -> io::Result<Address> {
        Ok(Address::new(self.scheme, self.socket.local_addr()?))
    }

    /// Waits for the next connection. Cancel safe.
    pub async fn accept(&self) -> io::Result<Connection> {
        let (socket, peer) = self.socket.accept().await?;
        tune(self.scheme, &SockRef::from(&socket))?;
        // An IPv4 peer of an IPv6 listener is given as IPv4, which is how allow-lists name it.
        let peer = SocketAddr::new(peer.ip().to_canonical(), peer.port());
        Ok(Connection::new(socket, self.scheme, peer, self.protocol))
    }
}

/// Connects, trying each of the host's addresses for at most five seconds.
pub async fn connect(address: &Address, protocol: Protocol) -> io::Result<Connection> {
    let failed = |error: io::Error| explain(&format!("cannot connect to {address}"), &error);
    let mut last_error = io::Error::from(io::ErrorKind::NotFound);
    for peer in address.resolve().await.map_err(failed)? {
        match tokio::time::timeout(CONNECT_TIMEOUT, dial(address, peer)).await {
            Ok(Ok(socket)) => return Ok(Connection::new(socket, address.scheme(), peer, protocol)),
            Ok(Err(error)) => last_error = error,
            Err(_) => last_error = io::ErrorKind::TimedOut.into(),
        }
    }
    Err(failed(last_error))
}

/// Fails if this machine can never use the address, so that a daemon can say so at start and not on each retry.
pub fn check_supported(address: &Address) -> io::Result<()> {
    match address.scheme() {
        Scheme::Tcp => Ok(()),
        Scheme::Sctp => {
            sctp::open(Domain::IPV4).map(drop).map_err(|error| explain(&format!("cannot use {address}"), &error))
        }
    }
}

async fn dial(address: &Address, peer: SocketAddr) -> io::Result<TcpStream> {
    let socket = open(address.scheme(), peer)?;
    if let Some(local) = address.source() {
        socket.bind(&local.into())?;
    }
    TcpSocket::from_std_stream(socket.into()).connect(peer).await
}

fn open(scheme: Scheme, address: SocketAddr) -> io::Result<Socket> {
    let domain = Domain::for_address(address);
    let socket = match scheme {
        Scheme::Tcp => Socket::new(domain, Type::STREAM, None)?,
        Scheme::Sctp => sctp::open(domain)?,
    };
    socket.set_reuse_address(true)?;
    tune(scheme, &socket)?;
    Ok(socket)
}

fn tune(scheme: Scheme, socket: &Socket) -> io::Result<()> {
    socket.set_nonblocking(true)?;
    match scheme {
        Scheme::Tcp => socket.set_tcp_nodelay(true),
        Scheme::Sctp => sctp::set_nodelay(socket),
    }
}

fn explain(what: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{what}: {error}"))
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;

    use super::*;

    const LENGTH_FIRST: Protocol =
        Protocol { payload_id: 0, max_message: 16, message_length: |bytes| bytes.first().map(|&n| n.into()) };

    async fn listener() -> Listener {
        Listener::bind(&"tcp://127.0.0.1:0".parse().unwrap(), LENGTH_FIRST).await.unwrap()
    }

    async fn raw_peer() -> (TcpStream, Connection) {
        let listener = listener().await;
        let peer = TcpStream::connect(listener.address().unwrap().resolve().await.unwrap()[0]).await.unwrap();
        (peer, listener.accept().await.unwrap())
    }

    #[tokio::test]
    async fn messages_travel_both_ways_until_one_side_closes() {
        let listener = listener().await;
        let mut client = connect(&listener.address().unwrap(), LENGTH_FIRST).await.unwrap();
        let mut server = listener.accept().await.unwrap();
        client.writer.send(1, &[2, 7]).await.unwrap();
        assert_eq!(server.reader.receive().await.unwrap().unwrap(), [2, 7][..]);
        server.writer.send(0, &[3, 8, 9]).await.unwrap();
        drop(server);
        assert_eq!(client.reader.receive().await.unwrap().unwrap(), [3, 8, 9][..]);
        assert_eq!(client.reader.receive().await.unwrap(), None);
    }

    #[tokio::test]
    async fn reads_need_not_line_up_with_messages() {
        let (mut peer, mut connection) = raw_peer().await;
        peer.write_all(&[2, 1, 2, 2, 4, 3]).await.unwrap();
        assert_eq!(connection.reader.receive().await.unwrap().unwrap(), [2, 1][..]);
        assert_eq!(connection.reader.receive().await.unwrap().unwrap(), [2, 2][..]);
        peer.write_all(&[3, 3]).await.unwrap();
        assert_eq!(connection.reader.receive().await.unwrap().unwrap(), [4, 3, 3, 3][..]);
    }

    #[tokio::test]
    async fn an_impossible_length_is_an_error() {
        for length in [0, 17] {
            let (mut peer, mut connection) = raw_peer().await;
            peer.write_all(&[length]).await.unwrap();
            let error = connection.reader.receive().await.unwrap_err();
            assert_eq!(error.to_string(), format!("a message of {length} octets; the limits are 1 and 16"));
        }
    }

    #[tokio::test]
    async fn a_refused_connection_names_the_address() {
        let address = listener().await.address().unwrap();
        let error = connect(&address, LENGTH_FIRST).await.unwrap_err();
        assert!(error.to_string().starts_with(&format!("cannot connect to {address}: ")), "{error}");
    }
}
