//! Is this a sound model? Compiling, and compiling again with other settings.

use crate::base::{Diagnostic, Error, MODEL_LIMIT, Notes, Result, Source};
use crate::derive::check_total;
use crate::languages::{biopepa, network, pepa, wsccs};
use crate::model::{ClashKind, Dynamics, Language, Method, PopulationModel, Settings};
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

/// A model with more actions that have no ODEs than this has made its point.
const MOST_CLASHES: usize = 10;

/// A model that has been read and checked. Each of its methods asks one question of it.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) population: PopulationModel,
    pub(super) language: Language,
    pub(super) settings: Settings,
}

impl Model {
    /// Compiles the contents of a model file, in UTF-8, UTF-16 or Windows-1252. `name` appears in messages.
    ///
    /// ```
    /// use throng::{ErrorKind, Language, Model, Settings};
    ///
    /// let text = "Ready = (go, 1).Raedy; Ready[3]";
    /// let failure = Model::compile("m.pepa", text, Language::Pepa, &Settings::default()).unwrap_err();
    /// assert_eq!(failure.kind(), ErrorKind::UnknownName);
    /// assert_eq!(failure.diagnostics()[0].advice(), Some("did you mean `Ready`?"));
    /// ```
    pub fn compile(name: &str, contents: impl AsRef<[u8]>, language: Language, settings: &Settings) -> Result<Self> {
        let source = Source::read(name, contents.as_ref(), MODEL_LIMIT)?;
        Self::from_source(&source, language, settings.with_graph_measured()?)
    }

    /// Compiles a second model to [compare](Self::compare) with this one, with those of its values that mean something there.
    /// `folder` is where its own [tables](Settings::folder) are, if not with those of this one.
    pub fn compile_rival(
        &self,
        name: &str,
        contents: impl AsRef<[u8]>,
        language: Language,
        folder: Option<&Path>,
    ) -> Result<Self> {
        let mut settings = self.settings.for_rival(language);
        settings.folder = folder.map(Path::to_owned).or(settings.folder);
        Self::compile(name, contents, language, &settings)
    }

    /// The files that its `read("…")` have read.
    pub fn files_read(&self) -> impl Iterator<Item = &Path> {
        self.settings.tables.iter().map(|table| table.path.as_path())
    }

