//! Gain/loss files: the `_mf.json` and `_pa.json` of Alexander and Kobes, which we also read.

use crate::base::{Result, error};
use crate::derive::{Request, derive, pair_terms, whole_loss};
use crate::math::algebra::{Sharing, Simplifier, Style};
use crate::math::expr::{Expr, Memo, Node};
use crate::model::{Dynamics, Motif, PopulationModel};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::printer::{Notation, OURS, Printer};
use crate::output::tables::json_number as number;
use serde_json::{Map, Value, json};

const NOTATION: Notation = Notation {
    condition: OURS.condition,
    strict: false,
    ..super::octave::NOTATION
};
const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "first pa_parameters parameters singlets values initial if then else",
    sharing: Sharing {
        repeated: usize::MAX,
        single: usize::MAX,
    },
};
/// These formats have no definitions, so shared parts are written out in full, up to this many symbols.
const MOST_SYMBOLS: usize = 20_000_000;

/// The gain and loss of each singlet or pair, with triplets left as symbols.
pub(in crate::output) struct Terms {
    /// Its variables are the singlets.
    pub listing: Listing,
    /// Each equation's motif, gain and loss.
    pub rows: Vec<(Motif, Expr, Expr)>,
    /// The name of each singlet, pair and triplet that occurs.
    pub symbols: Memo<String>,
}

impl Terms {
    /// With `divided`, a triplet in a loss is written over its pair. Without, that is understood, as in the paper's files.
    pub fn new(model: &PopulationModel, pairs: bool, divided: bool, naming: &Naming) -> Result<Self> {
        if matches!(model.dynamics, Dynamics::Ticks(_)) {
            return Err(
                error::unsupported("gains and losses describe continuous time, and this model moves in ticks")
                    .help("export it to `python` or `octave`")
                    .into(),
            );
        }
        let motifs = model.motifs();
        let request = Request {
            analysis: if pairs {
                crate::derive::Analysis::Pair
            } else {
                crate::derive::Analysis::Mean
            },
            gain_loss: true,
            ..Request::default()
        };
        let equations = derive(model, &request, &[])?;
        let (mut graph, mut terms) = (equations.graph, equations.gain_loss);
        let mut own: Vec<_> = motifs.singlets().map(Motif::Singlet).collect();
        if let Some(network) = model.network.as_ref().filter(|_| pairs) {
            (terms, own) = (
                pair_terms(&mut graph, network, motifs)?,
                motifs.pairs().map(|(a, b)| Motif::Pair(a, b)).collect(),
            );
        }
        for (term, &motif) in terms.iter_mut().zip(&own).filter(|_| pairs && divided) {
            let pair = motifs.variable(&mut graph, motif);
            let whole = whole_loss(&mut graph, motifs, pair, term.loss);
            term.loss = graph.ratio(whole, pair);
        }
        let per_contact = |name: &str| {
            model
                .network
                .iter()
                .flat_map(|network| &network.renames)
                .any(|rename| rename.per_contact == name)
        };
        let roots = graph.rewrite_all(
            &terms.into_iter().flat_map(|terms| terms.parts()).collect::<Vec<_>>(),
            |graph, expr| match graph.node(expr) {
                Node::Named(label, _) if pairs && per_contact(graph.label(label)) => {
                    let name = graph.label(label).to_owned();
                    graph.new_parameter(&name, f64::NAN)
                }
                Node::Named(_, body) if graph.has_counts(body) => body,
                _ => expr,
            },
        );
        let mut algebra = Simplifier::new(
            &mut graph,
            Style {
                full: true,
                ..Style::default()
            },
        );
        let mut roots: Vec<_> = roots.into_iter().map(|root| algebra.simplify(root)).collect();
        if roots.iter().map(|&root| algebra.size(root)).sum::<usize>() > MOST_SYMBOLS {
            return Err(error::unsupported(
                "this format cannot name shared parts, and written out in full the model is too long",
            )
            .help("export it to `python`, `octave` or `sbml`")
            .into());
        }
        // The rates of the mean field give those for one contact their values.
        roots.extend(
            model
                .network
                .iter()
                .filter(|_| pairs)
                .flat_map(|network| &network.renames)
                .filter_map(|rename| model.names.get(&rename.mixed)),
        );
        let listing = Listing::new(
            graph,
            &model
                .counters
                .iter()
                .map(|counter| counter.name.as_str())
                .collect::<Vec<_>>(),
            &roots,
            naming,
        );
        let rows = own
            .into_iter()
            .zip(listing.roots.chunks(2))
            .map(|(motif, term)| (motif, term[0], term[1]))
            .collect();
        let mut terms = Self {
            listing,
            rows,
            symbols: Memo::default(),
        };
        for expr in terms.listing.graph.reached(&terms.listing.roots) {
            if let Node::Variable(index) = terms.listing.graph.node(expr) {
                terms.symbols.insert(expr, terms.name(motifs.motif(index)));
            }
        }
        Ok(terms)
    }

