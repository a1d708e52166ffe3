//! The names inside a JSON model's rate strings: parameters, with or without values, and states.

use super::json::{Json, Kind, Member, Text};
use super::states::States;
use crate::base::stack::deep;
use crate::base::{Diagnostic, Notes, error, warning};
use crate::languages::syntax::{Resolve, Term, TermId, Tree, built_in, has_wave, lower};
use crate::math::expr::{Changes, Expr, Graph, Op, Origin, Parameter};
use crate::model::{Definition, Dials, Motif, Names, Network, Rename, Requirement, Settings};
use rustc_hash::FxHashSet;

/// Past this, one neighbour fewer is lost in rounding.
const MOST_NEIGHBOURS: f64 = 1e15;
/// The closure of the pairs multiplies three counts, which must not overflow.
const LARGEST_POPULATION: f64 = 1e100;

/// Octave's spellings, each with ours in as many bytes, so that spans stay where they are.
const FROM_OCTAVE: [(&str, &str); 5] = [("...", "   "), (".*", " *"), ("./", " /"), (".^", " ^"), ("~=", "!=")];

/// An entry of `pa_parameters`.
struct Renamed {
    mixed: Text,
    per_contact: String,
}

/// A rate for one contact.
pub(super) struct ContactRate {
    pub rate: Expr,
    /// Whether it reads one of the `pa_parameters`.
    pub is_scaled: bool,
}

pub(super) struct Values<'a> {
    pub graph: Graph,
    pub notes: Notes,
    pub requirements: Vec<Requirement>,
    pub states: &'a States,
    pub settings: &'a Settings,
    pub dials: Dials,
    pub population: Option<Expr>,
    /// Whether brackets may hold pairs and triplets.
    pub has_motifs: bool,
    /// The parameters that the file says it uses, if it says.
    pub declared: Option<Vec<String>>,
    /// Whether a rate of the mean field now stands for its rate for one contact.
    is_per_contact: bool,
    /// Set when a rate for one contact is read.
    has_scaled: bool,
    renames: Vec<Renamed>,
    /// That of the whole file.
    text: &'a str,
    given: &'a [Member],
    known: Names,
    /// The names whose values have been sought, whether or not they are known yet.
    sought: FxHashSet<String>,
    neighbours: Expr,
}

