//! The names inside a JSON model's rate strings: parameters, with or without values, and states.

use super::json::{Json, Kind, Text};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Notes, did_you_mean, error, listed, warning};
use crate::languages::syntax::{Resolve, Term, TermId, Tree, lower};
use crate::math::expr::{Expr, Graph, Op, Parameter};
use crate::model::{Motif, Motifs, Names, Network, Requirement, Settings};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Values<'a> {
    pub graph: Graph,
    pub notes: Notes,
    pub requirements: Vec<Requirement>,
    pub states: &'a [Text],
    pub settings: &'a Settings,
    pub population: Option<Expr>,
    /// Whether a rate of the mean field now stands for its rate for one contact.
    pub per_contact: bool,
    /// Set when that has happened.
    pub scaled: bool,
    /// Whether brackets may hold pairs and triplets.
    pub motifs: bool,
    /// The parameters that the file says it uses, if it says.
    pub declared: Option<Vec<String>>,
    renames: Vec<(Text, Text)>,
    given: &'a [(Text, Json)],
    index: FxHashMap<&'a str, usize>,
    known: Names,
    open: FxHashSet<String>,
    neighbours: Expr,
}

pub(super) fn unknown_state(name: &Text, states: &[Text]) -> Diagnostic {
    let names = || states.iter().map(|state| state.text.as_str());
    let help = did_you_mean(&name.text, names()).unwrap_or_else(|| format!("the states are {}", listed(names())));
    error::meaning(format!("`{}` is not a state", name.text))
        .at(name.span, "unknown state")
        .help(help)
}