    pub fn name(&self, motif: Motif) -> String {
        motif
            .states()
            .into_iter()
            .map(|state| self.listing.name(self.listing.variables[state]))
            .collect()
    }

    /// The names of the listing, with each motif written by `spell`.
    pub fn names(&self, spell: impl Fn(&str) -> String) -> Memo<String> {
        self.listing
            .names
            .clone()
            .into_iter()
            .chain(self.symbols.iter().map(|(&expr, name)| (expr, spell(name))))
            .collect()
    }
}

pub(crate) fn document(model: &PopulationModel, pairs: bool) -> Result<String> {
    let terms = Terms::new(model, pairs, false, &NAMING)?;
    let (listing, names) = (&terms.listing, terms.names(|name| format!("[{name}]")));
    let (printer, mut document) = (
        Printer {
            names: &names,
            ..listing.printer(&NOTATION)
        },
        Map::new(),
    );
    for &(motif, gain, loss) in &terms.rows {
        let parts = [("G", gain), ("H", loss)]
            .into_iter()
            .filter(|part| part.1 != Expr::ZERO || (part.0, loss) == ("G", Expr::ZERO));
        let entry = parts
            .map(|(key, value)| (key.to_owned(), json!(format!("{};", printer.print(value)))))
            .collect();
        if document.insert(terms.name(motif), Value::Object(entry)).is_some() {
            return Err(
                error::unsupported(format!("two pairs would both be called `{}`", terms.name(motif)))
                    .help("rename a state")
                    .into(),
            );
        }
    }
    let singlets: Vec<_> = listing
        .variables
        .iter()
        .map(|&variable| listing.name(variable))
        .collect();
    document.insert("first".into(), json!(singlets.first()));
    let used = listing.needed(&listing.roots[..2 * terms.rows.len()]).concat();
    document.insert(
        "parameters".into(),
        used.iter().map(|&expr| listing.name(expr)).collect(),
    );
    if let Some(network) = model.network.as_ref().filter(|_| pairs) {
        document.insert(
            "pa_parameters".into(),
            network
                .renames
                .iter()
                .map(|rename| (identifier(&rename.mixed), identifier(&rename.per_contact)))
                .collect(),
        );
        document.insert("singlets".into(), json!(singlets));
    }
    let given = listing
        .parameters
        .iter()
        .filter_map(|&expr| Some((listing.name(expr), number(Some(listing.value(expr)?)))));
    let values: Value = given
        .chain(
            listing
                .definitions
                .iter()
                .map(|&named| (listing.name(named), json!(printer.print(listing.body(named))))),
        )
        .collect();
    let initial: Value = singlets
        .iter()
        .zip(&model.counters)
        .filter_map(|(name, counter)| Some((*name, number(Some(listing.value(counter.start)?)))))
        .collect();
    document.extend(
        [("values".to_owned(), values), ("initial".to_owned(), initial)]
            .into_iter()
            .filter(|section| section.1 != json!({})),
    );
    Ok(format!("{:#}\n", Value::Object(document)))
}
