//! Matches the names that a caller gives values to with those of the model.

use super::counter::CounterId;
use super::population::{Dynamics, PopulationModel};
use super::settings::Settings;
use crate::base::{Diagnostic, Notes, Result, Source, Span, error, greek, listed, sort};
use crate::math::expr::{Expr, Node, Origin};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const VALUES: &str = "⟦values⟧";

/// A setting that gives values by name.
#[derive(Clone, Copy)]
struct List {
    mention: &'static str,
    takes: Takes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    Parameters,
    Starts,
    Either,
}

impl Settings {
    /// The name in each of the lists of values.
    fn names_given(&mut self) -> impl Iterator<Item = &mut String> {
        let lists = [&mut self.set, &mut self.init, &mut self.values, &mut self.varied];
        lists.into_iter().flatten().map(|(name, _)| name)
    }

    /// Lets `S(2)` mean `S_2`.
    pub(crate) fn spell_members_as_in(&mut self, source: &Source) {
        let respell = |name: &mut String| *name = source.spelling_of(name).into_owned();
        for name in self.names_given() {
            respell(name);
        }
        if let Some(stage) = &mut self.stage {
            respell(stage);
        }

        if let Some(inputs) = &mut self.inputs
            && inputs.series.iter().any(|own| own.heading.name.ends_with(')'))
        {
            for series in Arc::make_mut(&mut inputs.series) {
                respell(&mut series.heading.name);
            }
        }
    }

    /// Lets a typed μ mean a model's micro sign, and the like. Tells whether any name had to change.
    pub(crate) fn spell_as_in(&mut self, model: &PopulationModel) -> bool {
        let mut has_changed = false;
        for name in self.names_given() {
            if name.is_ascii() || model.names.contains_key(name) {
                continue;
            }

            let plain = greek::plain_spelling(name);
            if let Some(own) = model.names.keys().find(|own| greek::plain_spelling(own) == plain) {
                name.clone_from(own);
                has_changed = true;
            }
        }
        has_changed
    }

    /// Checks that each name given means something in `model`, and that its value can be one.
    pub(crate) fn verify(&self, model: &PopulationModel) -> Result<()> {
        let lists = [
            (
                &self.set,
                List {
                    mention: "⟦set⟧",
                    takes: Takes::Parameters,
                },
            ),
            (
                &self.init,
                List {
                    mention: "⟦init⟧",
                    takes: Takes::Starts,
                },
            ),
            (
                &self.values,
                List {
                    mention: VALUES,
                    takes: Takes::Either,
                },
            ),
            (
                &self.varied,
                List {
                    mention: self.varied_by.unwrap_or("a change"),
                    takes: Takes::Either,
                },
            ),
        ];

        let started = model.given_starts();
        let mut notes = Notes::default();
        for (entries, list) in lists {
            for (name, value) in entries {
                let is_parameter = list.takes != Takes::Starts && model.has_parameter(name);
                let is_start = list.takes != Takes::Parameters && started.contains(name.as_str());
                let gives = |fault: &str| error::bad_value(format!("{} gives `{name}` {fault}", list.mention));

                if !is_parameter && !is_start {
                    let is_of_earlier_run = list.mention == VALUES && model.extras.has_header(name);
                    if !self.lenient && !is_of_earlier_run && !notes.is_full() {
                        notes.push(model.explain_unknown(name, list));
                    }
                } else if !value.is_finite() {
                    notes.push(gives("a value that is not finite"));
                } else if is_start && *value < 0.0 {
                    notes.push(gives("a negative count"));
                }
            }
        }
        notes.checkpoint()
    }
}

impl PopulationModel {
    /// Replaces the start of each counter that `settings` name and `may_start` admits.
    pub fn apply_starts(&mut self, settings: &Settings, may_start: impl Fn(CounterId) -> bool) {
        let given: FxHashMap<_, _> = settings.starts().collect();
        for (id, counter) in self.counters.iter_mut_enumerated() {
            if let Some(&value) = given.get(counter.name.as_str())
                && may_start(id)
            {
                counter.start = self.graph.new_start(&counter.name, value);
                counter.span = Span::default();
            }
        }
    }

