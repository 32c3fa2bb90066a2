//! Files that belong together, in a folder or in a zip.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::{Path, PathBuf};

use gmlc_service::{FileError, text};
use zip::ZipArchive;

use super::MAX_FILE_BYTES;

pub(super) struct Bundle {
    path: PathBuf,
    /// Sorted, each with its position in the archive.
    members: Vec<(String, usize)>,
    archive: Option<ZipArchive<BufReader<File>>>,
}

impl Bundle {
    pub(super) fn folder(path: &Path) -> Result<Self, FileError> {
        let entries = std::fs::read_dir(Path::new(".").join(path))
            .map_err(|error| FileError::new(path, format_args!("cannot be read: {error}")))?;
        Ok(Self::new(path, entries.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned()), None))
    }

    pub(super) fn zip(path: &Path) -> Result<Self, FileError> {
        let damaged = |error| FileError::new(path, format_args!("is a damaged or truncated zip: {error}"));
        let file = File::open(path).map_err(|error| damaged(error.into()))?;
        let archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let names: Result<Vec<String>, _> = archive.file_names().map(|name| Ok(name?.replace('\\', "/"))).collect();
        Ok(Self::new(path, names.map_err(damaged)?, Some(archive)))
    }

    fn new(path: &Path, names: impl IntoIterator<Item = String>, archive: Option<ZipArchive<BufReader<File>>>) -> Self {
        // macOS adds a "._" twin of every file.
        let is_real = |(name, _): &(String, usize)| !name.starts_with("._") && !name.contains("/._");
        let mut members: Vec<_> = names.into_iter().zip(0..).filter(is_real).collect();
        members.sort();
        Self { path: path.to_owned(), members, archive }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(name, _)| name.as_str())
    }

    /// The member called `name`, in any letter case.
    pub(super) fn find(&self, name: &str) -> Option<String> {
        let exact = self.names().find(|&member| member == name);
        exact.or_else(|| self.names().find(|member| member.eq_ignore_ascii_case(name))).map(str::to_owned)
    }

    pub(super) fn read(&mut self, name: &str) -> Result<Vec<u8>, FileError> {
        let place = self.path.join(name);
        let position = self.members.iter().find(|(member, _)| member == name).map(|&(_, position)| position);
        let (Some(archive), Some(position)) = (&mut self.archive, position) else {
            return text::read_bytes(&place, MAX_FILE_BYTES);
        };
        let damaged = |error| FileError::new(&place, format_args!("cannot be unpacked: {error}"));
        let member = archive.by_index(position).map_err(damaged)?;
        let size = member.size();
        if size > MAX_FILE_BYTES {
            let cause = format_args!("unpacks to {size} bytes, past the limit of {MAX_FILE_BYTES}");
            return Err(FileError::new(&place, cause));
        }
        let mut bytes = Vec::new();
        member.take(size + 1).read_to_end(&mut bytes).map_err(|error| damaged(error.into()))?;
        if bytes.len() as u64 > size {
            return Err(FileError::new(&place, format_args!("unpacks past its stated size of {size} bytes")));
        }
        Ok(bytes)
    }

    /// Hands a member to code that needs a real file.
    pub(super) fn with_file<T>(
        &mut self,
        name: &str,
        use_file: impl FnOnce(&Path) -> Result<T, FileError>,
    ) -> Result<T, FileError> {
        let place = self.path.join(name);
        if self.archive.is_none() {
            return use_file(&place);
        }
        let failed = |error| FileError::new(&place, format_args!("cannot be unpacked to a temporary file: {error}"));
        let mut file = tempfile::NamedTempFile::new().map_err(failed)?;
        file.write_all(&self.read(name)?).map_err(failed)?;
        use_file(file.path())
    }
}