impl<'a> Values<'a> {
    pub fn new(document: &'a Json, states: &'a [Text], settings: &'a Settings, mut notes: Notes) -> Self {
        let mut section = |key, example| {
            document
                .get(key)
                .map(|found| found.members(&[], example, &mut notes))
                .unwrap_or_default()
        };
        let (given, renames) = (
            section("values", r#"{"beta": 0.9}"#),
            section("pa_parameters", r#"{"beta": "tau"}"#),
        );
        let renames = renames
            .iter()
            .filter_map(|(rate, to)| Some((rate.clone(), to.text().map_err(|found| notes.push(found)).ok()?)))
            .collect();
        Self {
            graph: Graph::default(),
            requirements: Vec::new(),
            index: states
                .iter()
                .enumerate()
                .map(|(at, state)| (state.text.as_str(), at))
                .collect(),
            population: None,
            per_contact: false,
            scaled: false,
            motifs: false,
            declared: None,
            known: Names::default(),
            open: FxHashSet::default(),
            neighbours: Expr::ONE,
            notes,
            states,
            settings,
            renames,
            given,
        }
    }

    /// Makes the parameters that flags give.
    pub fn network(&mut self) -> Network {
        let settings = self.settings;
        let mut flag = |name: &str, flag, value: Option<f64>, sound: fn(f64) -> bool, range: &str| {
            if value.is_some_and(|value| !sound(value)) {
                self.notes.push(error::meaning(format!("⟦{flag}⟧ must be {range}")));
            }
            self.graph.push_parameter(Parameter {
                name: name.into(),
                value: value.unwrap_or(f64::NAN),
                origin: crate::math::expr::Origin::Setting(flag),
            })
        };
        self.neighbours = flag(
            "n",
            "neighbours",
            settings.neighbours,
            |n| (1.0..1e15).contains(&n),
            "at least 1",
        );
        let clustering = flag(
            "phi",
            "clustering",
            settings.clustering.or(Some(0.0)),
            |phi| (0.0..=1.0).contains(&phi),
            "from 0 to 1",
        );
        self.population = settings
            .population
            .map(|size| flag("N", "population", Some(size), |n| n > 0.0 && n < 1e100, "above 0"));
        Network {
            links: Vec::new(),
            neighbours: self.neighbours,
            per_contact: self
                .renames
                .iter()
                .map(|(rate, to)| (rate.text.clone(), to.text.clone()))
                .collect(),
            pairs: None,
            pair_starts: Vec::new(),
            scaled: self.population.is_some(),
            mixed_doubts: Vec::new(),
            contact_doubts: Vec::new(),
            clustering,
        }
    }

    pub fn find(&self, state: &str) -> Option<usize> {
        self.index.get(state).copied()
    }

    pub fn state(&mut self, name: &Text) -> Option<usize> {
        self.find(&name.text).or_else(|| {
            self.notes.push(unknown_state(name, self.states));
            None
        })
    }

    /// An expression in Octave's spelling, in one string or a list of lines.
    pub fn expression(&mut self, json: &Json) -> Expr {
        let start = json.items().first().map_or(json.span, |first| first.span).start as usize;
        let mut text = String::new();
        for line in json.items() {
            let Kind::Text(part) = &line.kind else {
                return self.fail(line.text().err());
            };
            text.extend(std::iter::repeat_n(
                ' ',
                (line.span.start as usize - start).saturating_sub(text.len()),
            ));
            text += part;
        }
        for (octave, ours) in [("...", "   "), (".*", " *"), ("./", " /"), (".^", " ^"), ("~=", "!=")] {
            text = text.replace(octave, ours);
        }
        let text = text.trim_end().trim_end_matches(';');
        if text.trim().is_empty() {
            return self.fail(Some(
                error::meaning("an expression is missing").at(json.span, "this is empty"),
            ));
        }
        let mut tree = Tree::default();
        match tree.expression(text, start) {
            Ok(term) => lower(&tree, term, self),
            Err(mistake) => self.fail(mistake.into_diagnostics().into_iter().next()),
        }
    }

    pub fn constant(&mut self, json: &Json) -> Expr {
        let value = self.expression(json);
        if self.graph.has_counts(value) {
            self.fail(Some(
                error::meaning("a value cannot depend on a population").at(json.span, "this names a state"),
            ))
        } else {
            value
        }
    }

    fn parameter(&mut self, name: &str) -> Expr {
        if let Some(&known) = self.known.get(name) {
            return known;
        }
        let given = self.given.iter().find(|given| given.0.text == name);
        if !self.open.insert(name.to_owned()) {
            let place = given.map(|given| given.0.span).unwrap_or_default();
            return self.fail(Some(
                error::meaning(format!("`{name}` is defined in terms of itself")).at(place, "part of the cycle"),
            ));
        }
        let outer = std::mem::take(&mut self.per_contact);
        let body = match (
            given,
            self.renames
                .iter()
                .find(|rename| rename.1.text == name && rename.0.text != name),
        ) {
            (Some(given), _) => Some(deep(|| self.constant(&given.1))),
            (None, Some(rename)) => {
                let whole = self.parameter(&rename.0.text.clone());
                Some(self.graph.apply(Op::Div, whole, self.neighbours))
            }
            (None, None) => None,
        };
        self.per_contact = outer;
        let value = match (
            self.settings
                .parameter(name)
                .or(body.and_then(|body| self.graph.literal(body))),
            body,
        ) {
            (None, Some(body)) => self.graph.named(name, body),
            (value, _) => self.graph.new_parameter(name, value.unwrap_or(f64::NAN)),
        };
        self.known.insert(name.to_owned(), value);
        value
    }

    /// The ways to read `name` as a run of states, stopping at two.
    pub fn splits(&self, name: &str, most: usize) -> Vec<Vec<usize>> {
        if name.is_empty() || most == 0 {
            return if name.is_empty() { vec![Vec::new()] } else { Vec::new() };
        }
        let heads = name
            .char_indices()
            .take(200)
            .filter_map(|(at, c)| Some((self.find(&name[..at + c.len_utf8()])?, &name[at + c.len_utf8()..])));
        heads
            .flat_map(|(head, rest)| {
                self.splits(rest, most - 1)
                    .into_iter()
                    .map(move |tail| [vec![head], tail].concat())
            })
            .take(8)
            .collect()
    }

    /// The one motif of `lengths` states that a name can be.
    pub fn motif(&mut self, name: &Text, lengths: std::ops::RangeInclusive<usize>) -> Option<Motif> {
        let mut ways = self.splits(&name.text, *lengths.end());
        ways.retain(|way| lengths.contains(&way.len()));
        let spelt = |way: &Vec<usize>| {
            way.iter()
                .map(|&state| self.states[state].text.as_str())
                .collect::<Vec<_>>()
                .join(" ")
        };
        let found = match &ways[..] {
            [way] => {
                return Some(match way[..] {
                    [a, b, c] => Motif::Triplet(a, b, c),
                    [a, b] => Motif::Pair(a, b),
                    _ => Motif::Singlet(way[0]),
                });
            }
            [] => error::meaning(format!("`{}` is not a pair or a triplet of the singlets", name.text)).help(format!(
                "the singlets are {}",
                listed(self.states.iter().map(|state| &state.text))
            )),
            _ => error::meaning(format!(
                "`{}` can be split in more than one way: {}",
                name.text,
                listed(ways.iter().map(spelt))
            ))
            .help("rename a singlet"),
        };
        self.notes.push(found.at(name.span, "this name"));
        None
    }

    /// Warns of values that nothing uses, and gives the names that observables may use.
    pub fn finish(&mut self) -> Names {
        let mut used: Vec<_> = self.known.keys().cloned().collect();
        used.sort_unstable();
        let unused: Vec<_> = self
            .given
            .iter()
            .map(|given| &given.0)
            .chain(self.renames.iter().map(|rename| &rename.0))
            .filter(|name| !self.known.contains_key(&name.text))
            .cloned()
            .collect();
        for name in unused {
            if !self.notes.has_errors() {
                let found = warning(format!("`{}` is never used", name.text)).at(name.span, "no rate names this");
                self.notes
                    .push(found.maybe_help(did_you_mean(&name.text, used.iter().map(String::as_str))));
            }
            self.parameter(&name.text);
        }
        let counts: Vec<_> = self
            .states
            .iter()
            .enumerate()
            .map(|(at, state)| (state.text.clone(), self.graph.variable(at)))
            .collect();
        std::mem::take(&mut self.known).into_iter().chain(counts).collect()
    }
}

impl Resolve for Values<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let text = Text {
            text: name.to_owned(),
            span: tree.span(id),
        };
        let is_declared = self.declared.as_ref().map(|declared| declared.contains(&text.text));
        if matches!(tree[id], Term::Count(_)) || self.find(name).is_some() && is_declared != Some(true) {
            let motif = if self.motifs {
                self.motif(&text, 1..=3)
            } else {
                self.state(&text).map(Motif::Singlet)
            };
            return match motif {
                Some(motif) => Motifs(self.states.len()).variable(&mut self.graph, motif),
                None => self.fail(None),
            };
        }
        if is_declared == Some(false) && self.open.len() == self.known.len() {
            let help = did_you_mean(name, self.declared.iter().flatten().map(String::as_str))
                .unwrap_or("add it to the list".into());
            self.notes.push(
                warning(format!("`{name}` is not among the `parameters`"))
                    .at(text.span, "taken as a parameter all the same")
                    .help(help),
            );
        }
        match self
            .renames
            .iter()
            .find(|rename| rename.0.text == name)
            .filter(|_| self.per_contact)
        {
            Some(rename) => {
                self.scaled = true;
                self.parameter(&rename.1.text.clone())
            }
            None => {
                self.scaled |= self.renames.iter().any(|rename| rename.1.text == name);
                self.parameter(name)
            }
        }
    }

    fn call(&mut self, tree: &Tree, _: TermId, name: &str, arguments: &[TermId]) -> Option<Expr> {
        let ("log", &[argument]) = (name, arguments) else {
            return None;
        };
        let value = deep(|| lower(tree, argument, self));
        Some(self.graph.unary(Op::Ln, value))
    }

    fn fail(&mut self, mistake: Option<Diagnostic>) -> Expr {
        mistake.into_iter().for_each(|mistake| self.notes.push(mistake));
        self.graph.unknown()
    }
}
