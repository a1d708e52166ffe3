//! Files that are written whole or not at all, and standard output.

use super::input::reason;
use crate::base::{Result, error};
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};
use tempfile::TempPath;

/// The unfinished files, for Ctrl-C to remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file that takes the place of `path` only when it is finished.
pub(super) struct Output {
    path: PathBuf,
    writer: BufWriter<std::fs::File>,
    /// The draft and its real destination. A device or a pipe has none, and is written directly.
    draft: Option<(TempPath, PathBuf)>,
}

fn cannot_write(path: &Path, failure: &std::io::Error) -> crate::Error {
    // The reader of a pipe has all that it wants.
    if failure.kind() == ErrorKind::BrokenPipe {
        stop(0);
    }
    error(format!("cannot write {}: {}", path.display(), reason(failure))).into()
}

/// Ends the process at once, and leaves no unfinished file.
fn stop(status: i32) -> ! {
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    unfinished.iter().for_each(|path| drop(std::fs::remove_file(path)));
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
    ctrlc::set_handler(|| stop(130)).ok();
    #[cfg(unix)]
    #[allow(unsafe_code)]
    for signal in ignored.into_iter().flatten() {
        // SAFETY: as above.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

/// Whether a path names a stream that the process already has open, which a shell may have pointed at a file.
fn is_own_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"]
        .iter()
        .any(|stream| path.starts_with(stream))
}

impl Output {
    /// Fails now, before any work, if the path cannot be written.
    pub fn create(path: &Path) -> Result<Self> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(stop_on_signals);
        let open = || {
            let existing = path.metadata().ok();
            if existing.is_some() {
                let file = std::fs::File::options().append(true).open(path)?;
                if !file.metadata()?.is_file() || is_own_stream(path) {
                    return Ok((file, None));
                }
            }
            let (real, mut builder) = (path.canonicalize().unwrap_or(path.to_owned()), tempfile::Builder::new());
            let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
            let (file, draft) = builder
                .prefix(".throng-")
                .make_in(real.parent().unwrap_or(Path::new(".")), |name| {
                    std::fs::File::create_new(name)
                })?
                .into_parts();
            unfinished.push(draft.to_path_buf());
            existing
                .into_iter()
                .try_for_each(|old| file.set_permissions(old.permissions()))?;
            Ok((file, Some((draft, real))))
        };
        let (file, draft) = open().map_err(|failure| cannot_write(path, &failure))?;
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::new(file),
            draft,
        })
    }

    /// The outputs that were asked for, none of which may be an input or another output. `-` is standard output.
    pub fn create_all<const N: usize>(paths: [Option<&PathBuf>; N], inputs: &[&PathBuf]) -> Result<[Option<Self>; N]> {
        let real = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        let mut seen: Vec<_> = inputs.iter().filter_map(|input| real(input)).collect();
        let mut outputs = [const { None }; N];
        for (at, path) in paths
            .into_iter()
            .enumerate()
            .filter_map(|(at, path)| Some((at, path?)))
            .filter(|(at, path)| *at > 0 || path.as_os_str() != "-")
        {
            if real(path).is_some_and(|real| seen.contains(&real) && (real.is_file() || !real.exists())) {
                return Err(error(format!(
                    "{} is named twice, and writing it would lose what is there",
                    path.display()
                ))
                .into());
            }
            seen.extend(real(path));
            outputs[at] = Some(Self::create(path)?);
        }
        Ok(outputs)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer
            .write_all(bytes)
            .map_err(|failure| cannot_write(&self.path, &failure))
    }

    /// Puts the files in place, once all of them have been written without fault.
    pub fn finish_all(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut outputs: Vec<_> = outputs.into_iter().collect();
        outputs.iter_mut().try_for_each(|output| {
            output
                .writer
                .flush()
                .map_err(|failure| cannot_write(&output.path, &failure))
        })?;
        for Self { path, draft, .. } in outputs {
            draft
                .into_iter()
                .try_for_each(|(draft, real)| draft.persist(real))
                .map_err(|failure| cannot_write(&path, &failure.error))?;
        }
        Ok(())
    }
}

/// Sends the main result to its file or to standard output, and puts the `others` in place too.
pub(super) fn deliver(text: &str, output: Option<Output>, others: impl IntoIterator<Item = Output>) -> Result<()> {
    deliver_with(|writer| writer.write_all(text.as_bytes()), output, others)
}

/// The same for a result that `write` makes piece by piece, so that it is never held whole.
pub(super) fn deliver_with(
    write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    output: Option<Output>,
    others: impl IntoIterator<Item = Output>,
) -> Result<()> {
    if let Some(mut output) = output {
        write(&mut output.writer).map_err(|failure| cannot_write(&output.path, &failure))?;
        return Output::finish_all([output].into_iter().chain(others));
    }
    Output::finish_all(others)?;
    let mut stdout = BufWriter::new(std::io::stdout().lock());
    let printed = write(&mut stdout).and_then(|()| stdout.flush());
    printed.map_err(|failure| cannot_write(Path::new("to standard output"), &failure))
}