impl<'a> Values<'a> {
    pub fn new(
        document: &'a Json,
        text: &'a str,
        states: &'a States,
        settings: &'a Settings,
        mut notes: Notes,
    ) -> Self {
        let given = document.section("values", r#"{"beta": 0.9}"#, &mut notes);
        let mut renames = Vec::new();
        for Member { key, value } in document.section("pa_parameters", r#"{"beta": "tau"}"#, &mut notes) {
            renames.extend(notes.ok(value.text()).map(|own| Renamed {
                mixed: key.clone(),
                per_contact: own.text,
            }));
        }

        Self {
            graph: Graph::default(),
            notes,
            requirements: Vec::new(),
            states,
            settings,
            dials: Dials::default(),
            text,
            population: None,
            has_motifs: false,
            declared: None,
            is_per_contact: false,
            has_scaled: false,
            renames,
            given,
            known: Names::default(),
            sought: FxHashSet::default(),
            neighbours: Expr::ONE,
        }
    }

    /// Makes the parameters that have settings of their own.
    pub fn network(&mut self) -> Network {
        let Settings {
            neighbours,
            clustering,
            population,
            ..
        } = *self.settings;
        let ranges = [
            (
                neighbours.is_none_or(|n| (1.0..MOST_NEIGHBOURS).contains(&n)),
                "⟦neighbours⟧ must be at least 1",
            ),
            (
                clustering.is_none_or(|phi| (0.0..=1.0).contains(&phi)),
                "⟦clustering⟧ must be from 0 to 1",
            ),
            (
                population.is_none_or(|size| size > 0.0 && size < LARGEST_POPULATION),
                "⟦population⟧ must be above 0",
            ),
        ];
        for (holds, message) in ranges {
            if !holds {
                self.notes.push(error::setting(message));
            }
        }

        let mut parameter = |name: &str, setting, value| {
            self.graph.push_parameter(Parameter {
                name: name.into(),
                value,
                origin: Origin::Setting(setting),
                changes: Changes::Never,
            })
        };
        self.neighbours = parameter("n", "neighbours", neighbours.unwrap_or(f64::NAN));
        let clustering = parameter("phi", "clustering", clustering.unwrap_or(0.0));
        self.population = population.map(|size| parameter("N", "population", size));

        let rename = |own: &Renamed| Rename {
            mixed: own.mixed.text.clone(),
            per_contact: own.per_contact.clone(),
        };
        Network {
            links: Vec::new(),
            neighbours: self.neighbours,
            clustering,
            renames: self.renames.iter().map(rename).collect(),
            pairs: None,
            pair_starts: Vec::new(),
            scaled: self.population.is_some(),
            mixed_doubts: Vec::new(),
            contact_doubts: Vec::new(),
        }
    }

    /// An expression in Octave's spelling, in one string or a list of lines.
    pub fn expression(&mut self, json: &Json) -> Expr {
        // The lines are set as far apart as they are in the file.
        let start = json.items().first().map_or(json.span, |first| first.span).start as usize;
        let mut text = String::new();
        for line in json.items() {
            let Kind::Text(part) = &line.kind else {
                return self.fail(line.not_text());
            };
            let gap = (line.span.start as usize - start).saturating_sub(text.len());
            text.extend(std::iter::repeat_n(' ', gap));
            text += part;
        }
        for (octave, ours) in FROM_OCTAVE {
            text = text.replace(octave, ours);
        }

        let text = text.trim_end().trim_end_matches(';');
        if text.trim().is_empty() {
            return self.fail(error::syntax("an expression is missing").at(json.span, "this is empty"));
        }
        let mut tree = Tree::default();
        match tree.expression(text, start) {
            Ok(term) => lower(&tree, term, self),
            Err(mistake) => self.fail(mistake),
        }
    }

    /// The same, with each of the `pa_parameters` standing for its rate for one contact.
    pub fn contact_rate(&mut self, json: &Json) -> ContactRate {
        self.is_per_contact = true;
        self.has_scaled = false;
        let rate = self.expression(json);
        self.is_per_contact = false;
        ContactRate {
            rate,
            is_scaled: self.has_scaled,
        }
    }

    pub fn constant(&mut self, json: &Json) -> Expr {
        let value = self.expression(json);
        if self.graph.has_counts(value) {
            return self
                .fail(error::meaning("a value cannot depend on a population").at(json.span, "this names a state"));
        }
        value
    }

    /// The same, for a value that is needed only at the start.
    pub fn start(&mut self, json: &Json) -> Expr {
        let value = self.constant(json);
        if self.graph.has_time(value) {
            return self.fail(error::meaning("a start cannot depend on time").at(json.span, "this changes with time"));
        }
        value
    }

    fn is_in_file(&self, name: &str) -> bool {
        self.given.iter().any(|given| given.key.text == name)
    }

    /// Notes that an event or a fit uses a name, so that its value is not idle.
    pub fn mention(&mut self, name: &str) {
        let is_among = |names: &[String]| names.iter().any(|own| own == name);
        let has_value = is_among(&self.settings.free) || self.settings.parameter(name).is_some();
        let is_callers = is_among(&self.settings.mentioned) && has_value && self.states.find(name).is_none();
        if self.is_in_file(name) || is_callers {
            self.parameter(name);
        }
    }

    fn parameter(&mut self, name: &str) -> Expr {
        if let Some(&known) = self.known.get(name) {
            return known;
        }
        let given = self.given.iter().find(|given| given.key.text == name);
        if !self.sought.insert(name.to_owned()) {
            let found = error::meaning(format!("`{name}` is defined in terms of itself"));
            return self.fail(found.at(
                given.map(|given| given.key.span).unwrap_or_default(),
                "part of the cycle",
            ));
        }

        let was_per_contact = std::mem::take(&mut self.is_per_contact);
        let body = match given {
            Some(given) => Some(deep(|| self.constant(&given.value))),
            None => self.share_of_mixed_rate(name),
        };
        self.is_per_contact = was_per_contact;

        let number = self
            .settings
            .parameter(name)
            .or(body.and_then(|body| self.graph.literal(body)));
        let definition = match (number, body) {
            (None, Some(body)) => Definition::Formula(body),
            _ => Definition::Number(number.unwrap_or(f64::NAN)),
        };
        let value = self.dials.define(&mut self.graph, name, definition);
        self.known.insert(name.to_owned(), value);
        value
    }

    /// If `name` is that of a rate for one contact, the rate of the mean field over the number of neighbours.
    fn share_of_mixed_rate(&mut self, name: &str) -> Option<Expr> {
        let renamed = self
            .renames
            .iter()
            .find(|own| own.per_contact == name && own.mixed.text != name)?;
        let mixed = self.parameter(&renamed.mixed.text.clone());
        Some(self.graph.div(mixed, self.neighbours))
    }

    /// Warns of values that nothing uses, and gives the names that observables may use.
    pub fn finish(&mut self) -> Names {
        let used: Vec<_> = self.known.keys().cloned().collect();
        let written = self
            .given
            .iter()
            .map(|given| &given.key)
            .chain(self.renames.iter().map(|own| &own.mixed));
        let unused: Vec<_> = written
            .filter(|name| !self.known.contains_key(&name.text))
            .cloned()
            .collect();
        for name in unused {
            if !self.notes.has_errors() {
                let found = warning(format!("`{}` is never used", name.text)).at(name.span, "no rate names this");
                self.notes
                    .push(found.with_suggestion(&name.text, used.iter().map(String::as_str)));
            }
            self.parameter(&name.text);
        }

        let mut names = std::mem::take(&mut self.known);
        for (id, state) in self.states.all.iter_enumerated() {
            names.insert(state.text.clone(), id.count(&mut self.graph));
        }
        names
    }

    fn count(&mut self, name: &Text) -> Expr {
        let motif = if self.has_motifs {
            self.states.motif(name, 1..=3)
        } else {
            self.states.named(name).map(Motif::Singlet)
        };
        match motif {
            Ok(motif) => self.states.motifs().variable(&mut self.graph, motif),
            Err(mistake) => self.fail(mistake),
        }
    }

    /// Whether the expression at hand is one of the `values`.
    fn is_inside_value(&self) -> bool {
        self.sought.len() != self.known.len()
    }
}

impl Resolve for Values<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let written = Text {
            text: name.to_owned(),
            span: tree.span(id),
        };
        let is_declared = self.declared.as_ref().map(|declared| declared.contains(&written.text));
        let is_state = self.states.find(name).is_some() && is_declared != Some(true);
        if is_state || matches!(tree[id], Term::Count(_)) {
            return self.count(&written);
        }

