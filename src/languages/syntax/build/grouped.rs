//! The terms that only grouped PEPA has.

use super::{Builder, Parts};
use crate::base::{Span, sort};
use crate::languages::syntax::grammar::Rule;
use crate::languages::syntax::tree::{Term, TermId};
use crate::math::expr::Op;
use pest::iterators::Pair;

impl Builder<'_> {
    /// Nothing, if the rule is not one of grouped PEPA's own.
    pub(super) fn of_grouped_pepa(&mut self, pair: Pair<Rule>) -> Option<TermId> {
        let span = self.span(&pair);
        let term = match pair.as_rule() {
            Rule::labelled => {
                let Parts { terms, mut names } = self.inside(pair);
                Term::Group {
                    label: Box::new(names.remove(0)),
                    members: self.joined(Op::Or, terms),
                }
            }
            Rule::member => self.member_of_group(pair, span),
            Rule::counted => Term::Counted(self.inside(pair).names),
            Rule::reaction => self.reaction(pair),
            Rule::plain_start => {
                let terms = self.inside(pair).terms;
                Term::Assignment {
                    name: terms[0],
                    value: terms[1],
                }
            }
            Rule::braced => {
                // The order within the braces does not matter.
                let mut names: Vec<_> = self.inside(pair).names.into_iter().map(|name| name.text).collect();
                sort::ascending(&mut names);
                Term::Count(names.join(","))
            }
            Rule::gpa_activity => self.weighted_activity(pair),
            Rule::pattern => Term::Pattern,
            Rule::passive => Term::Name("T".into()),
            Rule::whole_power => Term::Number(pair.as_str().parse().unwrap_or(f64::NAN)),
            Rule::monomial => {
                let powers = self.inside(pair).terms;
                return Some(self.joined(Op::Mul, powers));
            }
            Rule::power => return Some(self.power(pair)),
            _ => return None,
        };
        Some(self.tree.push(term, span))
    }

    /// One with no number is a single copy.
    fn member_of_group(&mut self, pair: Pair<Rule>, span: Span) -> Term {
        let terms = self.inside(pair).terms;
        let written = terms.get(1).copied();
        Term::Copies {
            inner: terms[0],
            count: written.unwrap_or_else(|| self.tree.push(Term::Number(1.0), span)),
            shared: Vec::new(),
        }
    }

    fn reaction(&mut self, pair: Pair<Rule>) -> Term {
        let sides = pair.clone().into_inner().filter(|part| part.as_rule() == Rule::side);
        let mut sides: Vec<_> = sides.map(|side| self.inside(side).terms.into_boxed_slice()).collect();
        Term::Reaction {
            taken: sides.remove(0),
            given: sides.remove(0),
            rate: self.inside(pair).terms[0],
        }
    }

    /// `(a, T, w)` is `(a, T * w)`.
    fn weighted_activity(&mut self, pair: Pair<Rule>) -> Term {
        let Parts { terms, mut names } = self.inside(pair);
        Term::Activity {
            action: names.remove(0),
            rate: self.joined(Op::Mul, terms),
        }
    }

    /// `{S}^2` or `Clients:Idle^2`, with or without the power.
    fn power(&mut self, pair: Pair<Rule>) -> TermId {
        let Parts { mut terms, names } = self.inside(pair);
        for name in names {
            terms.insert(0, self.tree.push(Term::Count(name.text), name.span));
        }
        self.joined(Op::Pow, terms)
    }
}
