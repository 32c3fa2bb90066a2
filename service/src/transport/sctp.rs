//! The parts of Linux's one-to-one SCTP sockets (RFC 6458) that differ from TCP.

use std::io::{self, IoSlice};
use std::os::fd::AsRawFd;

use socket2::{Domain, MsgHdr, Socket, Type};

const SCTP_NODELAY: libc::c_int = 3;
const SCTP_SNDINFO: libc::c_int = 2;
const SNDINFO_LENGTH: usize = 16;

pub(super) fn open(domain: Domain) -> io::Result<Socket> {
    Socket::new(domain, Type::STREAM, Some(libc::IPPROTO_SCTP.into())).map_err(|error| match error.raw_os_error() {
        Some(libc::EPROTONOSUPPORT | libc::ESOCKTNOSUPPORT) => io::Error::new(
            io::ErrorKind::Unsupported,
            "this kernel has no SCTP; load it with `modprobe sctp`, or use tcp:// if the peer can",
        ),
        _ => error,
    })
}

/// Without this, a message can wait 200 ms for the peer's delayed acknowledgement of the one before.
#[expect(unsafe_code, reason = "socket2 has no call for this option")]
pub(super) fn set_nodelay(socket: &Socket) -> io::Result<()> {
    let on: libc::c_int = 1;
    let length = size_of_val(&on) as libc::socklen_t;
    // SAFETY: the descriptor is open, and the pointer and length describe `on`, which outlives the call.
    let status = unsafe {
        libc::setsockopt(socket.as_raw_fd(), libc::IPPROTO_SCTP, SCTP_NODELAY, (&raw const on).cast(), length)
    };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Sends one whole message, on stream 0 if the peer did not grant the stream asked for.
pub(super) fn send(socket: &Socket, stream: u16, payload_id: u32, message: &[u8]) -> io::Result<usize> {
    let control = send_info(stream, payload_id);
    let buffers = [IoSlice::new(message)];
    match socket.sendmsg(&MsgHdr::new().with_buffers(&buffers).with_control(&control), libc::MSG_NOSIGNAL) {
        Err(error) if stream != 0 && error.raw_os_error() == Some(libc::EINVAL) => send(socket, 0, payload_id, message),
        sent => sent,
    }
}

/// A `cmsghdr` followed by an `sctp_sndinfo`.
fn send_info(stream: u16, payload_id: u32) -> Vec<u8> {
    let length = size_of::<libc::cmsghdr>() + SNDINFO_LENGTH;
    let mut control = Vec::with_capacity(length);
    control.extend(length.to_ne_bytes());
    control.extend(libc::IPPROTO_SCTP.to_ne_bytes());
    control.extend(SCTP_SNDINFO.to_ne_bytes());
    control.extend(stream.to_ne_bytes());
    control.extend(0u16.to_ne_bytes());
    // The kernel copies this field to the wire as it is.
    control.extend(payload_id.to_be_bytes());
    control.resize(length, 0);
    control
}
