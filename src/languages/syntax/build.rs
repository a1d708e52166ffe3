//! From pest's flat runs of operands and operators to terms.

use super::{Grammar, Name, Rule, Term, TermId, Tree};
use crate::base::Span;
use crate::base::stack::deep;
use crate::math::expr::Op;
use pest::{Parser, error::InputLocation, iterators::Pair};

/// An operator that waits for its right operand.
enum Pending {
    Binary(Op),
    Cooperation(Option<Vec<Name>>),
    Dot,
    Colon,
    Together,
    Sign(Option<Op>),
    CoAction,
    If(TermId, TermId),
}

impl Pending {
    /// How tightly it binds, and whether it groups to the right.
    fn binding(&self) -> (u8, bool) {
        match self {
            Self::If(..) => (0, true),
            Self::Binary(Op::Or) | Self::Cooperation(_) => (1, false),
            Self::Binary(Op::And) => (2, false),
            Self::Binary(Op::Add | Op::Sub) => (4, false),
            Self::Dot | Self::Colon => (5, true),
            Self::Together => (6, false),
            Self::Binary(Op::Mul | Op::Div) => (7, false),
            Self::Sign(_) | Self::CoAction => (8, true),
            Self::Binary(Op::Pow) => (9, true),
            Self::Binary(_) => (3, false),
        }
    }
}