    /// What is doubtful in the model, though it can be used.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.population.warnings
    }

    /// The warnings, and one more for each reason why only the exact analyses will run. One also says if a gain/loss
    /// file changes its total, which may be meant.
    pub fn check(&self) -> Vec<Diagnostic> {
        let mut warnings = self.warnings().to_vec();
        warnings.extend(check_total(&self.population).map(|found| found.within(&self.population.source)));
        if let Dynamics::Events(events) = &self.population.dynamics {
            let mixed = events
                .clashes()
                .iter()
                .filter(|clash| clash.kind == ClashKind::MixedSide);
            let mut notes = Notes::default();
            for clash in mixed.take(MOST_CLASHES) {
                notes.push(clash.no_odes().into_warning());
            }
            let found = notes.finish().into_iter();
            warnings.extend(found.map(|own| own.within(&self.population.source)));
        }
        warnings
    }

    pub(super) fn from_source(source: &Arc<Source>, language: Language, mut settings: Settings) -> Result<Self> {
        settings.check_language(language, &source.name)?;
        if language != Language::Json {
            settings.spell_members_as_in(source);
        }
        let compile = match language {
            Language::Pepa => pepa::compile,
            Language::Wsccs => wsccs::compile,
            Language::Json => network::compile,
            Language::BioPepa => biopepa::compile,
            Language::Gpepa => pepa::grouped::compile,
        };
        let mut population = compile(source, &settings).map_err(|failure| failure.within(source))?;
        settings.tables.clone_from(&population.families.tables);

        if settings.spell_as_in(&population) {
            return Self::from_source(source, language, settings);
        }
        if !population.turning_negative.is_empty() {
            settings.turning_negative.append(&mut population.turning_negative);
            return Self::from_source(source, language, settings);
        }
        settings.verify(&population)?;

        let warnings = std::mem::take(&mut population.warnings);
        population.warnings = warnings
            .into_iter()
            .map(|found| found.within(&population.source))
            .collect();
        Ok(Self {
            population,
            language,
            settings,
        })
    }

    /// The same text, compiled with other settings.
    pub(super) fn with(&self, change: impl FnOnce(&mut Settings)) -> Result<Self> {
        let mut settings = self.settings.clone();
        change(&mut settings);
        Self::from_source(&self.population.source, self.language, settings)
    }

    /// The same text, compiled with `changes` to its parameters and starts.
    pub(super) fn varied(&self, changes: &[(&str, f64)]) -> Result<Self> {
        self.with(|settings| settings.vary(changes))
    }

    /// The same, for changes that come from one `setting`, which a message about them will name.
    pub(super) fn varied_by(&self, setting: &'static str, changes: &[(&str, f64)]) -> Result<Self> {
        self.with(|settings| {
            settings.vary(changes);
            settings.varied_by = Some(setting);
        })
    }

    /// The names that one from a setting stands for: the members of its family, or else itself as the model spells it.
    pub(super) fn members_of(&self, name: &str) -> Vec<String> {
        let is_all_stars = |(_, indices): &(&str, &str)| indices.chars().all(|own| "*, )".contains(own));
        let family = name
            .split_once('(')
            .filter(is_all_stars)
            .map_or(name, |(family, _)| family);
        match self.population.families.defined.get(family) {
            Some(family) => family.members().iter().map(|member| member.name.to_string()).collect(),
            None => vec![self.spelling_of(name).into_owned()],
        }
    }

    /// The model as written, which is what runs exactly whatever the method of its ODEs.
    pub(super) fn into_written(self) -> Result<Self> {
        match self.settings.method {
            Method::Stirling => Ok(self),
            _ => self.with(|settings| settings.method = Method::Stirling),
        }
    }

    /// The values of the parameters with some changed, or nothing if that takes compiling again.
    pub(super) fn values_with(&self, changes: &[(&str, f64)]) -> Option<Vec<f64>> {
        let graph = &self.population.graph;
        let keeps_shape = !self.population.shaped_by_values && self.settings.method == Method::Stirling;

        let mut values = graph.values();
        for &(name, value) in changes {
            let name = &*self.spelling_of(name);
            let keeps_shape = keeps_shape && !self.population.families.shaping.contains(name);
            let mut places = graph
                .parameters
                .indices()
                .filter(|&id| graph.is_given_as(id, name))
                .peekable();
            let own = values[places.peek()?.index()];
            // Signs and zeros are read when the model is compiled.
            let is_alike = keeps_shape && value > 0.0 && value.is_finite() && own > 0.0;
            if !is_alike && value != own {
                return None;
            }
            for place in places {
                values[place.index()] = value;
            }
        }
        Some(values)
    }

    /// A name from a setting as the model spells it, which for `S(2)` is `S_2`.
    pub(super) fn spelling_of<'n>(&self, name: &'n str) -> Cow<'n, str> {
        match self.language {
            Language::Json => name.into(),
            _ => self.population.source.spelling_of(name),
        }
    }

    /// Ties the spans of an error to this model's text.
    pub(super) fn placed(&self, failure: Error) -> Error {
        failure.within(&self.population.source)
    }

    /// The warnings about a network model that matter with contacts, or else those that matter without.
    pub(super) fn doubts(&self, has_contacts: bool) -> Vec<Diagnostic> {
        let Some(network) = &self.population.network else {
            return Vec::new();
        };
        let doubts = if has_contacts {
            &network.contact_doubts
        } else {
            &network.mixed_doubts
        };
        doubts
            .iter()
            .map(|doubt| doubt.clone().within(&self.population.source))
            .collect()
    }
}
