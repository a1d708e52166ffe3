//! Reads models and the files that go with them.

use super::flags::ModelFlags;
use super::values_file::ValuesFile;
use super::{examples, report, values};
use crate::base::{FILE_LIMIT, Result, Source, decode, did_you_mean, error};
use crate::languages::network::edge_list;
use crate::model::Contacts;
use crate::{Language, Model, Settings, base::memory};
use clap::ValueEnum;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// An edge list or a shard may be far larger than a model.
pub(super) const DATA_LIMIT: usize = 2 << 30;

pub(super) fn reason(failure: &std::io::Error) -> String {
    let text = failure.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_lowercase()
}

/// The name of a file for messages, and its text.
pub(super) fn text(path: &Path, limit: usize) -> Result<(String, String)> {
    let (piped, mut bytes) = (path == Path::new("-"), Vec::new());
    let name = if piped {
        "<stdin>".into()
    } else {
        path.display().to_string()
    };
    let most = limit as u64 + 1;
    let read = if piped {
        std::io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    read.map_err(|failure| {
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let near: Vec<_> = folder
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .take(2000)
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        let help = path
            .file_name()
            .filter(|_| !path.exists())
            .and_then(|file| did_you_mean(&file.to_string_lossy(), near.iter().map(String::as_str)));
        error(format!("cannot read {name}: {}", reason(&failure))).maybe_help(examples::hint(path).or(help))
    })?;
    let text = decode(&name, &bytes, limit)?;
    Ok((name, text))
}

fn source(path: &Path, limit: usize) -> Result<Arc<Source>> {
    text(path, limit).map(|(name, text)| Source::new(&name, &text))
}

fn read_values(path: &Path) -> Result<Vec<(String, f64)>> {
    let file = ValuesFile::read(&source(path, FILE_LIMIT)?)?;
    report::tell(&file.warnings);
    Ok(file.values)
}

/// Starts the pool once, however many files are read.
fn start_threads(count: u16) -> Result<()> {
    /// A thread's stack, with its guard pages and its stack for signals.
    const THREAD_BYTES: usize = 9 << 18;
    static STARTED: OnceLock<bool> = OnceLock::new();
    // The memory is asked for first: a thread that starts just as it runs out aborts the process.
    let start = || {
        memory::is_available(usize::from(count) * THREAD_BYTES)
            && rayon::ThreadPoolBuilder::new()
                .num_threads(count.into())
                .build_global()
                .is_ok()
    };
    match STARTED.get_or_init(start) {
        true => Ok(()),
        false => Err(error(format!("the system cannot start {count} threads"))
            .help("lower --threads")
            .into()),
    }
}

/// A model file with its settings, not yet compiled.
pub(super) struct Draft {
    source: Arc<Source>,
    language: Language,
    pub settings: Settings,
    contacts: Option<Arc<Contacts>>,
}

impl Draft {
    pub fn read(path: &Path, flags: &ModelFlags) -> Result<Self> {
        flags.threads.map_or(Ok(()), start_threads)?;
        let model = source(path, FILE_LIMIT)?;
        let language = flags
            .language
            .or_else(|| Language::from_str(path.extension()?.to_str()?, true).ok());
        let language = language.ok_or_else(|| {
            error(format!("cannot tell the language of {}", model.name))
                .help("name it .pepa, .wsccs or .json, or pass --language")
        })?;
        let flat = |lists: &[values::Assignments]| lists.iter().flat_map(|list| list.0.iter().cloned()).collect();
        let mut settings = Settings {
            set: flat(&flags.set),
            init: flat(&flags.init),
            method: flags.method,
            stage: flags.stage.clone(),
            every_tick: flags.every_tick,
            neighbours: flags.neighbours,
            clustering: flags.clustering,
            population: flags.population,
            values: flags
                .values
                .as_deref()
                .map(read_values)
                .transpose()?
                .unwrap_or_default(),
            ..Settings::default()
        };
        let mut contacts = None;
        if let Some(path) = &flags.graph {
            let (network, warnings) = edge_list::read(&source(path, DATA_LIMIT)?)?;
            report::tell(&warnings);
            let contacts = contacts.insert(Arc::new(network));
            (settings.neighbours, settings.clustering) = (Some(contacts.mean_degree()), Some(contacts.clustering()));
            settings.population = Some(contacts.len() as f64);
        }
        Ok(Self {
            source: model,
            language,
            settings,
            contacts,
        })
    }

    pub fn compile(&self) -> Result<Model> {
        Model::from_source(
            &self.source,
            self.language,
            self.settings.clone(),
            self.contacts.clone(),
        )
    }

    /// Compiles, and tells the user of any warnings.
    pub fn load(&self) -> Result<Model> {
        self.compile().inspect(|model| report::tell(model.warnings()))
    }

    /// Another model, with those of these settings that mean something to it.
    pub fn rival(&self, path: &Path) -> Result<Model> {
        let language = path
            .extension()
            .and_then(|extension| Language::from_str(extension.to_str()?, true).ok())
            .unwrap_or(self.language);
        let mut settings = Settings {
            lenient: true,
            set: self.settings.set.clone(),
            init: self.settings.init.clone(),
            values: self.settings.values.clone(),
            ..Settings::default()
        };
        if language == Language::Json {
            (settings.neighbours, settings.clustering, settings.population) = (
                self.settings.neighbours,
                self.settings.clustering,
                self.settings.population,
            );
        }
        Self {
            source: source(path, FILE_LIMIT)?,
            language,
            settings,
            contacts: None,
        }
        .load()
    }
}
