//! Writes the signalling to a pcap file, on a thread of its own so that a slow disk never holds up a call.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::net::SocketAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::SystemTime;

use gmlc_proto::ss7::{Variant, pcap};
use parking_lot::Mutex;

/// Records waiting for the disk. Beyond this they are left out of the file.
const MAX_QUEUED: usize = 16_384;
/// A capture left on must not fill the disk that the store is on.
const MAX_BYTES: u64 = 1 << 30;

type Writer = (SyncSender<Vec<u8>>, JoinHandle<()>);

#[derive(Debug)]
pub(super) struct Capture {
    variant: Variant,
    writer: Mutex<Option<Writer>>,
}

impl Capture {
    /// Starts the file afresh. Only its owner can read it, since it holds callers' identities and positions.
    pub(super) fn create(path: &Path, variant: Variant) -> io::Result<Self> {
        let start = || {
            let mut file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path)?;
            file.write_all(&pcap::header()).map(|()| file)
        };
        let file = start()
            .map_err(|error| io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display())))?;
        let (records, queued) = sync_channel(MAX_QUEUED);
        let thread = std::thread::Builder::new().name("pcap".into()).spawn(move || {
            if let Err(error) = write_records(file, &queued) {
                tracing::warn!("SS7: the capture has stopped: {error}");
            }
        })?;
        Ok(Self { variant, writer: Mutex::new(Some((records, thread))) })
    }

    pub(super) fn record(&self, ends: [SocketAddr; 2], message: &[u8]) {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        if let Some((records, _)) = &*self.writer.lock() {
            _ = records.try_send(pcap::record(time, ends, self.variant, message));
        }
    }

    /// Waits for the last records, so that a program's final messages are in the file.
    pub(super) fn finish(&self) {
        if let Some((records, thread)) = self.writer.lock().take() {
            drop(records);
            _ = thread.join();
        }
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.finish();
    }
}

fn write_records(file: File, queued: &Receiver<Vec<u8>>) -> io::Result<()> {
    let (mut file, mut written) = (BufWriter::new(file), 0);
    while let Ok(first) = queued.recv() {
        for record in std::iter::once(first).chain(queued.try_iter()) {
            written += record.len() as u64;
            if written > MAX_BYTES {
                return Err(io::Error::other("the file has reached its limit of 1 GiB"));
            }
            file.write_all(&record)?;
        }
        file.flush()?;
    }
    Ok(())
}
