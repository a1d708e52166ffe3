//! Observables: what the user wants in each column.
//!
//! Each analysis finds a mean or a variance in its own way, but `sd(I)/I` is the same arithmetic whoever found them. So a
//! column is split in two: the [`Statistic`]s that an engine must measure, and a formula over those, which no engine sees.

mod abilities;
mod actions;
mod defaults;
mod reader;
mod sojourn;

pub(crate) use abilities::Abilities;
pub(crate) use actions::meant as actions_meant;

use super::families::{ExpandedColumn, expand_observable};
use super::syntax::{Term, Tree};
use crate::base::{Diagnostic, Error, Result, Source, Span, error};
use crate::math::expr::{Expr, Memo};
use crate::math::tape::Tape;
use crate::model::{Caution, Column, Family, Member, PopulationModel, Statistic, member_name};
use reader::Reader;
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Observables {
    pub headers: Vec<String>,
    pub statistics: Vec<Statistic>,
    /// The columns that are a mean with a band.
    pub banded: Vec<usize>,
    /// Those that are left empty where they have no value, as a mean stay is while nobody comes in.
    pub optional: Vec<usize>,
    /// Each column, then each band, with the statistics for variables.
    pub formulas: Vec<Expr>,
    pub tape: Tape,
    /// About columns that may not mean what they seem to.
    pub notes: Vec<Diagnostic>,
    pub watched: Vec<Watched>,
}

/// One of the model's cautions, and the statistic that is above zero if it has held.
#[derive(Clone, Debug)]
pub(crate) struct Watched {
    pub statistic: usize,
    pub diagnostic: Diagnostic,
}

/// An observable that stands within a longer text.
#[derive(Clone)]
pub(crate) struct Part {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Part {
    pub fn whole(source: Arc<Source>) -> Self {
        Self {
            range: 0..source.text.len(),
            source,
        }
    }

    pub fn text(&self) -> &str {
        self.source.text[self.range.clone()].trim()
    }
}

impl Observables {
    /// Reads the text of each observable, or makes the default columns if there are none.
    pub fn new(model: &mut PopulationModel, texts: &[String], abilities: Abilities) -> Result<Self> {
        let mut reader = Reader::new(model, abilities);
        let columns = if texts.is_empty() {
            reader.defaults()?
        } else {
            read_all(&mut reader, "⟦observe⟧", texts)?
        };
        Ok(Self::of_columns(reader, columns, abilities))
    }

    /// Reads those that another `setting` gives, of which there may be none.
    pub fn given_as(
        setting: &str,
        model: &mut PopulationModel,
        texts: &[String],
        abilities: Abilities,
    ) -> Result<Self> {
        let mut reader = Reader::new(model, abilities);
        let columns = read_all(&mut reader, setting, texts)?;
        Ok(Self::of_columns(reader, columns, abilities))
    }

    /// One column for each part.
    pub fn of_parts(model: &mut PopulationModel, parts: &[Part], abilities: Abilities) -> Result<Self> {
        let mut reader = Reader::new(model, abilities);
        let mut columns = Vec::new();
        for part in parts {
            let found = read(&mut reader, part, None).map_err(|failure| failure.within(&part.source))?;
            if found.len() != 1 {
                let found = error::meaning(format!("this stands for {} values, and one is needed", found.len()))
                    .at(Span::new(part.range.start, part.range.end), "it has a `*`")
                    .help("name one member, or the family alone for its total");
                return Err(found.within(&part.source).into());
            }
            columns.extend(found);
        }
        Ok(Self::of_columns(reader, columns, abilities))
    }

    /// Adds a statistic of the condition of each of the model's cautions. Equations need none, since the solver watches.
    pub fn watch(&mut self, model: &PopulationModel, statistic: fn(Expr) -> Statistic) {
        let can_hold = |caution: &&Caution| model.graph.unnamed(caution.condition) != Expr::ZERO;
        for caution in model.cautions.iter().filter(can_hold) {
            self.watched.push(Watched {
                statistic: self.statistics.len(),
                diagnostic: caution.diagnostic.clone(),
            });
            self.statistics.push(statistic(caution.condition));
        }
        if !self.watched.is_empty() {
            self.tape = Tape::new(&model.graph, self.statistics.len(), &self.formulas);
        }
    }