    fn has_parameter(&self, name: &str) -> bool {
        let is_parameter = |value: Expr| match self.graph.node(value) {
            Node::Twin { readable, .. } => matches!(self.graph.node(readable), Node::Parameter(_)),
            node => matches!(node, Node::Parameter(_)),
        };
        self.names.get(name).copied().is_some_and(is_parameter)
    }

    /// The states whose starts have been replaced.
    fn given_starts(&self) -> FxHashSet<&str> {
        let origins = self.graph.parameters.iter().map(|parameter| &parameter.origin);
        origins
            .filter_map(|origin| match origin {
                Origin::Start(state) => Some(state.as_str()),
                _ => None,
            })
            .collect()
    }

    fn explain_unknown(&self, name: &str, list: List) -> Diagnostic {
        if let Some(found) = self.in_later_stage(name).filter(|_| list.takes != Takes::Parameters) {
            return found;
        }

        if let Some(family) = self.families.defined.get(name) {
            let members = listed(family.members().iter().map(|member| &member.name));
            let message = format!("`{name}` is a family, and {} gives one value to one name", list.mention);
            return error::setting(message).help(format!("name one of {members}"));
        }
        if name.contains("_*") {
            return error::setting(format!(
                "{} takes no `*`, since it gives one value to one name",
                list.mention
            ))
            .help("multiply the family by a parameter, and change that");
        }
        if self.families.sets.contains_key(name) {
            return error::setting(format!("`{name}` is a set, so {} cannot give it a value", list.mention)).help(
                format!("write it with a parameter, as in `{name} = 1..n;`, and change that"),
            );
        }

        let Some(&value) = self.names.get(name) else {
            return self.no_such_name(name, list);
        };
        match (list.takes, self.graph.has_counts(value)) {
            (Takes::Parameters, true) => error::setting(format!("`{name}` is a population, not a parameter"))
                .help(format!("use `⟦init={name}=…⟧`")),
            (Takes::Starts, false) => error::setting(format!("`{name}` is a parameter, not a population"))
                .help(format!("use `⟦set={name}=…⟧`")),
            (_, true) => {
                let parts = self
                    .graph
                    .variables_in(value)
                    .into_iter()
                    .map(|at| &self.counters.raw[at].name);
                let message = format!(
                    "`{name}` is a sum of several counters, so {} cannot give it a start",
                    list.mention
                );
                error::setting(message).help(format!("name one of {}", listed(parts)))
            }
            (_, false) => self.no_such_name(name, list),
        }
    }

    /// The refusal of a start for an agent that the cycle does not begin with.
    fn in_later_stage(&self, name: &str) -> Option<Diagnostic> {
        let Dynamics::Ticks(ticks) = &self.dynamics else {
            return None;
        };
        let agents = || self.counters.iter().zip(&ticks.agents);
        let (_, agent) = agents().find(|(counter, _)| counter.name == name)?;

        let first = listed(
            agents()
                .filter(|(_, agent)| agent.stage == 0)
                .map(|(counter, _)| &counter.name),
        );
        let message = format!(
            "`{name}` belongs to stage {} of the cycle, so it cannot be given a start",
            agent.stage + 1
        );
        Some(error::setting(message).help(format!("the system starts in {first}; or pass ⟦every_tick⟧")))
    }

    fn no_such_name(&self, name: &str, list: List) -> Diagnostic {
        let constants = self.names.iter().filter(|&(_, &value)| !self.graph.has_counts(value));
        let parameters = constants.map(|(name, _)| name.as_str());
        let (what, mut known) = match list.takes {
            Takes::Parameters => ("parameter", parameters.collect()),
            Takes::Starts => ("population", self.counter_names()),
            Takes::Either => (
                "parameter or population",
                parameters.chain(self.counter_names()).collect(),
            ),
        };
        sort::ascending(&mut known);

        error::unknown_name(format!(
            "the model has no {what} `{name}`, which {} names",
            list.mention
        ))
        .help(format!("it has {}", listed(&known)))
        .with_suggestion(name, known)
    }
}
