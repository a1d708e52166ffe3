//! Reads models and the files that go with them.

use super::Result;
use super::arguments::Subject;
use super::flags::ModelFlags;
use super::messages::{cannot, misuse, tell};
use super::output::Claims;
use crate::{
    Contacts, DATA_LIMIT, Diagnostic, Example, Inputs, Language, MODEL_LIMIT, Method, Model, Settings, Sweep, Values,
};
use std::io::Read;
use std::path::{Path, PathBuf};

/// A folder with more files than this is not searched to its end for a near name.
const MOST_NEIGHBOURS: usize = 2000;

pub(super) struct File {
    /// For messages.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl File {
    /// Reads just enough past `limit` for the library to refuse a larger file. `-` is standard input.
    pub fn read(path: &Path, limit: usize) -> Result<Self> {
        let is_piped = path == Path::new("-");
        let name = if is_piped {
            "<stdin>".into()
        } else {
            path.display().to_string()
        };
        let most = limit as u64 + 1;

        let mut bytes = Vec::new();
        let read = if is_piped {
            std::io::stdin().take(most).read_to_end(&mut bytes)
        } else {
            std::fs::File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
        };
        read.map_err(|failure| advise_on_missing(cannot(&format!("read {name}"), &failure), path))?;
        Ok(Self { name, bytes })
    }
}

/// Points to an example that the manual names, for someone who has only the program, or else to a file of a near name.
fn advise_on_missing(found: Diagnostic, path: &Path) -> Diagnostic {
    let Some(name) = path.file_name().filter(|_| !path.exists()) else {
        return found;
    };
    let name = name.to_string_lossy();
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));

    if Example::find(&name).is_ok_and(|example| example.file == name) {
        let advice = format!("it is built in: save it with `throng example {name} > {name}`, and name that file");
        return found.with_advice(advice);
    }
    if folder.ends_with("examples") && !folder.exists() {
        return found.with_advice("`throng example` lists the built-in examples");
    }

    let entries = folder.read_dir().into_iter().flatten().flatten().take(MOST_NEIGHBOURS);
    let near: Vec<_> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    found.with_suggestion(&name, near.iter().map(String::as_str))
}

/// A model file with its settings, not yet compiled.
pub(super) struct Draft {
    file: File,
    language: Language,
    pub settings: Settings,
}

impl Draft {
    pub fn read(path: &Path, flags: &ModelFlags) -> Result<Self> {
        if let Some(count) = flags.threads {
            crate::set_threads(count.into())?;
        }

        let file = File::read(path, MODEL_LIMIT)?;
        let language = flags.language.or_else(|| Language::of_path(path)).ok_or_else(|| {
            misuse(format!("cannot tell the language of {}", file.name))
                .with_advice("name it .pepa, .biopepa, .gpepa, .wsccs or .json, or pass --language")
        })?;

        let mut settings = flags.settings();
        settings.folder = Some(folder_of(path).to_owned());
        if let Some(path) = &flags.values {
            let File { name, bytes } = File::read(path, MODEL_LIMIT)?;
            let values = Values::read(&name, bytes)?;
            tell(values.warnings());
            settings.values = values.entries().to_vec();
        }
        if let Some(path) = &flags.inputs {
            let File { name, bytes } = File::read(path, MODEL_LIMIT)?;
            settings.inputs = Some(Inputs::read(&name, bytes)?);
        }
        if let Some(path) = &flags.graph {
            let File { name, bytes } = File::read(path, DATA_LIMIT)?;
            let contacts = Contacts::read(&name, bytes)?;
            tell(contacts.warnings());
            settings.graph = Some(contacts);
        }
        Ok(Self {
            file,
            language,
            settings,
        })
    }

    pub fn compile(&self) -> Result<Model> {
        Model::compile(&self.file.name, &self.file.bytes, self.language, &self.settings)
    }

    /// Compiles, and tells the user of any warnings.
    pub fn load(&self) -> Result<Model> {
        self.compile().inspect(tell_warnings)
    }

    /// The same in the way that one question wants, such as at a point of a sweep.
    pub fn load_by(&self, compile: impl FnOnce(&str, &[u8], Language, &Settings) -> Result<Model>) -> Result<Model> {
        compile(&self.file.name, &self.file.bytes, self.language, &self.settings).inspect(tell_warnings)
    }

    /// The same for a second file, which is in this one's language unless its name says otherwise.
    pub fn load_rival(&self, model: &Model, path: &Path) -> Result<Model> {
        let File { name, bytes } = File::read(path, MODEL_LIMIT)?;
        let language = Language::of_path(path).unwrap_or(self.language);
        model
            .compile_rival(&name, bytes, language, Some(folder_of(path)))
            .inspect(tell_warnings)
    }
}

impl Subject {
    pub fn draft(&self) -> Result<Draft> {
        Draft::read(&self.file, &self.flags)
    }

    /// The model, without `--method` and its warnings if it is to be run exactly.
    pub fn load(&self, is_exact: bool) -> Result<Model> {
        let mut draft = self.draft()?;
        if is_exact {
            draft.settings.method = Method::Stirling;
        }
        draft.load()
    }

    /// The model, with symbols for its undefined names if that is wanted.
    pub fn load_to_print(&self, is_symbolic: bool) -> Result<Model> {
        let mut draft = self.draft()?;
        draft.settings.symbolic = is_symbolic;
        draft.load()
    }

    /// The model at a point of the grid of `sweep`, whose results are to be drawn in any `plot`.
    pub fn load_for(&self, sweep: &Sweep, plot: Option<&PathBuf>) -> Result<Model> {
        // The figure would say the same, but only after all the work.
        if plot.is_some() && sweep.vary.len() > 2 {
            return Err(misuse("--plot draws curves for one --vary and a heat map for two, but no more").into());
        }
        self.draft()?
            .load_by(|name, text, language, settings| sweep.compile(name, text, language, settings))
    }

    /// Every file that went into `model`.
    pub fn inputs<'p>(&'p self, model: &'p Model) -> impl Iterator<Item = &'p Path> {
        let named = std::iter::once(&self.file)
            .chain(&self.flags.values)
            .chain(&self.flags.inputs)
            .chain(&self.flags.graph);
        named.map(PathBuf::as_path).chain(model.files_read())
    }

    pub fn claims(&self, model: &Model) -> Claims {
        Claims::new(self.inputs(model))
    }
}

/// Where the paths in a model start from. For standard input that is the current folder.
fn folder_of(model: &Path) -> &Path {
    model.parent().unwrap_or(Path::new(""))
}

fn tell_warnings(model: &Model) {
    tell(model.warnings());
}
