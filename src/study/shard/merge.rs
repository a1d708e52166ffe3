//! Joins shards into the table that one run would have given.

use super::file::{Content, ShardFile, Simulated};
use crate::base::{DATA_LIMIT, Diagnostic, Notes, Result, Table, decode, error, listed, sort};
use crate::engines::measure::Measured;
use crate::languages::syntax::{Resolve, TermId, Tree, lower};
use crate::math::expr::{Expr, Graph};
use crate::math::tape::Tape;
use crate::study::rows::Columns;
use crate::study::sweep::Swept;
use std::cmp::Reverse;
use std::collections::BTreeMap;

struct Named<'n> {
    name: &'n str,
    shard: ShardFile,
}

/// Joins all the shards of one study, in any order. Each is the name of its file, for messages, and its contents.
pub fn merge(parts: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Result<Table> {
    let parts: Vec<_> = parts
        .iter()
        .map(|(name, contents)| (name.as_ref(), contents.as_ref()))
        .collect();
    join(read_all(&parts)?)
}

/// The shards in order, once they are known to be the whole of one study.
fn read_all<'n>(parts: &[(&'n str, &[u8])]) -> Result<Vec<Named<'n>>> {
    let mut notes = Notes::default();
    let mut shards = Vec::new();
    for &(name, contents) in parts {
        let text = decode(name, contents, DATA_LIMIT)?.text;
        shards.extend(
            notes
                .ok(ShardFile::read(name, &text))
                .map(|shard| Named { name, shard }),
        );
    }

    // The study is the one that most of the files belong to.
    let study = |shard: &ShardFile| (shard.fingerprint.clone(), shard.part.count);
    let mut votes = BTreeMap::<_, usize>::new();
    for Named { shard, .. } in &shards {
        *votes.entry(study(shard)).or_default() += 1;
    }
    sort::by_key(&mut shards, |Named { shard, .. }| {
        (Reverse(votes[&study(shard)]), shard.part.index)
    });

    check_complete(&shards, &mut notes);
    notes.checkpoint()?;
    Ok(shards)
}

/// Checks that the shards are those of the first one's study, each once.
fn check_complete(shards: &[Named], notes: &mut Notes) {
    let Some(first) = shards.first() else { return };
    let count = first.shard.part.count;

    let mut holders = BTreeMap::new();
    for Named { name, shard } in shards {
        let index = shard.part.index;
        if !shard.belongs_with(&first.shard) {
            let found = error::file(format!("{name} is from another run than {}", first.name));
            notes.push(found.help("every shard needs the same model, options, seed and number of shards"));
        } else if let Some(other) = holders.insert(index, name) {
            notes.push(error::file(format!(
                "shard {index}/{count} is repeated: in {other} and in {name}"
            )));
        }
    }

    if (holders.len() as u64) < count {
        let missing = (1..=count).filter(|index| !holders.contains_key(index));
        let missing = listed(missing.map(|index| format!("{index}/{count}")));
        notes.push(error::file(format!("shards are missing: {missing}")));
    }
}

fn join(shards: Vec<Named>) -> Result<Table> {
    let name = shards
        .first()
        .ok_or_else(|| error::file("there are no shards to merge"))?
        .name;
    let mut sweeps = Vec::new();
    let mut simulation: Option<Simulated> = None;
    for Named { shard, .. } in shards {
        match (shard.content, &mut simulation) {
            (Content::Sweep(part), _) => sweeps.push(part),
            (Content::Simulation(part), Some(whole)) => whole.tally.merge(&part.tally),
            (Content::Simulation(part), None) => simulation = Some(part),
        }
    }

    match simulation {
        Some(whole) => summarise(&whole, name),
        None => interleave(sweeps)?.table(),
    }
}

/// The parts took the points in turn.
fn interleave(mut parts: Vec<Swept>) -> Result<Swept> {
    let mut queues: Vec<_> = parts
        .iter_mut()
        .map(|part| std::mem::take(&mut part.points).into_iter())
        .collect();
    let mut whole = parts.swap_remove(0);

    let count = queues.len();
    whole.points = (0..whole.grid.size()?)
        .filter_map(|point| queues[point % count].next())
        .collect();
    Ok(whole)
}

fn summarise(whole: &Simulated, name: &str) -> Result<Table> {
    let formulas = Formulas::read(&whole.formulas, whole.layout.recipes.len())
        .ok_or_else(|| error::file(format!("the shard {name} is damaged: a formula cannot be read")))?;
    let columns = Columns {
        headers: &whole.headers,
        banded: &[],
        optional: &whole.optional,
        formulas: &formulas,
        values: &[],
    };
    let measured = Measured {
        rows: whole.tally.statistics(&whole.layout),
        notes: Vec::new(),
    };
    let mut table = columns.tabulate(Some(&whole.times), measured)?;

    for header in &whole.headers {
        if let Some(spread) = table.column(&format!("sd({header})")) {
            table.bands.insert(header.clone(), spread);
        }
    }
    Ok(table)
}

/// Reads formulas whose only names are the statistics `x0`, `x1`, ….
struct Formulas {
    graph: Graph,
    statistics: usize,
    is_sound: bool,
}

impl Formulas {
    fn read(texts: &[String], statistics: usize) -> Option<Tape> {
        let mut reader = Self {
            graph: Graph::default(),
            statistics,
            is_sound: true,
        };
        let mut tree = Tree::default();
        let mut roots = Vec::new();
        for text in texts {
            let term = tree.expression(text, 0).ok()?;
            roots.push(lower(&tree, term, &mut reader));
        }
        reader.is_sound.then(|| Tape::new(&reader.graph, statistics, &roots))
    }
}

impl Resolve for Formulas {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, _: &Tree, _: TermId, name: &str) -> Expr {
        match name.strip_prefix('x').and_then(|index| index.parse().ok()) {
            Some(index) if index < self.statistics => self.graph.variable(index),
            _ => self.stand_in(),
        }
    }

    fn report(&mut self, _: Diagnostic) {
        self.is_sound = false;
    }

    fn stand_in(&mut self) -> Expr {
        self.is_sound = false;
        Expr::ZERO
    }
}
