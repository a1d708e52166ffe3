//! Reactions that are each given their whole rate, as in Bio-PEPA and in the plain format of grouped PEPA.
//!
//! A front end lists its species, and says what each reaction takes and gives. A [`Scheme`] makes a model of that. Its
//! one real job is to keep counts from going below zero, since a law need not fall to zero as its reactants run out.

mod guards;
mod rate;

pub(super) use rate::WholeRate;

use super::interventions::{Groups, Script};
use super::syntax::Scope;
use crate::base::{Diagnostic, Result, Source, Span, memory};
use crate::math::expr::{Expr, Graph, Memo};
use crate::model::{ActionId, Amount, Arrow, Caution, Change, Counters, Dynamics, EQUATION_LIMIT, Effect};
use crate::model::{EventsBuilder, FormTable, Forms, Matrix, PopulationModel, Quantity, Requirement};
use crate::model::{Settings, net, too_many_equations};
use guards::Need;
use rate::Factored;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(super) struct Reaction<'r> {
    pub name: &'r str,
    /// A species may be in both lists, and in one several times.
    pub reactants: Vec<Amount>,
    pub products: Vec<Amount>,
    pub rate: WholeRate,
    /// That of the rate.
    pub span: Span,
}

pub(super) struct Scheme {
    counters: Counters,
    requirements: Vec<Requirement>,
    pub cautions: Vec<Caution>,
    events: EventsBuilder,
    actions: FxHashMap<String, ActionId>,
    forms: FormTable,
    signs: Memo<bool>,
}

/// What a front end has besides its reactions.
pub(super) struct Surroundings<'s> {
    pub source: &'s Arc<Source>,
    pub settings: &'s Settings,
    pub script: &'s Script<'s>,
    pub groups: Groups,
}

/// Each counter once, in order.
pub(super) fn summed(amounts: &[Amount]) -> Vec<Amount> {
    let changes = amounts
        .iter()
        .map(|&Amount { counter, count }| Change { counter, by: count });
    let sums = net(changes.collect()).into_iter();
    sums.map(|Change { counter, by }| Amount { counter, count: by })
        .collect()
}

impl Scheme {
    pub fn new(counters: Counters) -> Result<Self> {
        if counters.len() > EQUATION_LIMIT {
            return Err(too_many_equations().into());
        }
        memory::require(counters.len(), "equations", memory::EQUATION_BYTES / 2)?;

        let starts = counters
            .iter()
            .map(|own| Requirement::constant(Quantity::Count, own.start, own.span));
        Ok(Self {
            requirements: starts.collect(),
            counters,
            cautions: Vec::new(),
            events: EventsBuilder::default(),
            actions: FxHashMap::default(),
            forms: FormTable::default(),
            signs: Memo::default(),
        })
    }

    pub fn add(&mut self, graph: &mut Graph, reaction: &Reaction) {
        let amounts = summed(&reaction.reactants);
        let exact = Factored::new(graph, reaction.rate.exact, &amounts);
        let limit = Factored::new(graph, reaction.rate.limit, &amounts);
        let needs = Need::all(graph, reaction, &amounts, [&exact, &limit]);
        self.require_sound(graph, reaction, &limit, &needs);

        let mut unguarded = Forms::same(exact.clamped(graph, &mut self.signs));
        unguarded.limit = limit.clamped(graph, &mut self.signs);
        let mut rates = unguarded;
        for need in &needs {
            rates = need.guard(graph, rates);
            self.forms.stops.extend(need.stop(graph));

            let lacks = need.is_lacking(graph, unguarded);
            let species = &self.counters[need.amount.counter].name;
            self.add_caution(graph, lacks, guards::on_lack(reaction, species));
        }
        self.add_arrow(graph, reaction, rates);
    }

    /// A negative rate is an error wherever the reaction has all that it needs, and is noted elsewhere.
    fn require_sound(&mut self, graph: &mut Graph, reaction: &Reaction, rate: &Factored, needs: &[Need]) {
        let mut has_all = Expr::ONE;
        for need in needs {
            let is_met = need.is_met(graph);
            has_all = graph.mul(has_all, is_met);
        }
        let whole = Requirement {
            quantity: Quantity::Rate,
            value: rate.as_written(graph),
            users: has_all,
            span: reaction.span,
        };
        self.requirements.push(whole);
        if rate.per_head != whole.value {
            // The solver looks for poles in the rate for each individual. With no users, it is reported only if constant.
            self.requirements.push(Requirement {
                value: rate.per_head,
                users: Expr::ZERO,
                ..whole
            });
        }

        if !needs.is_empty() && !graph.is_non_negative(rate.per_head, &mut self.signs) {
            let is_negative = guards::is_negative(graph, whole.value);
            self.add_caution(graph, is_negative, guards::on_negative(reaction));
        }
    }

    fn add_caution(&mut self, graph: &mut Graph, condition: Forms, diagnostic: Diagnostic) {
        let condition = self.forms.add(graph, "caution", condition);
        if condition != Expr::ZERO {
            self.cautions.push(Caution { condition, diagnostic });
        }
    }

    /// The arrow has only the net change, so in `S + I -> 2 I` it is an `S` that becomes an `I`.
    fn add_arrow(&mut self, graph: &mut Graph, reaction: &Reaction, rates: Forms) {
        let mut taken = Vec::new();
        let mut given = Vec::new();
        for &Change { counter, by } in Effect::exchange(&reaction.reactants, reaction.products.clone()).changes() {
            let side = if by < 0 { &mut taken } else { &mut given };
            side.push(Amount {
                counter,
                count: by.abs(),
            });
        }
        let effect = Effect::exchange(&taken, given);

        // Only equations and drawings read the rate for each actor.
        let actors = effect.actors().map_or(Expr::ONE, |actors| actors.count(graph));
        let known = self.actions.entry(reaction.name.to_owned());
        let arrow = Arrow {
            action: *known.or_insert_with_key(|name| self.events.action(name.clone())),
            rate: rate::for_each_of(graph, rates.limit, actors),
            effect,
            is_passive: false,
        };
        let rate = self.forms.add(graph, &format!("{}_rate", reaction.name), rates);
        self.events.at_whole_rate(arrow, rate);
    }

    /// Fails with all the mistakes that the scope has noted.
    pub fn into_model(self, mut scope: Scope, around: Surroundings) -> Result<PopulationModel> {
        for name in around.script.names_used() {
            scope.mention(name);
        }
        let names = scope.finish();
        Requirement::check_constants(&self.requirements, &scope.graph, &mut scope.notes);
        scope.notes.checkpoint()?;

        let events = self.events.finish();
        let mut model = PopulationModel {
            names,
            requirements: self.requirements,
            cautions: self.cautions,
            forms: self.forms,
            matrix: Matrix::of_activities(&events, &self.counters).without_self_loops(),
            shaped_by_values: !scope.graph.shaping.is_empty(),
            has_wave: scope.file.has_wave(),
            warnings: scope.notes.finish(),
            ..PopulationModel::new(around.source, scope.graph, self.counters, Dynamics::Events(events))
        };
        model.apply_starts(around.settings, |_| true);
        around.script.add_to(&mut model, scope.dials, around.groups)?;
        Ok(model)
    }
}