fn operator(text: &str) -> Op {
    match text {
        "+" => Op::Add,
        "*" | "×" | "∗" => Op::Mul,
        "/" => Op::Div,
        "^" => Op::Pow,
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

const OVERLINES: [char; 2] = ['\u{304}', '\u{305}'];

/// A name without its quotes, with the symbols of the papers spelt out.
fn spelling(pair: &Pair<Rule>) -> String {
    let text = pair.as_str();
    let mut inner = text.chars();
    match (pair.as_rule(), inner.next()) {
        (Rule::top, _) => "⊤".into(),
        (Rule::symbol, first) => if first == Some('ω') { "omega" } else { "tick" }.into(),
        (_, Some('"' | '\'' | '“')) => inner.next_back().map(|_| inner.as_str()).unwrap_or_default().into(),
        _ if text.is_ascii() => text.into(),
        (Rule::agent_name, _) => text.replace(OVERLINES, "").replace(['′', '’'], "'"),
        _ => text.replace(['′', '’'], "'"),
    }
}

struct Builder<'t> {
    tree: &'t mut Tree,
    offset: usize,
}

impl Tree {
    /// Reads a statement: the name it defines, if any, and its body. A failure gives its position in `text`.
    pub(super) fn parse(&mut self, rule: Rule, text: &str, offset: usize) -> Result<(Option<Name>, TermId), usize> {
        let pairs = Grammar::parse(rule, text).map_err(|failure| match failure.location {
            InputLocation::Pos(at) | InputLocation::Span((at, _)) => at,
        })?;
        let mut builder = Builder { tree: self, offset };
        let (mut name, mut body) = (None, None);
        for pair in pairs {
            match pair.as_rule() {
                Rule::name | Rule::agent_name => name = Some(builder.name(&pair)),
                Rule::expression | Rule::pepa_term | Rule::wsccs_term => body = Some(builder.term(pair)),
                _ => {}
            }
        }
        Ok((name, body.ok_or(0_usize)?))
    }
}

impl Builder<'_> {
    fn span(&self, pair: &Pair<Rule>) -> Span {
        let start = self.offset + pair.as_span().start();
        Span::new(start, start + pair.as_str().trim_end().len())
    }

    fn name(&self, pair: &Pair<Rule>) -> Name {
        Name {
            text: spelling(pair),
            span: self.span(pair),
        }
    }

    /// The terms and the names directly inside a construct.
    fn parts(&mut self, pair: Pair<Rule>) -> (Vec<TermId>, Vec<Name>) {
        let (mut terms, mut names) = (Vec::new(), Vec::new());
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::expression | Rule::pepa_term | Rule::wsccs_term => terms.push(deep(|| self.term(part))),
                Rule::name | Rule::agent_name | Rule::symbol | Rule::function => names.push(self.name(&part)),
                Rule::actions => names.extend(self.parts(part).1),
                _ => {}
            }
        }
        (terms, names)
    }

    /// Dijkstra's shunting yard, which needs no recursion however long the chain.
    fn term(&mut self, run: Pair<Rule>) -> TermId {
        let (mut operands, mut waiting) = (Vec::new(), Vec::<(Pending, Span)>::new());
        for pair in run.into_inner() {
            let span = self.span(&pair);
            let pending = match pair.as_rule() {
                Rule::operator => Pending::Binary(operator(pair.as_str())),
                Rule::full_stop => Pending::Dot,
                Rule::colon => Pending::Colon,
                Rule::hash => Pending::Together,
                Rule::tilde => Pending::CoAction,
                Rule::cooperation if pair.clone().into_inner().any(|part| part.as_rule() == Rule::wildcard) => {
                    Pending::Cooperation(None)
                }
                Rule::cooperation => Pending::Cooperation(Some(self.parts(pair).1)),
                Rule::sign => Pending::Sign(match pair.as_str() {
                    "+" => None,
                    "!" => Some(Op::Not),
                    _ => Some(Op::Neg),
                }),
                Rule::condition => {
                    let terms = self.parts(pair).0;
                    Pending::If(terms[0], terms[1])
                }
                Rule::array | Rule::copies | Rule::hiding | Rule::restriction | Rule::relabelling => {
                    let last = operands.len() - 1;
                    operands[last] = self.postfix(pair, operands[last]);
                    continue;
                }
                _ => {
                    operands.push(self.primary(pair));
                    continue;
                }
            };
            if !matches!(pending, Pending::Sign(_) | Pending::CoAction | Pending::If(..)) {
                let (strength, rightward) = pending.binding();
                while let Some(top) = waiting.pop_if(|top| top.0.binding().0 >= strength + u8::from(rightward)) {
                    self.reduce(top, &mut operands);
                }
            }
            waiting.push((pending, span));
        }
        waiting
            .into_iter()
            .rev()
            .for_each(|top| self.reduce(top, &mut operands));
        operands[0]
    }

    fn reduce(&mut self, (pending, mut span): (Pending, Span), operands: &mut Vec<TermId>) {
        let mut take = || {
            let operand = operands.pop().expect("the grammar gives each operator its operands");
            span = span.to(self.tree.span(operand));
            operand
        };
        let right = take();
        let term = match pending {
            Pending::Sign(None) => return operands.push(right),
            Pending::Sign(Some(op)) => Term::Unary(op, right),
            Pending::CoAction => Term::CoAction(right),
            Pending::If(condition, then) => Term::If(condition, then, right),
            Pending::Binary(op) => Term::Binary(op, take(), right),
            Pending::Cooperation(actions) => Term::Cooperation(take(), actions, right),
            Pending::Dot => Term::Dot(take(), right),
            Pending::Colon => Term::Colon(take(), right),
            Pending::Together => Term::Together(take(), right),
        };
        operands.push(self.tree.push(term, span));
    }

    fn postfix(&mut self, pair: Pair<Rule>, operand: TermId) -> TermId {
        let (rule, span) = (pair.as_rule(), self.span(&pair).to(self.tree.span(operand)));
        let (terms, names) = self.parts(pair);
        let term = match rule {
            Rule::hiding => Term::Hiding(operand, names),
            Rule::restriction => Term::Restriction(operand, names),
            Rule::relabelling => Term::Relabelling(operand, names),
            _ => Term::Copies(operand, terms[0], names),
        };
        self.tree.push(term, span)
    }

    fn primary(&mut self, pair: Pair<Rule>) -> TermId {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let term = match rule {
            Rule::number | Rule::weight_number => {
                Term::Number(pair.as_str().replace('−', "-").parse().unwrap_or(f64::NAN))
            }
            Rule::agent_name if pair.as_str().contains(OVERLINES) => {
                Term::CoAction(self.tree.push(Term::Name(spelling(&pair)), span))
            }
            Rule::name | Rule::agent_name | Rule::symbol | Rule::top => Term::Name(spelling(&pair)),
            _ => {
                let (terms, mut names) = self.parts(pair);
                match (rule, names.pop()) {
                    (Rule::count, Some(name)) => Term::Count(name.text),
                    (Rule::call, Some(name)) => Term::Call(name.text, terms),
                    (Rule::activity, Some(name)) => Term::Activity(name, terms[0]),
                    (Rule::priority, _) => Term::Priority(terms[0]),
                    _ => {
                        // A group leaves only its parentheses, in the span of what it holds.
                        if self.tree.name(terms[0]).is_none() {
                            self.tree.terms[terms[0].0 as usize].1 = span;
                        }
                        return terms[0];
                    }
                }
            }
        };
        self.tree.push(term, span)
    }
}
