//! From one event, as it was written, to an intervention.

use super::names::{Namespace, Target};
use super::script::Statement;
use crate::base::{Diagnostic, Span, error, listed};
use crate::languages::syntax::{self, Term, TermId, Tree};
use crate::math::expr::{Expr, Op};
use crate::model::{Assignment, Check, CounterId, Dial, Intervention, Purpose, Timing, Transfer};
use rustc_hash::FxHashMap;

type Checked<T> = Result<T, Diagnostic>;

/// Mistakes go to the notes of `names`.
pub(super) fn lower<'a>(names: &mut Namespace<'a>, written: Statement<'a>) -> Intervention {
    let tree = &written.file.tree;
    let span = tree.span(written.term);
    names.text = written.file.code_at(span);

    let words: Vec<_> = names.text.split_whitespace().collect();
    let mut lowering = Lowering {
        names,
        tree,
        statement: Intervention {
            text: words.join(" "),
            span,
            ..Intervention::idle(written.source, Timing::AfterEachRow)
        },
        touched: FxHashMap::default(),
        leaving: FxHashMap::default(),
    };
    lowering.event(written.term);
    lowering.statement
}

/// A counter or a dial that an effect has changed.
struct Touched {
    span: Span,
    is_set: bool,
}

struct Lowering<'l, 'a> {
    names: &'l mut Namespace<'a>,
    tree: &'a Tree,
    statement: Intervention,
    /// The first effect on each.
    touched: FxHashMap<Expr, Touched>,
    /// The chance of each transfer out of a counter.
    leaving: FxHashMap<CounterId, Vec<Expr>>,
}