    fn of_columns(mut reader: Reader, columns: Vec<Column>, abilities: Abilities) -> Self {
        let mut formulas: Vec<_> = columns.iter().map(|column| column.value).collect();

        let optional = (0..columns.len())
            .filter(|&at| reader.optional.contains(&columns[at].value))
            .collect();
        let mut banded = Vec::new();
        for (at, column) in columns.iter().enumerate() {
            if let Some(value) = band_behind(&reader, column.value, abilities) {
                banded.push(at);
                formulas.push(reader.deviation(value));
            }
        }

        let Reader {
            model,
            statistics,
            remarks,
            ..
        } = reader;
        let tape = Tape::new(&model.graph, statistics.len(), &formulas);
        Self {
            headers: columns.into_iter().map(|column| column.name).collect(),
            statistics,
            banded,
            optional,
            formulas,
            tape,
            notes: remarks,
            watched: Vec::new(),
        }
    }
}

/// Whether `name=…` is read as a name for a column, and not as the start of an expression.
pub(crate) fn can_name_a_column(name: &str) -> bool {
    !name.contains(['=', '<', '>', '!', '(', '"'])
}

/// Whether an observable needs the rows before its own, so that no row can be left out.
pub(crate) fn looks_back(text: &str) -> bool {
    let (_, start) = split_name(text);
    let mut tree = Tree::default();
    let Ok(term) = tree.observable(&text[start..], start) else {
        return false;
    };
    tree.descendants(term)
        .any(|id| matches!(&tree[id], Term::Call(name, _) if name == "incidence"))
}

/// The names that an observable reads, which are those of families too.
pub(crate) fn names_in(text: &str) -> Vec<String> {
    let (_, start) = split_name(text);
    let mut tree = Tree::default();
    let Ok(term) = tree.observable(&text[start..], start) else {
        return Vec::new();
    };
    let name = |id| match &tree[id] {
        Term::Name(name) | Term::Call(name, _) => Some(name.clone()),
        _ => None,
    };
    tree.descendants(term).filter_map(name).collect()
}

/// The header of `name=EXPR` or of a bare expression, and where the expression starts.
fn split_name(text: &str) -> (&str, usize) {
    match text.split_once('=') {
        Some((name, rest)) if !rest.starts_with('=') && !name.trim().is_empty() && can_name_a_column(name) => {
            (name.trim(), name.len() + 1)
        }
        _ => (text, 0),
    }
}

fn read_all(reader: &mut Reader, setting: &str, texts: &[String]) -> Result<Vec<Column>> {
    let mut columns = Vec::<Column>::new();
    let mut taken = FxHashSet::from_iter(["time".to_owned()]);
    let mut mistakes = Vec::new();
    for text in texts {
        let source = Source::new(setting, text);
        let (header, start) = split_name(&source.text);
        let part = Part {
            source: source.clone(),
            range: start..source.text.len(),
        };
        let found = read(reader, &part, (start > 0).then_some(header)).unwrap_or_else(|failure| {
            mistakes.extend(failure.within(&source).into_diagnostics());
            Vec::new()
        });

        if let Some(Column { name, .. }) = found.iter().find(|own| !taken.insert(own.name.clone())) {
            let found = error::setting(format!("two columns would be called `{name}`"));
            mistakes.push(found.help(format!(
                "name one of them, as in `{}`",
                setting.replace('⟧', "='other=…'⟧")
            )));
        }
        columns.extend(found);
    }

    if mistakes.is_empty() {
        Ok(columns)
    } else {
        Err(Error::new(mistakes))
    }
}

/// One column, or one for each member that a `*` stands for.
fn read(reader: &mut Reader, part: &Part, header: Option<&str>) -> Result<Vec<Column>> {
    let Part { source, range } = part;
    let text = &source.text;
    let mut tree = Tree::default();
    let term = tree.observable(&text[range.clone()], range.start)?;
    let expanded = expand_observable(reader.model, source, tree, term)?;

    // Later columns may name these as a family.
    let arity = expanded.columns.first().map_or(0, |first| first.indices.len());
    if let Some(header) = header
        && arity > 0
        && !reader.model.names.contains_key(header)
    {
        let member = |column: &ExpandedColumn| Member {
            name: member_name(header, &column.indices).into(),
            indices: column.indices.clone(),
        };
        let family = Family::new(arity, expanded.columns.iter().map(member).collect());
        reader
            .model
            .families
            .defined
            .entry(header.to_owned())
            .or_insert(Arc::new(family));
    }

    let mut columns = Vec::new();
    for column in expanded.columns {
        let name = match header {
            None => column.respelling.of(text, Span::new(range.start, range.end)),
            Some(header) => member_name(header, &column.indices),
        };
        let value = reader
            .column(&name, text, &expanded.tree, column)
            .map_err(|failure| failure.within(&expanded.source))?;
        columns.push(Column { name, value });
    }
    Ok(columns)
}

/// What a column is the plain mean of, if its band is wanted and the analysis can give it.
fn band_behind(reader: &Reader, formula: Expr, abilities: Abilities) -> Option<Expr> {
    let graph = &reader.model.graph;
    let statistic = graph
        .as_variable(formula)
        .filter(|_| abilities.bands && abilities.spread)?;
    let (Statistic::Mean(value) | Statistic::Chance(value)) = reader.statistics[statistic] else {
        return None;
    };
    (!abilities.linear || graph.degree(value, &mut Memo::default()) == Some(1)).then_some(value)
}
