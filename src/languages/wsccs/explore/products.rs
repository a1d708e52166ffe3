//! Reads how many of which agents a term stands for.

use super::{Context, Explorer, unguarded};
use crate::base::stack::deep;
use crate::base::{Span, error, sort};
use crate::languages::syntax::{Term, TermId, unsettled_condition};
use crate::languages::wsccs::agents::{Factor, Product, Wrapper};
use crate::math::expr::{Expr, Op};
use crate::model::{Quantity, Requirement};

impl<'a> Explorer<'_, 'a> {
    pub(super) fn product(&mut self, id: TermId, context: Context<'a>) -> Product {
        let tree = &self.scope.file.tree;
        let span = tree.span(id);
        deep(|| match tree[id] {
            Term::Number(0.0) | Term::Nobody | Term::Broken => Product::new(),
            Term::Priority(inner) => self.product(inner, context),
            Term::Restriction(inner, _) | Term::Relabelling(inner, _) => {
                let context = self.wrap(id, context);
                self.product(inner, context)
            }
            Term::Binary(Op::Mul, ..) => self.factors(id, context),
            Term::Copies { inner, count, .. } => self.copies(inner, count, span, context),
            Term::Name(ref name) => self.named(id, name, context),
            Term::Dot(..) | Term::Colon(..) | Term::Binary(Op::Add, ..) | Term::EmptySum => {
                vec![Factor {
                    agent: self.agent(id, context, None),
                    copies: Expr::ONE,
                    span,
                }]
            }
            Term::If(..) => {
                self.report(unsettled_condition(span));
                Product::new()
            }
            _ => {
                let found = error::meaning("an agent belongs here").at(span, "this is not one");
                self.report(found.help("a target is `0`, a name, `A{n}`, or a product in parentheses"));
                Product::new()
            }
        })
    }

    /// What lies around the inside of a restriction or a relabelling.
    fn wrap(&mut self, id: TermId, context: Context<'a>) -> Context<'a> {
        let tree = &self.scope.file.tree;
        let (Term::Restriction(_, names) | Term::Relabelling(_, names)) = &tree[id] else {
            return context;
        };
        if !self.is_in_system {
            let found = error::meaning("restriction and relabelling belong in the system");
            self.report(
                found
                    .at(tree.span(id), "this is the target of an action")
                    .help("move it to the last definition"),
            );
            return context;
        }

        let restricts = matches!(tree[id], Term::Restriction(..));
        if !restricts && let Some(tick) = names.iter().find(|name| name.text == "tick") {
            self.report(error::meaning("`tick` cannot be relabelled").at(tick.span, "the idle action keeps its name"));
        }
        let wrapper = self.agents.wrappers.push(Wrapper {
            outer: context.wrapper,
            names,
            restricts,
        });
        Context {
            wrapper: Some(wrapper),
            ..context
        }
    }

    /// `A * B * C`, with each agent once.
    fn factors(&mut self, id: TermId, mut context: Context<'a>) -> Product {
        let tree = &self.scope.file.tree;
        let mut terms = tree.chain(Op::Mul, id);
        // As in the papers, a restriction at the end holds for the whole product.
        if let Some(last) = terms.last_mut()
            && let Term::Restriction(inner, _) = tree[*last]
        {
            context = self.wrap(*last, context);
            *last = inner;
        }

        let mut product: Product = terms.into_iter().flat_map(|term| self.product(term, context)).collect();
        sort::by_key(&mut product, |factor| factor.agent);
        product.dedup_by(|next, kept| {
            let is_same = next.agent == kept.agent;
            if is_same {
                kept.copies = self.scope.graph.add(kept.copies, next.copies);
            }
            is_same
        });
        product
    }

    /// `A{n}`, which stands at `whole`.
    fn copies(&mut self, inner: TermId, count: TermId, whole: Span, context: Context<'a>) -> Product {
        let span = self.scope.file.tree.span(count);
        let count = self.scope.size(count);
        self.agents
            .sizes
            .push(Requirement::constant(Quantity::Count, count, span));

        let mut product = self.product(inner, context);
        self.refuse_private(&product, context, whole);
        for factor in &mut product {
            factor.copies = self.scope.graph.mul(count, factor.copies);
            factor.span = span;
        }
        product
    }

    /// Copies of a restricted group would each need partners of their own.
    fn refuse_private(&mut self, product: &Product, context: Context, span: Span) {
        let is_restricted_inside = |factor: &Factor| {
            let mut inside = self
                .agents
                .wrappers_of(factor.agent)
                .take_while(|&own| Some(own) != context.wrapper);
            inside.any(|own| self.agents.wrappers[own].restricts)
        };
        if product.iter().any(is_restricted_inside) {
            let found = error::unsupported("copies of a restricted group are outside the method")
                .at(span, "each copy would communicate only within itself")
                .help("restrict the whole system once: `(A{n} * B{m})[{tick}]`");
            self.report(found);
        }
    }

    fn named(&mut self, id: TermId, name: &'a str, context: Context<'a>) -> Product {
        let Some(definition) = self.definition(id, name) else {
            return Product::new();
        };
        let body = self.scope.file.definitions[definition].body;
        let span = self.scope.file.tree.span(id);
        let context = Context { owner: name, ..context };
        if !self.is_product(id) {
            return vec![Factor {
                agent: self.agent(body, context, Some(name)),
                copies: Expr::ONE,
                span,
            }];
        }

        // A second use is a copy of the first.
        if let Some(known) = self.product_of.get(&(definition, context.wrapper)).cloned() {
            self.refuse_private(&known, context, span);
            return known;
        }
        if self.open.contains(&definition) {
            self.is_recursive = true;
            self.report(unguarded(name, span));
        }
        if self.is_recursive {
            return Product::new();
        }

        self.open.insert(definition);
        let product = self.product(body, context);
        self.open.remove(&definition);
        self.product_of.insert((definition, context.wrapper), product.clone());
        product
    }
}