impl<'a> Lowering<'_, 'a> {
    fn value(&mut self, id: TermId) -> Expr {
        syntax::lower(self.tree, id, self.names)
    }

    fn name(&self, id: TermId) -> &'a str {
        self.tree.name(id).unwrap_or_default()
    }

    fn event(&mut self, id: TermId) {
        let (timing, effects) = match &self.tree[id] {
            Term::At { time, period, effects } => {
                let time = self.time(*time);
                let period = period.map(|period| self.time(period));
                (Timing::At { time, period }, effects)
            }
            Term::When { condition, effects } => (Timing::When(self.condition(*condition)), effects),
            _ => unreachable!("a file lists only events as events"),
        };
        self.statement.timing = timing;

        for &effect in effects {
            let outcome = match self.tree[effect] {
                Term::Assignment { name, value } => self.assignment(name, value),
                Term::Transfer { from, to, chance } => self.transfer(from, to, chance),
                _ => unreachable!("the grammar has no other effects"),
            };
            self.names.notes.ok(outcome);
        }
    }

    fn time(&mut self, id: TermId) -> Expr {
        let time = self.value(id);
        let graph = &self.names.model.graph;
        if !graph.is_fixed(time) {
            let cause = if graph.is_constant(time) {
                "a parameter that is set"
            } else {
                "time or counts"
            };
            let found = error::meaning("the time of an event must be known at the start")
                .at(self.tree.span(id), format!("this depends on {cause}"))
                .help("use a condition, as in `when time >= opening: …`");
            self.names.notes.push(found);
        }
        time
    }

    /// It is 1 or 0.
    fn condition(&mut self, id: TermId) -> Expr {
        let value = self.value(id);
        if matches!(self.tree[id], Term::Number(_)) {
            let found = error::meaning("`when` takes a condition, and this is a number")
                .at(self.tree.span(id), "this never turns true")
                .help("an event at a set time starts with `at`");
            self.names.notes.push(found);
        }

        if self.tree[id].is_condition() {
            value
        } else {
            self.names.model.graph.apply(Op::Gt, value, Expr::ZERO)
        }
    }

    fn check(&mut self, purpose: Purpose, value: Expr, span: Span) {
        self.statement.checks.push(Check { purpose, value, span });
    }

    /// The effects of a statement happen at once, so nothing that is set can be changed in another way too.
    fn touch(&mut self, what: Expr, id: TermId, is_set: bool) -> Checked<()> {
        let span = self.tree.span(id);
        let clashes = |earlier: &&Touched| earlier.is_set || is_set;
        if let Some(earlier) = self.touched.get(&what).filter(clashes) {
            return Err(
                error::meaning(format!("this event changes `{}` in two ways at once", self.name(id)))
                    .at(span, "and here")
                    .at(earlier.span, "here")
                    .help("write two statements for the same time; they run in order"),
            );
        }
        self.touched.entry(what).or_insert(Touched { span, is_set });
        Ok(())
    }

    fn assignment(&mut self, id: TermId, term: TermId) -> Checked<()> {
        let name = self.name(id);
        let span = self.tree.span(id);
        let whole = span.to(self.tree.span(term));
        let value = self.value(term);

        match self.names.target(name, span)? {
            Target::Dial(dial) => {
                self.check(Purpose::Parameter(name.to_owned()), value, whole);
                self.set_dial(dial, id, value)
            }
            Target::State(counters) => {
                let [counter] = counters[..] else {
                    let found = error::meaning(format!("`{name}` is a sum of several counters, so it cannot be set"));
                    return Err(found.at(span, "set here").help(self.name_one_of(&counters)));
                };
                self.check(Purpose::Count(name.to_owned()), value, whole);
                self.statement.variables.push(Assignment {
                    place: counter.index(),
                    value,
                });
                let count = counter.count(&mut self.names.model.graph);
                self.touch(count, id, true)
            }
        }
    }

    fn set_dial(&mut self, dial: Dial, id: TermId, value: Expr) -> Checked<()> {
        if dial.ramp.is_some() {
            let message = format!(
                "`{}` runs straight between the rows of ⟦inputs⟧, so it cannot be set",
                self.name(id)
            );
            return Err(error::meaning(message)
                .at(self.tree.span(id), "set here")
                .help("multiply it by a new parameter, and set that"));
        }

        let flag = dial.flag.map(|place| Assignment {
            place,
            value: Expr::ONE,
        });
        self.statement.parameters.push(Assignment {
            place: dial.value,
            value,
        });
        self.statement.parameters.extend(flag);
        let parameter = self.names.model.graph.parameter(dial.value);
        self.touch(parameter, id, true)
    }

    fn name_one_of(&self, counters: &[CounterId]) -> String {
        let names = counters.iter().map(|&counter| &self.names.model.counters[counter].name);
        format!("name one of {}", listed(names))
    }

    fn state(&mut self, id: TermId) -> Checked<Vec<CounterId>> {
        let name = self.name(id);
        let span = self.tree.span(id);
        let model = &self.names.model;
        let is_number = |&value: &Expr| model.graph.unnamed(value) != value || !model.graph.has_counts(value);
        let not_a_state = || {
            error::meaning(format!(
                "`{name}` is not a state, so `->` cannot move individuals to it or from it"
            ))
            .at(span, "a state belongs here")
            .help(format!("a parameter is set with `=`, as in `{name} = 0.5`"))
        };
        if model.names.get(name).is_some_and(is_number) {
            return Err(not_a_state());
        }

        match self.names.target(name, span)? {
            Target::State(counters) => Ok(counters),
            Target::Dial(_) => Err(not_a_state()),
        }
    }

    fn transfer(&mut self, source: TermId, destination: TermId, term: Option<TermId>) -> Checked<()> {
        let chance = term.map_or(Expr::ONE, |term| self.value(term));
        let sources = self.state(source)?;
        let destinations = match self.tree[destination] {
            Term::Number(_) => Vec::new(),
            _ => self.state(destination)?,
        };
        if let Some(term) = term {
            self.check(Purpose::Chance, chance, self.tree.span(term));
        }

        for from in sources {
            let to = self.destination(from, &destinations, destination)?;
            for (counter, id) in [(Some(from), source), (to, destination)] {
                let Some(counter) = counter else { continue };
                let count = counter.count(&mut self.names.model.graph);
                self.touch(count, id, false)?;
            }

            let chances = self.leaving.entry(from).or_default();
            chances.push(chance);
            if chances.len() > 1 {
                let total = self.names.model.graph.sum(chances.iter().copied());
                self.check(
                    Purpose::TotalChance(self.name(source).to_owned()),
                    total,
                    self.tree.span(source),
                );
            }
            self.statement.transfers.push(Transfer { from, to, chance });
        }
        Ok(())
    }

    /// That of `candidates` which is in the same group as `from`, or else the only one.
    fn destination(&self, from: CounterId, candidates: &[CounterId], id: TermId) -> Checked<Option<CounterId>> {
        let groups = &self.names.groups;
        let beside = candidates.iter().find(|&&to| groups[to] == groups[from]);
        match (beside, candidates) {
            (Some(&to), _) | (None, &[to]) => Ok(Some(to)),
            (None, []) => Ok(None),
            (None, _) => {
                let name = &self.names.model.counters[from].name;
                Err(error::meaning(format!(
                    "`{}` has several counters, and none beside `{name}`",
                    self.name(id)
                ))
                .at(self.tree.span(id), "this could be any of them")
                .help(self.name_one_of(candidates)))
            }
        }
    }
}
