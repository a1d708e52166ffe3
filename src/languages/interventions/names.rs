//! What the names in an event stand for.

use crate::base::{Diagnostic, Notes, Severity, Source, Span, error, listed, sort};
use crate::languages::syntax::{File, Resolve, TermId, Tree, built_in, has_wave, help_on_built_in};
use crate::math::expr::{Expr, Graph, Node, Origin};
use crate::model::{CounterId, Definition, Dial, Dials, Dynamics, PopulationModel, Settings};
use std::sync::Arc;

/// The group of each counter, within which individuals move. A counter of joint states has none.
pub(crate) type Groups = Vec<Option<usize>>;

pub(super) struct Namespace<'a> {
    pub model: &'a mut PopulationModel,
    pub dials: Dials,
    pub groups: Groups,
    pub settings: &'a Settings,
    /// The model's own file.
    pub file: Option<&'a File>,
    /// That of the statement at hand.
    pub text: &'a str,
    pub notes: Notes,
}

/// What an event can set.
pub(super) enum Target {
    Dial(Dial),
    /// The counters of one state.
    State(Vec<CounterId>),
}

impl Namespace<'_> {
    /// Those that were noted since the last call, which all lie in `source`.
    pub fn take_mistakes(&mut self, source: &Arc<Source>) -> Vec<Diagnostic> {
        let found = std::mem::take(&mut self.notes).finish();
        found.into_iter().map(|mistake| mistake.within(source)).collect()
    }

    /// A name that only events use is a parameter, if the settings give it a value.
    fn find(&mut self, name: &str, span: Span) -> Result<Expr, Diagnostic> {
        let model = &mut *self.model;
        if let Some(&value) = model.names.get(name) {
            return Ok(value);
        }
        if let Some(number) = self.settings.parameter(name).filter(|_| !self.is_in_file(name)) {
            let value = self
                .dials
                .define(&mut self.model.graph, name, Definition::Number(number));
            self.model.names.insert(name.to_owned(), value);
            return Ok(value);
        }

        let model = &mut *self.model;
        let value = built_in(&mut model.graph, name, || model.has_wave || has_wave(self.text));
        value.ok_or_else(|| self.unknown(name, span))
    }

    fn is_in_file(&self, name: &str) -> bool {
        self.file
            .is_some_and(|file| file.definitions.iter().any(|definition| definition.name.text == name))
    }

    fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        // This one will not be shown, and advice is slow to find.
        if self.notes.has_sibling(Severity::Error, span) {
            return error::unknown_name(name).at(span, "");
        }
        if self.is_in_file(name) {
            let empty = if self.model.moves_in_ticks() {
                format!("* {name}{{0}}")
            } else {
                format!("|| {name}[0]")
            };
            return error::meaning(format!("the system never reaches `{name}`, so it has no count"))
                .at(span, "named here")
                .help(format!("add it to the system with no copies, as in `… {empty}`"));
        }

        let is_pepa = self.file.is_some() && !self.model.moves_in_ticks();
        let definition = match self.file {
            Some(_) if is_pepa && name.starts_with(char::is_uppercase) => {
                format!("in `{name} = Stop;` or `{name} = 0;`")
            }
            Some(_) => format!("in `{name} = 0;`"),
            None => format!("with `⟦set={name}=0⟧`"),
        };
        let mut known: Vec<_> = self.model.names.keys().map(String::as_str).collect();
        sort::ascending(&mut known);
        error::unknown_name(format!("the model has no parameter or state `{name}`"))
            .at(span, "unknown name")
            .help(format!(
                "define it first, as {definition}; the model has {}",
                listed(&known)
            ))
            .with_suggestion(name, known)
            .maybe_help(help_on_built_in(name))
    }

    /// The same, for a name that is to be set or moved.
    pub fn target(&mut self, name: &str, span: Span) -> Result<Target, Diagnostic> {
        let value = self.find(name, span)?;
        if self.file.is_some_and(|file| file.families.contains_key(name)) {
            let found = error::meaning(format!("`{name}` is a family, so it cannot be set as one number"));
            return Err(found.at(span, "name one of its members"));
        }
        if let Some(dial) = self.dials.get(name) {
            return Ok(Target::Dial(dial));
        }
        let graph = &self.model.graph;
        if matches!(graph.node(value), Node::Named(..) | Node::Time) {
            return Err(cannot_be_set(graph, name, value).at(span, "set here"));
        }

        let counters: Vec<_> = graph
            .variables_in(value)
            .into_iter()
            .map(CounterId::from_usize)
            .collect();
        if counters.is_empty() || counters.iter().any(|&counter| self.groups[counter].is_none()) {
            let message = format!("`{name}` is counted inside copies of a composite, where an event cannot reach it");
            return Err(error::unsupported(message)
                .at(span, "changed here")
                .help("change a rate instead, or let whole populations cooperate, as in `P[n] <a> Q[n]`"));
        }
        self.check_stage(name, value, span)?;
        Ok(Target::State(counters))
    }

    /// Events fall before the first stage of a cycle, when the agents of the other stages are all 0.
    fn check_stage(&self, name: &str, value: Expr, span: Span) -> Result<(), Diagnostic> {
        let Dynamics::Ticks(ticks) = &self.model.dynamics else {
            return Ok(());
        };
        let is_first = |agent: &CounterId| ticks.agents[*agent].stage == 0;
        let counted = self.model.graph.variables_in(value);
        if counted
            .into_iter()
            .map(CounterId::from_usize)
            .all(|agent| is_first(&agent))
        {
            return Ok(());
        }

        let first = ticks.agents.indices().filter(is_first);
        let names = listed(first.map(|agent| &self.model.counters[agent].name));
        Err(error::meaning(format!(
            "`{name}` belongs to a later stage of the cycle, so no event meets it"
        ))
        .at(span, "named here")
        .help(format!("events fall before the first stage, which has {names}")))
    }
}

fn cannot_be_set(graph: &Graph, name: &str, value: Expr) -> Diagnostic {
    if graph.is_constant(value) || graph.node(value) == Node::Time {
        return error::meaning(format!("`{name}` is built in, so it cannot be set"));
    }
    let read = graph
        .parameters_in(&[value])
        .into_iter()
        .map(|id| &graph.parameters[id]);
    let parts: Vec<_> = read
        .filter(|own| own.origin == Origin::Model)
        .map(|own| &own.name)
        .collect();

    let cause = if graph.has_counts(value) { "counts" } else { "time" };
    let help = match (parts.is_empty(), graph.has_counts(value)) {
        (false, _) => format!("set a parameter that it is made of: {}", listed(parts)),
        (true, true) => "set the counts themselves, or multiply it by a new parameter and set that".into(),
        (true, false) => "multiply it by a new parameter, and set that".into(),
    };
    error::meaning(format!("`{name}` is defined from {cause}, so it cannot be set")).help(help)
}

impl Resolve for Namespace<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let span = tree.span(id);
        let found = self.find(name, span);
        let checked = found.and_then(|value| self.check_stage(name, value, span).map(|()| value));
        checked.unwrap_or_else(|mistake| self.fail(mistake))
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.notes.push(mistake);
    }

    fn stand_in(&mut self) -> Expr {
        Expr::ONE
    }
}
