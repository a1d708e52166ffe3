//! From pest's flat runs of operands and operators to terms.
//!
//! The precedences are applied here, once for every language. What only one dialect has is built in a file of its own.

mod biopepa;
mod grouped;

use super::grammar::Rule;
use super::tree::{Joiner, Name, Over, Term, TermId, Tree, is_ordering};
use crate::base::Span;
use crate::base::stack::deep;
use crate::math::expr::Op;
use pest::iterators::Pair;

pub(crate) const OVERLINES: [char; 2] = ['\u{304}', '\u{305}'];
const PRIMES: [char; 2] = ['′', '’'];

enum Operator {
    Binary(Op),
    Cooperation(Option<Vec<Name>>),
    Dot,
    Colon,
    Together,
    /// Nothing for a plus sign.
    Sign(Option<Op>),
    CoAction,
    /// All of a condition but its last branch.
    If {
        condition: TermId,
        then: TermId,
    },
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Condition,
    Parallel,
    And,
    Comparison,
    Sum,
    Prefix,
    Together,
    Product,
    Sign,
    Power,
}

impl Operator {
    fn binding(&self) -> Binding {
        match self {
            Self::If { .. } => Binding::Condition,
            Self::Binary(Op::Or) | Self::Cooperation(_) => Binding::Parallel,
            Self::Binary(Op::And) => Binding::And,
            Self::Binary(Op::Add | Op::Sub) => Binding::Sum,
            Self::Dot | Self::Colon => Binding::Prefix,
            Self::Together => Binding::Together,
            Self::Binary(Op::Mul | Op::Div) => Binding::Product,
            Self::Sign(_) | Self::CoAction => Binding::Sign,
            Self::Binary(Op::Pow) => Binding::Power,
            Self::Binary(_) => Binding::Comparison,
        }
    }

    /// Whether an operator to the left of this one takes the operand between them.
    fn yields_to(&self, earlier: &Self) -> bool {
        match self.binding() {
            // These have no left operand.
            Binding::Condition | Binding::Sign => false,
            // These group to the right.
            own @ (Binding::Prefix | Binding::Power) => earlier.binding() > own,
            own => earlier.binding() >= own,
        }
    }
}

/// An operator that waits for its right operand.
struct Waiting {
    operator: Operator,
    span: Span,
}

fn binary(text: &str) -> Op {
    match text {
        "+" => Op::Add,
        "*" | "×" | "∗" => Op::Mul,
        "/" => Op::Div,
        "^" | "**" => Op::Pow,
        "<" => Op::Lt,
        ">" => Op::Gt,
        "<=" | "≤" => Op::Le,
        ">=" | "≥" => Op::Ge,
        "==" => Op::Eq,
        "!=" | "≠" => Op::Ne,
        "&&" => Op::And,
        "||" => Op::Or,
        _ => Op::Sub,
    }
}

/// Whether a rule is a flat run of operands and operators.
fn is_run(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        expression | pepa_term | wsccs_term | bio_expression | bio_system | gpa_term | gpa_system
    )
}

fn is_postfix(rule: Rule) -> bool {
    use Rule::*;
    matches!(rule, array | copies | bio_amount | hiding | restriction | relabelling)
}

/// A name without its quotes, with the symbols of the papers spelt out.
fn spelling(pair: &Pair<Rule>) -> String {
    let text = pair.as_str();
    let mut letters = text.chars();
    match (pair.as_rule(), letters.next()) {
        (Rule::top, _) => "⊤".into(),
        (Rule::symbol, Some('ω')) => "omega".into(),
        (Rule::symbol, _) => "tick".into(),
        (_, Some('"' | '\'' | '“')) => {
            letters.next_back();
            letters.as_str().into()
        }
        _ if text.is_ascii() => text.into(),
        (Rule::agent_name, _) => text.replace(OVERLINES, "").replace(PRIMES, "'"),
        _ => text.replace(PRIMES, "'"),
    }
}

pub(super) struct Builder<'t> {
    pub tree: &'t mut Tree,
    /// Where the text that pest was given stands in its source.
    pub offset: usize,
}

