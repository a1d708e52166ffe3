//! Files that are written whole or not at all, and standard output.

use super::Result;
use super::messages::{cannot, misuse};
use crate::Error;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};
use tempfile::TempPath;

/// The status of a process that an interrupt ends, by the shell's convention.
const INTERRUPTED: i32 = 130;

/// The unfinished files, for Ctrl-C to remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Ends the process at once, and leaves no unfinished file.
fn stop(status: i32) -> ! {
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    for path in unfinished.iter() {
        std::fs::remove_file(path).ok();
    }
    std::process::exit(status)
}

/// Catches Ctrl-C and the like, but not a signal that the process was started to ignore, as `nohup` does a hang-up.
fn stop_on_signals() {
    #[cfg(unix)]
    #[allow(unsafe_code)]
    let ignored = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].map(|signal| {
        // SAFETY: ignoring a signal installs no code. The call gives what was done with it before.
        (unsafe { libc::signal(signal, libc::SIG_IGN) } == libc::SIG_IGN).then_some(signal)
    });

    // Without a handler an interrupt only leaves a draft behind.
    ctrlc::set_handler(|| stop(INTERRUPTED)).ok();

    #[cfg(unix)]
    #[allow(unsafe_code)]
    for signal in ignored.into_iter().flatten() {
        // SAFETY: as above.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

fn cannot_write(path: &Path, failure: &io::Error) -> Error {
    // The reader of a pipe has all that it wants.
    if failure.kind() == io::ErrorKind::BrokenPipe {
        stop(0);
    }
    cannot(&format!("write {}", path.display()), failure).into()
}

/// Whether a path names a stream that the process already has open, which a shell may have pointed at a file.
fn is_own_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|stream| path.starts_with(stream))
}

/// A file that takes the place of `path` only when it is finished.
pub(super) struct Output {
    path: PathBuf,
    writer: BufWriter<File>,
    /// A device or a pipe has none, and is written directly.
    draft: Option<Draft>,
    /// Why writing failed while the library was doing it.
    failure: Option<Error>,
}

struct Draft {
    temporary: TempPath,
    destination: PathBuf,
}

impl Output {
    /// Fails now, before any work, if the path cannot be written.
    pub fn create(path: &Path) -> Result<Self> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(stop_on_signals);

        let (file, draft) = Self::open(path).map_err(|failure| cannot_write(path, &failure))?;
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::new(file),
            draft,
            failure: None,
        })
    }

    fn open(path: &Path) -> io::Result<(File, Option<Draft>)> {
        let existing = path.metadata().ok();
        if existing.is_some() {
            let file = File::options().append(true).open(path)?;
            if !file.metadata()?.is_file() || is_own_stream(path) {
                return Ok((file, None));
            }
        }

        let destination = path.canonicalize().unwrap_or(path.to_owned());
        let folder = destination.parent().unwrap_or(Path::new("."));
        let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        let made = tempfile::Builder::new()
            .prefix(".throng-")
            .make_in(folder, |name| File::create_new(name))?;
        let (file, temporary) = made.into_parts();
        unfinished.push(temporary.to_path_buf());

        if let Some(old) = existing {
            file.set_permissions(old.permissions())?;
        }
        Ok((file, Some(Draft { temporary, destination })))
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer
            .write_all(bytes)
            .map_err(|failure| cannot_write(&self.path, &failure))
    }

    /// The failure of a write that was made through [`Write`], in words that name the file.
    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take()
    }

    /// Puts the files in place, once all of them have been written without fault.
    pub fn finish_all(mut outputs: Vec<Self>) -> Result<()> {
        for output in &mut outputs {
            output
                .writer
                .flush()
                .map_err(|failure| cannot_write(&output.path, &failure))?;
        }
        for output in outputs {
            if let Some(Draft { temporary, destination }) = output.draft {
                temporary
                    .persist(destination)
                    .map_err(|failure| cannot_write(&output.path, &failure.error))?;
            }
        }
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write_all(bytes).map(|()| bytes.len());
        written.inspect_err(|failure| self.failure = Some(cannot_write(&self.path, failure)))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// The files that a command names, so that none of its outputs is an input or another output.
pub(super) struct Claims {
    taken: Vec<PathBuf>,
}

fn real_path(path: &Path) -> Option<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path)).ok()
}

impl Claims {
    pub fn new(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self {
            taken: inputs
                .into_iter()
                .filter_map(|input| real_path(input.as_ref()))
                .collect(),
        }
    }

    /// The file for the main result, or nothing for standard output, which `-` names too.
    pub fn main_output(&mut self, path: Option<&PathBuf>) -> Result<Option<Output>> {
        self.output(path.filter(|path| path.as_os_str() != "-"))
    }

    pub fn output(&mut self, path: Option<&PathBuf>) -> Result<Option<Output>> {
        let Some(path) = path else { return Ok(None) };
        if let Some(real) = real_path(path) {
            // A device can take any number of outputs.
            if self.taken.contains(&real) && (real.is_file() || !real.exists()) {
                let message = format!(
                    "{} is named twice, and writing it would lose what is there",
                    path.display()
                );
                return Err(misuse(message).into());
            }
            self.taken.push(real);
        }
        Output::create(path).map(Some)
    }
}

/// Sends a command's only result to its file or to standard output.
pub(super) fn deliver(text: &str, output: Option<Output>) -> Result<()> {
    deliver_with(&|writer| writer.write_all(text.as_bytes()), output, Vec::new())
}

/// Makes a result piece by piece, so that it is never held whole.
pub(super) type Writing<'a> = dyn Fn(&mut dyn Write) -> io::Result<()> + 'a;

/// Sends the main result to its file or to standard output, and puts the `others` in place too.
pub(super) fn deliver_with(write: &Writing, output: Option<Output>, mut others: Vec<Output>) -> Result<()> {
    if let Some(mut output) = output {
        write(&mut output.writer).map_err(|failure| cannot_write(&output.path, &failure))?;
        others.insert(0, output);
        return Output::finish_all(others);
    }

    Output::finish_all(others)?;
    let mut stdout = BufWriter::new(io::stdout().lock());
    let printed = write(&mut stdout).and_then(|()| stdout.flush());
    printed.map_err(|failure| cannot_write(Path::new("to standard output"), &failure))
}