        let has_value = || self.is_in_file(name) || self.settings.parameter(name).is_some();
        if matches!(name, "time" | "pi" | "π")
            && !has_value()
            && let Some(value) = built_in(&mut self.graph, name, || has_wave(self.text))
        {
            return value;
        }

        if is_declared == Some(false) && !self.is_inside_value() {
            let found = warning(format!("`{name}` is not among the `parameters`"))
                .at(written.span, "taken as a parameter all the same")
                .help("add it to the list")
                .with_suggestion(name, self.declared.iter().flatten().map(String::as_str));
            self.notes.push(found);
        }

        let renamed = self
            .renames
            .iter()
            .find(|own| self.is_per_contact && own.mixed.text == name);
        let meant = renamed.map_or(written.text, |own| own.per_contact.clone());
        self.has_scaled |= self.renames.iter().any(|own| own.per_contact == meant);
        self.parameter(&meant)
    }

    fn call(&mut self, tree: &Tree, _: TermId, name: &str, arguments: &[TermId]) -> Option<Expr> {
        let ("log", &[argument]) = (name, arguments) else {
            return None;
        };
        let value = deep(|| lower(tree, argument, self));
        Some(self.graph.unary(Op::Ln, value))
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.notes.push(mistake);
    }

    fn stand_in(&mut self) -> Expr {
        self.graph.unknown()
    }
}
