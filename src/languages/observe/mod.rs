//! Observables: each column is a formula over statistics, which every analysis computes in its own way.

mod reader;

use crate::base::{Result, Source, error};
use crate::languages::syntax::{Tree, lower};
use crate::math::expr::{Expr, Memo, Node};
use crate::math::tape::Tape;
use crate::model::{PopulationModel, Statistic};
use reader::Reader;

/// What the analysis can give, which decides the default columns.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outlook {
    pub spread: bool,
    pub pairs: bool,
    /// Whether the runs are on a contact graph, where the well-mixed rates do not hold.
    pub on_graph: bool,
    /// Whether to find the standard deviation behind each mean, where the analysis has it.
    pub bands: bool,
    /// Whether it has that only for linear expressions.
    pub linear: bool,
}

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

/// Whether `name=…` is read as a name for a column, and not as the start of an expression.
pub(crate) fn can_name_a_column(name: &str) -> bool {
    !name.contains(['=', '<', '>', '!', '(', '"'])
}

/// The header and the expression of `name=EXPR`, or of a bare expression.
fn split_name(text: &str) -> (&str, usize) {
    match text.split_once('=') {
        Some((name, rest)) if !rest.starts_with('=') && !name.trim().is_empty() && can_name_a_column(name) => {
            (name.trim(), name.len() + 1)
        }
        _ => (text, 0),
    }
}

impl Observables {
    /// Reads `--observe` texts, or makes the default columns if there are none.
    pub fn new(model: &mut PopulationModel, texts: &[String], outlook: Outlook) -> Result<Self> {
        let mut reader = Reader::new(model, outlook);
        let (mut columns, mut mistakes) = (Vec::<(String, Expr)>::new(), Vec::new());
        for text in texts {
            let source = Source::new("⟦observe⟧", text);
            let (header, start) = split_name(&source.text);
            let mut tree = Tree::default();
            let formula = tree
                .expression(&source.text[start..], start)
                .map(|term| lower(&tree, term, &mut reader));
            match formula.and_then(|formula| reader.notes.checkpoint().map(|()| formula)) {
                Ok(_) if header == "time" || columns.iter().any(|column| column.0 == header) => {
                    mistakes.push(
                        error::meaning(format!("two columns would be called `{header}`"))
                            .help("name one of them, as in `⟦observe='other=…'⟧`"),
                    );
                }
                Ok(formula) => columns.push((header.to_owned(), formula)),
                Err(found) => mistakes.extend(found.within(&source).into_diagnostics()),
            }
        }
        if !mistakes.is_empty() {
            return Err(crate::base::Error::new(mistakes));
        }
        let (headers, mut formulas): (Vec<_>, Vec<_>) = if texts.is_empty() { reader.defaults() } else { columns }
            .into_iter()
            .unzip();
        let mut banded = Vec::new();
        for column in (0..headers.len()).filter(|_| outlook.bands && outlook.spread) {
            let graph = &reader.model.graph;
            if let Node::Variable(at) = graph.node(formulas[column])
                && let Statistic::Mean(value) | Statistic::Chance(value) = reader.statistics[at]
                && (!outlook.linear || graph.degree(value, &mut Memo::default()) == Some(1))
            {
                banded.push(column);
                formulas.push(reader.deviation(value));
            }
        }
        let Reader { model, statistics, .. } = reader;
        Ok(Self {
            tape: Tape::new(&model.graph, statistics.len(), &formulas),
            headers,
            banded,
            formulas,
            statistics,
        })
    }
}
