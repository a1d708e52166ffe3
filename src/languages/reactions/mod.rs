//! Reactions that are each given their whole rate, as in Bio-PEPA and in the plain format of grouped PEPA.
//!
//! A front end lists its species, and says what each reaction takes and gives. A [`Scheme`] makes a model of that. Its
//! one real job is to keep counts from going below zero, since a law need not fall to zero as its reactants run out.

mod law;

pub(super) use law::Law;

use super::interventions::{Groups, Script};
use super::syntax::Scope;
use crate::base::{Result, Source, Span, memory, note};
use crate::math::expr::{Expr, Graph, Memo, Op};
use crate::model::{ActionId, Amount, Arrow, Caution, Change, Counters, Dynamics, EQUATION_LIMIT, Effect};
use crate::model::{EventsBuilder, FormTable, Forms, Matrix, PopulationModel, Quantity, Requirement};
use crate::model::{Settings, net, too_many_equations};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// In equations, a count or a rate below this is nothing.
const TRACE: f64 = 1e-9;

pub(super) struct Reaction<'r> {
    pub name: &'r str,
    /// A species may be in both lists, and in one several times.
    pub reactants: Vec<Amount>,
    pub products: Vec<Amount>,
    pub law: Law,
    /// That of the law.
    pub span: Span,
}

pub(super) struct Scheme {
    pub counters: Counters,
    pub requirements: Vec<Requirement>,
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
        let written = reaction.law.with_products_guarded(graph);
        let law = written.clamped(graph, &mut self.signs);
        let mut rates = Forms {
            exact: law.exact,
            limit: law.limit,
            moments: law.exact,
        };

        let mut has_all = Expr::ONE;
        for need in summed(&reaction.reactants) {
            let held = need.counter.count(graph);
            let least = graph.number(need.count.into());
            let has_enough = graph.apply(Op::Ge, held, least);
            has_all = graph.mul(has_all, has_enough);

            let mut lacks = Forms::same(Expr::ZERO);
            if !written.waits_for(graph, need) {
                rates.exact = graph.times(rates.exact, has_enough);
                let is_short = graph.apply(Op::Lt, held, least);
                lacks.exact = graph.apply(Op::And, law.exact, is_short);
            }
            if !graph.fades_with(written.limit, need.counter.index()) {
                // The solver slides along this test, so the reaction then takes just what arrives.
                let has_any = graph.apply(Op::Gt, held, Expr::ZERO);
                rates.limit = graph.times(rates.limit, has_any);
                rates.moments = graph.times(rates.moments, has_any);
                lacks.limit = runs_on_nothing(graph, law.limit, held);
                lacks.moments = lacks.limit;
            }
            self.note_lack(graph, reaction, need, lacks);
        }

        self.requirements.push(Requirement {
            quantity: Quantity::Rate,
            value: written.limit,
            users: if graph.is_constant(written.limit) {
                Expr::ONE
            } else {
                has_all
            },
            span: reaction.span,
        });
        self.add_arrow(graph, reaction, rates);
    }

    fn note_lack(&mut self, graph: &mut Graph, reaction: &Reaction, need: Amount, lacks: Forms) {
        let condition = self.forms.add(graph, "lacks", lacks);
        if condition == Expr::ZERO {
            return;
        }
        let species = &self.counters[need.counter].name;
        let diagnostic = note(format!(
            "`{}` lacks `{species}` {}, and is held back",
            reaction.name,
            Caution::WHEN
        ))
        .at(reaction.span, "this is above zero even then")
        .help("a reaction needs its reactants; the original tools let counts go below zero instead");
        self.cautions.push(Caution { condition, diagnostic });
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

        let known = self.actions.entry(reaction.name.to_owned());
        let arrow = Arrow {
            action: *known.or_insert_with_key(|name| self.events.action(name.clone())),
            rate: effect
                .actors()
                .map_or(rates.limit, |actors| law::per_head(graph, rates.limit, actors)),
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

fn runs_on_nothing(graph: &mut Graph, law: Expr, held: Expr) -> Expr {
    let trace = graph.number(TRACE);
    let is_running = graph.apply(Op::Gt, law, trace);
    let is_empty = graph.apply(Op::Lt, held, trace);
    graph.apply(Op::And, is_running, is_empty)
}
