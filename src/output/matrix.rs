//! The activity matrix, transition table or stoichiometry, as text, CSV or LaTeX.

use super::equations::latex;
use super::equations::symbols::{escape, set_symbols};
use super::listing::{Listing, Naming};
use super::notation::OURS;
use super::{put, tables};
use crate::base::{Result, error, sort};
use crate::math::algebra::{Sharing, Simplifier, Style};
use crate::math::expr::{Expr, Node};
use crate::model::{Cell, Content, Matrix, PopulationModel, Role};
use std::collections::BTreeMap;

const MOST_CELLS: usize = 50_000_000;

/// A cell has no room for definitions.
const NAMING: Naming = Naming {
    sharing: Sharing::NONE,
    ..latex::NAMING
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Markup {
    Plain,
    Latex,
}

/// A row and a column.
type Place = (usize, usize);

pub(crate) fn check_size(model: &PopulationModel) -> Result<()> {
    let rows = model.matrix.rows.len();
    let columns = model.matrix.columns.len();
    if rows.saturating_mul(columns) <= MOST_CELLS {
        return Ok(());
    }

    let found = error::too_large(format!(
        "a matrix of {rows} by {columns} is more than the limit of 50,000,000 cells"
    ));
    Err(found
        .help("`equations` and `⟦export to=dot⟧` show the same model sparsely")
        .into())
}

pub(crate) fn text(model: &PopulationModel) -> String {
    let written = Written::new(model, Markup::Plain);
    let mut rows = vec![written.header()];
    rows.extend(written.rows(written.blank()));
    tables::align(&rows, written.labels())
}

pub(crate) fn csv(model: &PopulationModel) -> String {
    let written = Written::new(model, Markup::Plain);
    let mut out = String::new();
    tables::write_header(&mut out, written.header());
    for row in written.rows("0") {
        tables::write_record(&mut out, row, written.labels());
    }
    out
}

pub(crate) fn latex(model: &PopulationModel) -> String {
    let written = Written::new(model, Markup::Latex);
    let label = |text: &&str| match text.strip_prefix('~') {
        Some(action) => format!("$\\overline{{\\text{{{}}}}}$", escape(action)),
        None => escape(text),
    };
    let term = |cell: &&str| {
        if cell.is_empty() {
            String::new()
        } else {
            format!("${cell}$")
        }
    };

    let mut out = String::new();
    let header: Vec<_> = written.header().iter().map(label).collect();
    put!(
        out,
        "\\begin{{tabular}}{{{}|*{{{}}}{{c}}}}",
        "l".repeat(written.labels()),
        model.matrix.columns.len()
    );
    put!(out, "  {} \\\\ \\hline", header.join(" & "));
    for row in written.rows(written.blank()) {
        let (labels, terms) = row.split_at(written.labels());
        let cells: Vec<_> = labels.iter().map(label).chain(terms.iter().map(term)).collect();
        put!(out, "  {} \\\\", cells.join(" & "));
    }
    put!(out, "\\end{{tabular}}");
    out
}

/// A matrix with the text of each cell that is not empty.
struct Written<'m> {
    matrix: &'m Matrix,
    cells: BTreeMap<Place, String>,
}

impl<'m> Written<'m> {
    fn new(model: &'m PopulationModel, markup: Markup) -> Self {
        let mut cells = write_terms(model, markup);
        cells.extend(write_roles(&model.matrix, markup));
        Self {
            matrix: &model.matrix,
            cells,
        }
    }

    /// How many columns name the rows.
    fn labels(&self) -> usize {
        self.matrix.corner.len()
    }

    /// An empty cell as the papers print it: as nothing in a transition table, and as 0 in an activity matrix.
    fn blank(&self) -> &'static str {
        if self.labels() == 2 { "" } else { "0" }
    }

    fn header(&self) -> Vec<&str> {
        self.matrix
            .corner
            .iter()
            .chain(&self.matrix.columns)
            .map(String::as_str)
            .collect()
    }

    fn rows(&self, blank: &'static str) -> impl Iterator<Item = Vec<&str>> {
        self.matrix.rows.iter().enumerate().map(move |(row, labels)| {
            let cell = |column| self.cells.get(&(row, column)).map_or(blank, String::as_str);
            labels
                .iter()
                .map(String::as_str)
                .chain((0..self.matrix.columns.len()).map(cell))
                .collect()
        })
    }
}

fn write_roles(matrix: &Matrix, markup: Markup) -> BTreeMap<Place, String> {
    let mut roles = BTreeMap::<Place, Vec<_>>::new();
    for &Cell { row, column, content } in &matrix.cells {
        if let Content::Role(role) = content {
            roles.entry((row, column)).or_default().push(role);
        }
    }

    let mut written = BTreeMap::new();
    for ((row, column), mut own) in roles {
        sort::ascending(&mut own);
        own.dedup();
        let path = matrix.path(row);
        let marks: Vec<_> = own.into_iter().map(|role| mark(role, &path, markup)).collect();
        written.insert(
            (row, column),
            marks.join(if markup == Markup::Latex { ",\\," } else { " " }),
        );
    }
    written
}

fn mark(role: Role, path: &str, markup: Markup) -> String {
    let mark = match (role, markup) {
        (Role::Exit(count), _) => format!("-{count}"),
        (Role::Entry(count), _) => format!("+{count}"),
        (Role::SelfLoop, Markup::Plain) => "SL".into(),
        (Role::SelfLoop, Markup::Latex) => r"\mathit{SL}".into(),
    };
    match (path, markup) {
        ("", _) => mark,
        (_, Markup::Plain) => format!("{mark}_{path}"),
        (_, Markup::Latex) => format!("{mark}_{{{path}}}"),
    }
}

fn write_terms(model: &PopulationModel, markup: Markup) -> BTreeMap<Place, String> {
    let mut graph = model.graph.clone();
    let mut sums = BTreeMap::new();
    for &Cell { row, column, content } in &model.matrix.cells {
        if let Content::Term(term) = content {
            let sum = sums.entry((row, column)).or_insert(Expr::ZERO);
            *sum = graph.add(*sum, term);
        }
    }

    let mut algebra = Simplifier::new(&mut graph, Style::default());
    let simplest: Vec<_> = sums.values().map(|&sum| algebra.simplify(sum)).collect();
    // Pairs and triplets are variables past the counters.
    let roots = graph.rewrite_all(&simplest, |graph, expr| match graph.node(expr) {
        Node::Variable(index) if index >= model.counters.len() => {
            let motif = model.motifs().motif(index);
            graph.named(&motif.name(&model.counters), expr)
        }
        _ => expr,
    });

    let mut listing = Listing::new(graph, &model.counter_names(), &roots, &NAMING);
    if markup == Markup::Latex {
        set_symbols(&mut listing, None);
    }
    let printer = listing.printer(if markup == Markup::Latex {
        &latex::NOTATION
    } else {
        &OURS
    });
    sums.into_keys()
        .zip(listing.roots.iter().map(|&root| printer.print(root)))
        .collect()
}
