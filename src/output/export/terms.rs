//! The gain and the loss of each singlet or pair, with triplets left as symbols, as Alexander and Kobes write them.

use crate::base::{Result, error};
use crate::derive::{Analysis, Request, derive, pair_terms, whole_loss};
use crate::math::algebra::{Simplifier, Style};
use crate::math::expr::{Expr, Graph, Memo, Node};
use crate::model::{GainLoss, Motif, PopulationModel, Rename};
use crate::output::listing::{Listing, Naming};

/// These formats have no definitions, so shared parts are written out in full, up to this many symbols.
const MOST_SYMBOLS: usize = 20_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Singlets,
    /// A triplet in a loss is understood to stand over its pair, as in the paper's files.
    Pairs,
    /// That division is written out.
    DividedPairs,
}

pub(super) struct Equation {
    pub motif: Motif,
    pub gain: Expr,
    pub loss: Expr,
}

pub(super) struct Terms {
    /// Its variables are the singlets.
    pub listing: Listing,
    pub equations: Vec<Equation>,
    /// The name of each singlet, pair and triplet that occurs.
    pub symbols: Memo<String>,
}

impl Terms {
    pub fn new(model: &PopulationModel, wanted: Wanted, naming: &Naming) -> Result<Self> {
        if model.moves_in_ticks() {
            let found = error::unsupported("gains and losses describe continuous time, and this model moves in ticks");
            return Err(found.help("export it to `python` or `octave`").into());
        }
        let analysis = if wanted == Wanted::Singlets {
            Analysis::Mean
        } else {
            Analysis::Pair
        };
        let derived = derive(
            model,
            &Request {
                analysis,
                gain_loss: true,
                ..Request::default()
            },
            &[],
        )?;

        let motifs = model.motifs();
        let mut graph = derived.graph;
        let mut terms = derived.gain_loss;
        let mut own_motifs: Vec<_> = motifs.singlets().map(Motif::Singlet).collect();
        let mut renames = &[][..];
        if let Some(network) = model.network.as_ref().filter(|_| wanted != Wanted::Singlets) {
            terms = pair_terms(&mut graph, network, motifs)?;
            own_motifs = motifs.pairs().map(|(a, b)| Motif::Pair(a, b)).collect();
            renames = &network.renames;
        }
        if wanted == Wanted::DividedPairs {
            for (own, &motif) in terms.iter_mut().zip(&own_motifs) {
                let pair = motifs.variable(&mut graph, motif);
                let whole = whole_loss(&mut graph, motifs, pair, own.loss);
                own.loss = graph.ratio(whole, pair);
            }
        }

        let mut roots = written_out(&mut graph, &terms, renames)?;
        // The rates of the mean field give those for one contact their values.
        roots.extend(renames.iter().filter_map(|rename| model.names.get(&rename.mixed)));
        let listing = Listing::new(graph, &model.counter_names(), &roots, naming);

        let (listed, _) = listing.roots.as_chunks();
        let equations = own_motifs
            .into_iter()
            .zip(listed)
            .map(|(motif, &[gain, loss])| Equation { motif, gain, loss });
        let mut terms = Self {
            equations: equations.collect(),
            listing,
            symbols: Memo::default(),
        };
        for expr in terms.listing.graph.reached(&terms.listing.roots) {
            if let Some(position) = terms.listing.graph.as_variable(expr) {
                terms.symbols.insert(expr, terms.name(motifs.motif(position)));
            }
        }
        Ok(terms)
    }

    pub fn name(&self, motif: Motif) -> String {
        motif
            .states()
            .into_iter()
            .map(|state| self.listing.variable_name(state.index()))
            .collect()
    }

    /// The names of the listing, with each motif written by `spell`.
    pub fn names(&self, spell: impl Fn(&str) -> String) -> Memo<String> {
        let mut names = self.listing.names.clone();
        names.extend(self.symbols.iter().map(|(&expr, name)| (expr, spell(name))));
        names
    }
}

/// Each gain and loss in turn, simplified, with no name left for anything that depends on the counts.
fn written_out(graph: &mut Graph, terms: &[GainLoss], renames: &[Rename]) -> Result<Vec<Expr>> {
    let is_per_contact = |name: &str| renames.iter().any(|rename| rename.per_contact == name);
    let open = |graph: &mut Graph, expr: Expr| match graph.node(expr) {
        Node::Named(label, _) if is_per_contact(graph.label(label)) => {
            let name = graph.label(label).to_owned();
            graph.new_parameter(&name, f64::NAN)
        }
        Node::Named(_, body) if !graph.is_constant(body) => body,
        _ => expr,
    };
    let roots: Vec<_> = terms.iter().flat_map(GainLoss::parts).collect();
    let roots = graph.rewrite_all(&roots, open);

    let mut algebra = Simplifier::new(
        graph,
        Style {
            full: true,
            ..Style::default()
        },
    );
    let roots: Vec<_> = roots.into_iter().map(|root| algebra.simplify(root)).collect();
    if roots.iter().map(|&root| algebra.size(root)).sum::<usize>() > MOST_SYMBOLS {
        let found =
            error::too_large("this format cannot name shared parts, and written out in full the model is too long");
        return Err(found.help("export it to `python`, `octave` or `sbml`").into());
    }
    Ok(roots)
}
