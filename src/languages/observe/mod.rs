//! Observables: what the user wants in each column.
//!
//! Each analysis finds a mean or a variance in its own way, but `sd(I)/I` is the same arithmetic whoever found them. So a
//! column is split in two: the [`Statistic`]s that an engine must measure, and a formula over those, which no engine sees.

mod abilities;
mod actions;
mod reader;

pub(crate) use abilities::Abilities;

use super::families::{ExpandedColumn, expand_observable};
use super::syntax::{Term, Tree};
use crate::base::{Error, Result, Source, Span, error};
use crate::math::expr::{Expr, Memo};
use crate::math::tape::Tape;
use crate::model::{Column, Family, Member, PopulationModel, Statistic, member_name};
use reader::Reader;
use rustc_hash::FxHashSet;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Observables {
    pub headers: Vec<String>,
    pub statistics: Vec<Statistic>,
    /// The columns that are a mean with a band.
    pub banded: Vec<usize>,
    /// Each column, then each band, with the statistics for variables.
    pub formulas: Vec<Expr>,
    pub tape: Tape,
}

impl Observables {
    /// Reads the text of each observable, or makes the default columns if there are none.
    pub fn new(model: &mut PopulationModel, texts: &[String], abilities: Abilities) -> Result<Self> {
        let mut reader = Reader::new(model, abilities);
        let columns = if texts.is_empty() {
            reader.defaults()
        } else {
            read_all(&mut reader, texts)?
        };
        let mut formulas: Vec<_> = columns.iter().map(|column| column.value).collect();

        let mut banded = Vec::new();
        for (at, column) in columns.iter().enumerate() {
            if let Some(value) = band_behind(&reader, column.value, abilities) {
                banded.push(at);
                formulas.push(reader.deviation(value));
            }
        }

        let Reader { model, statistics, .. } = reader;
        let tape = Tape::new(&model.graph, statistics.len(), &formulas);
        Ok(Self {
            headers: columns.into_iter().map(|column| column.name).collect(),
            statistics,
            banded,
            formulas,
            tape,
        })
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
    let Ok(term) = tree.expression(&text[start..], start) else {
        return false;
    };
    tree.descendants(term)
        .any(|id| matches!(&tree[id], Term::Call(name, _) if name == "incidence"))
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

fn read_all(reader: &mut Reader, texts: &[String]) -> Result<Vec<Column>> {
    let mut columns = Vec::<Column>::new();
    let mut taken = FxHashSet::from_iter(["time".to_owned()]);
    let mut mistakes = Vec::new();
    for text in texts {
        let source = Source::new("⟦observe⟧", text);
        let found = read(reader, &source).unwrap_or_else(|failure| {
            mistakes.extend(failure.within(&source).into_diagnostics());
            Vec::new()
        });

        if let Some(Column { name, .. }) = found.iter().find(|own| !taken.insert(own.name.clone())) {
            let found = error::setting(format!("two columns would be called `{name}`"));
            mistakes.push(found.help("name one of them, as in `⟦observe='other=…'⟧`"));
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
fn read(reader: &mut Reader, source: &Arc<Source>) -> Result<Vec<Column>> {
    let text = &source.text;
    let (header, start) = split_name(text);
    let mut tree = Tree::default();
    let term = tree.expression(&text[start..], start)?;
    let expanded = expand_observable(reader.model, source, tree, term)?;

    // Later columns may name these as a family.
    let arity = expanded.columns.first().map_or(0, |first| first.indices.len());
    if start > 0 && arity > 0 && !reader.model.names.contains_key(header) {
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
        let name = match start {
            0 => column.respelling.of(text, Span::of(text, 0)),
            _ => member_name(header, &column.indices),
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