/// The terms and the names directly inside a construct.
#[derive(Default)]
pub(super) struct Parts {
    pub terms: Vec<TermId>,
    pub names: Vec<Name>,
}

impl Builder<'_> {
    fn span(&self, pair: &Pair<Rule>) -> Span {
        Span::of(pair.as_str().trim_end(), self.offset + pair.as_span().start())
    }

    pub fn parts<'i>(&mut self, pairs: impl Iterator<Item = Pair<'i, Rule>>) -> Parts {
        let mut parts = Parts::default();
        for pair in pairs {
            match pair.as_rule() {
                rule if is_run(rule) => parts.terms.push(deep(|| self.term(pair))),
                Rule::name
                | Rule::plain_name
                | Rule::property_name
                | Rule::agent_name
                | Rule::symbol
                | Rule::function => {
                    parts.names.push(Name::new(spelling(&pair), self.span(&pair)));
                }
                Rule::head | Rule::indices => {
                    let name = parts.names.last_mut().expect("the grammar puts indices after a name");
                    name.member = Some(self.member(name, pair));
                }
                Rule::binder | Rule::set | Rule::range | Rule::listed_set | Rule::every_index => {
                    parts.terms.push(self.about_indices(pair));
                }
                Rule::timed_event | Rule::triggered_event => parts.terms.push(self.event(pair)),
                Rule::actions => parts.names.extend(self.inside(pair).names),
                _ => parts.terms.extend(self.of_dialect(pair)),
            }
        }
        parts
    }

    fn of_dialect(&mut self, pair: Pair<Rule>) -> Option<TermId> {
        self.of_biopepa(pair.clone()).or_else(|| self.of_grouped_pepa(pair))
    }

    /// Joins some terms from the left. There is at least one.
    fn joined(&mut self, op: Op, terms: Vec<TermId>) -> TermId {
        let join = |left: TermId, right: TermId| {
            let span = self.tree.span(left).to(self.tree.span(right));
            self.tree.push(Term::Binary(op, left, right), span)
        };
        terms.into_iter().reduce(join).expect("the grammar has no empty list")
    }

    fn inside(&mut self, pair: Pair<Rule>) -> Parts {
        self.parts(pair.into_inner())
    }

    fn push_for_families(&mut self, term: Term, span: Span) -> TermId {
        self.tree.has_families = true;
        self.tree.push(term, span)
    }

    fn member(&mut self, name: &Name, indices: Pair<Rule>) -> TermId {
        let span = name.span.to(self.span(&indices));
        let indices = self.inside(indices).terms;
        self.push_for_families(Term::Call(name.text.clone(), indices), span)
    }

    /// A binder, a set or a `*`.
    fn about_indices(&mut self, pair: Pair<Rule>) -> TermId {
        let span = self.span(&pair);
        let rule = pair.as_rule();
        let Parts { terms, mut names } = self.inside(pair);

        let term = match (rule, names.pop(), &terms[..]) {
            (Rule::every_index, ..) => Term::EveryIndex,
            (Rule::listed_set, ..) => Term::Set(terms),
            (_, Some(name), &[set]) => Term::Binder {
                name: self.tree.push(Term::Name(name.text), name.span),
                set,
            },
            (.., &[first, last]) => Term::Range(first, last),
            _ => return terms[0],
        };
        self.push_for_families(term, span)
    }

    fn over(&mut self, pair: Pair<Rule>, span: Span) -> TermId {
        let mut joiner = Joiner::Sum;
        for part in pair.clone().into_inner() {
            match part.as_rule() {
                Rule::all_word => joiner = Joiner::All,
                Rule::cooperation => joiner = Joiner::Cooperation(self.shared(&part)),
                _ => {}
            }
        }

        let mut binders = self.inside(pair).terms;
        let body = binders.pop().expect("the grammar puts a body after the binders");
        self.push_for_families(Term::Over(Box::new(Over { joiner, binders, body })), span)
    }

    /// The actions of a cooperation, or nothing for `<*>`.
    fn shared(&mut self, cooperation: &Pair<Rule>) -> Option<Vec<Name>> {
        let mut parts = cooperation.clone().into_inner();
        let is_wild = parts.any(|part| part.as_rule() == Rule::wildcard);
        (!is_wild).then(|| self.inside(cooperation.clone()).names)
    }

    fn event(&mut self, pair: Pair<Rule>) -> TermId {
        let span = self.span(&pair);
        let is_timed = pair.as_rule() == Rule::timed_event;
        let mut timing = Vec::new();
        let mut effects = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::expression => timing.push(self.term(part)),
                Rule::assignment | Rule::transfer => effects.push(self.effect(part)),
                _ => {}
            }
        }

        let term = if is_timed {
            Term::At {
                time: timing[0],
                period: timing.get(1).copied(),
                effects,
            }
        } else {
            Term::When {
                condition: timing[0],
                effects,
            }
        };
        self.tree.push(term, span)
    }

    fn effect(&mut self, pair: Pair<Rule>) -> TermId {
        let span = self.span(&pair);
        let is_assignment = pair.as_rule() == Rule::assignment;
        let mut operands = Vec::new();
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::expression => operands.push(self.term(part)),
                Rule::target | Rule::nobody => operands.push(self.primary(part)),
                _ => {}
            }
        }

        let term = if is_assignment {
            Term::Assignment {
                name: operands[0],
                value: operands[1],
            }
        } else {
            Term::Transfer {
                from: operands[0],
                to: operands[1],
                chance: operands.get(2).copied(),
            }
        };
        self.tree.push(term, span)
    }

    /// Dijkstra's shunting yard, which needs no recursion however long the chain.
    fn term(&mut self, run: Pair<Rule>) -> TermId {
        let mut operands = Vec::new();
        let mut waiting = Vec::<Waiting>::new();
        for pair in run.into_inner() {
            if let Some(operator) = self.operator(&pair) {
                while let Some(earlier) = waiting.pop_if(|earlier| operator.yields_to(&earlier.operator)) {
                    self.reduce(earlier, &mut operands);
                }
                waiting.push(Waiting {
                    operator,
                    span: self.span(&pair),
                });
            } else if pair.as_rule() == Rule::fi_word {
                let is_condition = |own: &Waiting| matches!(own.operator, Operator::If { .. });
                let innermost = waiting.iter().rposition(is_condition).unwrap_or(waiting.len());
                for earlier in waiting.split_off(innermost).into_iter().rev() {
                    self.reduce(earlier, &mut operands);
                }
            } else if is_postfix(pair.as_rule()) {
                let last = operands.len() - 1;
                operands[last] = self.postfix(pair, operands[last]);
            } else {
                operands.push(self.primary(pair));
            }
        }

        while let Some(last) = waiting.pop() {
            self.reduce(last, &mut operands);
        }
        operands[0]
    }

    fn operator(&mut self, pair: &Pair<Rule>) -> Option<Operator> {
        Some(match pair.as_rule() {
            Rule::operator | Rule::double_star | Rule::parallel => Operator::Binary(binary(pair.as_str())),
            Rule::full_stop => Operator::Dot,
            Rule::colon => Operator::Colon,
            Rule::hash => Operator::Together,
            Rule::tilde => Operator::CoAction,
            Rule::cooperation => Operator::Cooperation(self.shared(pair)),
            Rule::sign => Operator::Sign(match pair.as_str() {
                "+" => None,
                "!" => Some(Op::Not),
                _ => Some(Op::Neg),
            }),
            Rule::condition
            | Rule::pepa_condition
            | Rule::wsccs_condition
            | Rule::bio_condition
            | Rule::gpa_condition => {
                let terms = self.inside(pair.clone()).terms;
                Operator::If {
                    condition: terms[0],
                    then: terms[1],
                }
            }
            _ => return None,
        })
    }

    /// Gives an operator its operands.
    fn reduce(&mut self, Waiting { operator, mut span }: Waiting, operands: &mut Vec<TermId>) {
        let mut take = || {
            let operand = operands.pop().expect("the grammar gives each operator its operands");
            span = span.to(self.tree.span(operand));
            operand
        };

        let right = take();
        let term = match operator {
            Operator::Sign(None) => return operands.push(right),
            Operator::Sign(Some(op)) => Term::Unary(op, right),
            Operator::CoAction => Term::CoAction(right),
            Operator::If { condition, then } => Term::If(condition, then, right),
            Operator::Binary(op) => {
                let left = take();
                if is_ordering(op) && self.is_bare_ordering(left) {
                    Term::Chained(op, left, right)
                } else {
                    Term::Binary(op, left, right)
                }
            }
            Operator::Cooperation(shared) => Term::Cooperation {
                left: take(),
                shared,
                right,
            },
            Operator::Dot => Term::Dot(take(), right),
            Operator::Colon => Term::Colon(take(), right),
            Operator::Together => Term::Together(take(), right),
        };
        operands.push(self.tree.push(term, span));
    }

    /// Whether a term is such as `a < x`, with no parentheses around it. Those would be in its span.
    fn is_bare_ordering(&self, id: TermId) -> bool {
        let last = self.tree[id].last_compared();
        last.is_some_and(|last| self.tree.span(last).end == self.tree.span(id).end)
    }

    fn postfix(&mut self, pair: Pair<Rule>, operand: TermId) -> TermId {
        let rule = pair.as_rule();
        let span = self.span(&pair).to(self.tree.span(operand));
        let Parts { terms, names } = self.inside(pair);

        let term = match rule {
            Rule::hiding => Term::Hiding(operand, names),
            Rule::restriction => Term::Restriction(operand, names),
            Rule::relabelling => Term::Relabelling(operand, names),
            _ => Term::Copies {
                inner: operand,
                count: terms[0],
                shared: names,
            },
        };
        self.tree.push(term, span)
    }

    fn primary(&mut self, pair: Pair<Rule>) -> TermId {
        let span = self.span(&pair);
        let term = match pair.as_rule() {
            Rule::number | Rule::weight_number | Rule::nobody => {
                Term::Number(pair.as_str().replace('−', "-").parse().unwrap_or(f64::NAN))
            }
            Rule::agent_name if pair.as_str().contains(OVERLINES) => {
                Term::CoAction(self.tree.push(Term::Name(spelling(&pair)), span))
            }
            Rule::name | Rule::agent_name | Rule::symbol | Rule::top => Term::Name(spelling(&pair)),
            Rule::sum | Rule::pepa_over | Rule::wsccs_over => return self.over(pair, span),
            _ => {
                return self
                    .of_dialect(pair.clone())
                    .unwrap_or_else(|| self.bracketed(pair, span));
            }
        };
        self.tree.push(term, span)
    }

    fn bracketed(&mut self, pair: Pair<Rule>, span: Span) -> TermId {
        let rule = pair.as_rule();
        let Parts { terms, mut names } = self.inside(pair);
        let term = match (rule, names.pop()) {
            (Rule::count, Some(name)) => Term::Count(name.text),
            (Rule::call | Rule::bio_call | Rule::gpa_call, Some(name)) => Term::Call(name.text, terms),
            (Rule::action_count, Some(name)) => {
                let action = self.tree.push(Term::Name(name.text), name.span);
                Term::Call("count".into(), vec![action])
            }
            (Rule::activity, Some(action)) => Term::Activity { action, rate: terms[0] },
            (Rule::priority, _) => Term::Priority(terms[0]),
            (Rule::table, _) => return self.push_for_families(Term::Table(terms), span),
            (
                Rule::target,
                Some(Name {
                    member: Some(member), ..
                }),
            ) => return member,
            (Rule::target, Some(name)) => Term::Name(name.text),
            _ => {
                // A group leaves only its parentheses, in the span of what it holds.
                self.tree.widen(terms[0], span);
                return terms[0];
            }
        };
        self.tree.push(term, span)
    }
}
