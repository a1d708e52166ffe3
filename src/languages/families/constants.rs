//! Works out the numbers that indices and ranges need, from the parameters that they read.

use super::expander::{Constant, Expander, Obstacle, Site};
use crate::base::number::short;
use crate::base::stack::deep;
use crate::base::{BindingId, Diagnostic, Span, error, warning};
use crate::languages::syntax::{Resolve, Term, TermId, Tree, lower};
use crate::math::expr::{Expr, Graph, ParameterId};
use crate::model::{LARGEST_COUNT, PopulationModel, whole};

/// A graph that has gathered more numbers than this is not used again.
const LARGEST_SCRATCH: usize = 4096;

/// What a whole number is needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Index,
    EndOfRange,
}

impl Need {
    fn words(self) -> &'static str {
        match self {
            Self::Index => "an index",
            Self::EndOfRange => "the end of a range",
        }
    }
}

/// A value, with the innermost index that it depends on.
pub(super) struct Indexed<T> {
    pub value: T,
    pub binding: BindingId,
}

/// What keeps a term from having a value, and the part of the term at which it does.
pub(super) struct Blocked {
    obstacle: Obstacle,
    span: Span,
}

impl<'a> Expander<'a> {
    /// The value of a term, if it is known before the model runs.
    pub fn evaluate(&mut self, site: Site<'a>, id: TermId) -> Result<Indexed<Constant>, Blocked> {
        // Its loops were not counted with the term that it stands in.
        let loops = self.bulk(site.tree, id).loops;
        if !loops.is_empty() {
            self.allow_for_loops(site, &loops);
            self.require_memory();
        }

        let around = std::mem::take(&mut self.out);
        let root = self.copy(site, id);
        let plain = std::mem::replace(&mut self.out, around);

        let mut evaluation = Evaluation {
            graph: self.scratch.pop().unwrap_or_default(),
            expander: self,
            reads: Vec::new(),
            blocked: None,
        };
        let value = lower(&plain, root, &mut evaluation);
        let Evaluation {
            graph, reads, blocked, ..
        } = evaluation;
        let found = Indexed {
            value: Constant {
                value: graph.current(value),
                reads,
            },
            binding: plain.span(root).binding,
        };
        if graph.len() < LARGEST_SCRATCH {
            self.scratch.push(graph);
        }
        blocked.map_or(Ok(found), Err)
    }

    /// The value of something that must be a whole number.
    pub fn whole_number(&mut self, site: Site<'a>, id: TermId, need: Need) -> Option<Indexed<i64>> {
        let (number, binding) = match site.tree[id] {
            Term::Number(number) => (number, site.unbound),
            _ => match self.evaluate(site, id) {
                Ok(Indexed { value, binding }) => {
                    self.rely_on(value.reads);
                    (value.value, binding)
                }
                Err(blocked) => {
                    self.report_blocked(&blocked, need);
                    return None;
                }
            },
        };

        let Some(size) = whole(number.abs()).filter(|&size| size <= LARGEST_COUNT) else {
            let span = site.tree.span(id).bound(binding);
            self.report(span, |_| not_whole(number, need.words(), span));
            return None;
        };
        if size != number.abs() && need == Need::EndOfRange && !self.is_quiet {
            self.notes
                .push(only_nearly_whole(number, site.tree.span(id).bound(site.unbound)));
        }
        Some(Indexed {
            value: size.copysign(number) as i64,
            binding,
        })
    }

    /// Notes that the model has its shape for the values of these names.
    pub fn rely_on(&mut self, mut names: Vec<String>) {
        while let Some(name) = names.pop() {
            if !self.families.shaping.contains(&name) {
                if let Some(Ok(constant)) = self.constants.get(&name) {
                    names.extend_from_slice(&constant.reads);
                }
                self.families.shaping.insert(name);
            }
        }
    }

    fn report_blocked(&mut self, Blocked { obstacle, span }: &Blocked, need: Need) {
        let span = *span;
        let must_be_known = format!("{} must be known before the model runs", need.words());
        let found = match obstacle {
            Obstacle::Told => return self.mistakes += 1,
            Obstacle::Undefined(name) => return self.report(span, |expander| expander.undefined(name, span, need)),
            Obstacle::Varies(name) => {
                error::meaning(must_be_known).at(span, format!("this depends on `{name}`, which changes"))
            }
            Obstacle::IsSet(name) => error::meaning(must_be_known)
                .at(
                    span,
                    format!("this depends on `{name}`, which an event or an input sets"),
                )
                .help("make all the members from the start, and let the event change their rates"),
            Obstacle::Circular(name) => {
                error::meaning(format!("`{name}` is defined in terms of itself")).at(span, "its value is wanted here")
            }
        };
        self.report(span, |_| found);

        // Every range that reads it would say the same.
        if let Obstacle::IsSet(name) = obstacle
            && !self.is_quiet
        {
            self.constants.insert(name.clone(), Err(Obstacle::Told));
        }
    }

    fn undefined(&self, name: &str, span: Span, need: Need) -> Diagnostic {
        let labels = self.families.labels.keys().map(|label| &**label);
        let found = error::unknown_name(format!("`{name}` is not defined"))
            .at(span, format!("{} needs its value", need.words()));
        let is_quoted = span.range().len() > name.len() + 1;
        let help = if is_quoted {
            "no set has this label".to_owned()
        } else if self.families.labels.contains_key(name) {
            format!("`{name}` is a label, and only an index from a range is a number")
        } else if need == Need::EndOfRange {
            format!("define it, as in `{name} = 3;`, or give it with ⟦set⟧; not even ⟦symbolic⟧ can leave a range open")
        } else {
            format!("say what it runs through, as in `{name} in 1..3`, or give it a value, as in `{name} = 3;`")
        };
        // One letter is as near to any other.
        let known = labels.chain(self.plain.keys().copied()).filter(|_| name.len() > 1);
        found.help(help).with_suggestion(name, known)
    }

    /// The value of a parameter, or of a member of a family of them.
    pub fn constant(&mut self, name: &str) -> Result<f64, Obstacle> {
        if !self.constants.contains_key(name) {
            self.constants
                .insert(name.to_owned(), Err(Obstacle::Circular(name.to_owned())));
            let found = deep(|| self.find_constant(name));
            self.constants.insert(name.to_owned(), found);
        }
        self.constants[name].as_ref().map(|own| own.value).map_err(Clone::clone)
    }

    fn find_constant(&mut self, name: &str) -> Result<Constant, Obstacle> {
        if let Some(model) = self.compiled {
            return constant_of(model, name);
        }

        let file = self.file;
        let plain = self.plain.get(name).map(|&id| (id, Site::top(&file.tree)));
        let definition = plain.or_else(|| self.site_of_member(name));
        let written_name = definition.map_or(name, |(id, _)| &file.definitions[id].name.text);
        if self.changing.contains(name) || self.changing.contains(written_name) {
            return Err(Obstacle::IsSet(name.to_owned()));
        }

        let body = definition.map(|(id, site)| (file.definitions[id].body, site));
        let is_state = body.is_some_and(|(body, _)| !file.tree.is_all_arithmetic(body));
        match (self.given.get(name), body) {
            _ if is_state => Err(Obstacle::Varies(name.to_owned())),
            (Some(&value), _) => Ok(Constant {
                value,
                reads: Vec::new(),
            }),
            (None, Some((body, site))) => self.value_of_body(site, body),
            (None, None) if self.is_family(name) => self.total(name),
            (None, None) if matches!(name, "time" | "Stop") => Err(Obstacle::Varies(name.to_owned())),
            (None, None) => Err(Obstacle::Undefined(name.to_owned())),
        }
    }

    /// A mistake in the body is reported when the definition itself is read.
    fn value_of_body(&mut self, site: Site<'a>, body: TermId) -> Result<Constant, Obstacle> {
        let (found, _) = self.quietly(|expander| expander.evaluate(site, body));
        found.map(|own| own.value).map_err(|blocked| blocked.obstacle)
    }

    /// The sum of a family of parameters.
    fn total(&mut self, name: &str) -> Result<Constant, Obstacle> {
        let family = self.family(name).ok_or(Obstacle::Circular(name.to_owned()))?;
        let reads: Vec<_> = family.members().iter().map(|member| member.name.to_string()).collect();
        let value = reads.iter().map(|member| self.constant(member)).sum::<Result<_, _>>()?;
        Ok(Constant { value, reads })
    }
}

fn only_nearly_whole(number: f64, span: Span) -> Diagnostic {
    warning(format!(
        "the end of this range is rounded to {}, which a comparison with it is not",
        short(number)
    ))
    .at(span, format!("this comes to {number}"))
    .help("round it where it is defined, as in `n = floor(span / step + 0.5);`")
}

fn not_whole(number: f64, what: &str, span: Span) -> Diagnostic {
    let label = format!("this comes to {}", short(number));
    if number.abs() > LARGEST_COUNT {
        return error::too_large(format!("{what} is larger than the limit of 4e15")).at(span, label);
    }
    error::bad_value(format!("{what} must be a whole number"))
        .at(span, label)
        .help("round it with `floor` or `ceil`")
}

/// The value of a name in an observable, if it is one that an index may read.
fn constant_of(model: &PopulationModel, name: &str) -> Result<Constant, Obstacle> {
    let graph = &model.graph;
    let name_of = |id: ParameterId| graph.parameters[id].name.clone();

    match model.names.get(name) {
        Some(&value) if graph.is_fixed(value) => Ok(Constant {
            value: graph.current(value),
            reads: graph.parameters_in(&[value]).into_iter().map(name_of).collect(),
        }),
        Some(&value) if graph.is_constant(value) => Err(Obstacle::IsSet(name.to_owned())),
        None if name != "time" => Err(Obstacle::Undefined(name.to_owned())),
        _ => Err(Obstacle::Varies(name.to_owned())),
    }
}

/// Lowers a term with a number for each name, so that the graph folds all of it.
struct Evaluation<'e, 'a> {
    expander: &'e mut Expander<'a>,
    graph: Graph,
    reads: Vec<String>,
    /// The first thing in the way.
    blocked: Option<Blocked>,
}

impl Resolve for Evaluation<'_, '_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        if self.blocked.is_some() {
            return Expr::ONE;
        }
        match self.expander.constant(name) {
            Ok(value) => {
                self.reads.push(name.to_owned());
                self.graph().number(value)
            }
            Err(obstacle) => {
                self.blocked = Some(Blocked {
                    obstacle,
                    span: tree.span(id),
                });
                Expr::ONE
            }
        }
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.expander.report(Span::default(), |_| mistake);
    }

    fn stand_in(&mut self) -> Expr {
        self.blocked.get_or_insert(Blocked {
            obstacle: Obstacle::Told,
            span: Span::default(),
        });
        Expr::ONE
    }
}
