//! Shard files: a part of a simulation or a sweep, with all that `merge` needs and no reference to the model.
//!
//! Users keep these files, so a change to what is serialised here needs a new [`VERSION`] and a reader for the old.

use super::prepared::tabulate;
use super::simulation::Traces;
use super::sweep::{self, Point, Sweep};
use super::{Model, Simulation};
use crate::base::meter::Meter;
use crate::base::table::Table;
use crate::base::{Diagnostic, Notes, Result, error, listed};
use crate::engines::simulation::{Layout, Tally};
use crate::engines::solve::Measured;
use crate::languages::syntax::{Resolve, TermId, Tree, lower};
use crate::math::expr::{Expr, Graph, Node};
use crate::math::tape::Tape;
use crate::output::{equations::text, export::without_guards};
use serde::{Deserialize, Serialize};
use std::hash::Hasher;

const FORMAT: &str = "throng shard";
const VERSION: u64 = 1;

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Share {
    pub index: u64,
    pub count: u64,
}

impl Share {
    /// Every `count`th point, so that a slow corner of the grid is spread over the shards.
    pub fn points(self, size: usize) -> Vec<usize> {
        (self.index as usize - 1..size).step_by(self.count as usize).collect()
    }

    fn runs(self, runs: u64) -> std::ops::Range<u64> {
        let edge = |index: u64| (u128::from(runs) * u128::from(index) / u128::from(self.count)) as u64;
        edge(self.index - 1)..edge(self.index)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Content {
    Sweep(Sweep),
    /// Each formula gives a column from the statistics `x0`, `x1`, ….
    Simulation {
        runs: u64,
        times: Vec<f64>,
        headers: Vec<String>,
        formulas: Vec<String>,
        layout: Layout,
        tally: Tally,
    },
}

#[derive(Debug, Serialize, Deserialize)]
struct Shard {
    format: String,
    version: u64,
    fingerprint: String,
    shard: Share,
    content: Content,
}

impl Model {
    /// A digest of the model, its settings and `options`, which tells one study from another.
    pub(crate) fn fingerprint(&self, options: &dyn std::fmt::Debug) -> String {
        let mut hasher = fnv::FnvHasher::default();
        hasher.write(
            format!(
                "{}\0{:?}{:?}{options:?}",
                self.inner.source.text, self.language, self.settings
            )
            .as_bytes(),
        );
        if let Some(contacts) = &self.contacts {
            let lists = (0..contacts.len() as u32).flat_map(|node| contacts.neighbours(node).iter().chain(&[u32::MAX]));
            lists.for_each(|node| hasher.write(&node.to_le_bytes()));
        }
        format!("{:016x}", hasher.finish())
    }
}

pub(crate) fn write(fingerprint: String, shard: Share, content: Content) -> Result<String> {
    let text = serde_json::to_string(&Shard {
        format: FORMAT.into(),
        version: VERSION,
        fingerprint,
        shard,
        content,
    });
    Ok(text.map_err(|failure| error(format!("the shard cannot be written: {failure}")))? + "\n")
}

impl Simulation {
    pub fn shard(
        &self,
        share: Share,
        meter: &Meter,
        traces: Option<&mut Traces>,
    ) -> Result<(Content, Vec<Diagnostic>)> {
        let (simulator, values) = (self.simulator()?, self.model.inner.graph.values());
        let (tally, notes) = self.tally(&simulator, &values, share.runs(self.runs), meter, traces)?;
        if tally.runs > 0 {
            self.summary(&simulator, &values, (tally.clone(), Vec::new()))?;
        }
        let (mut graph, headers) = (self.model.inner.graph.clone(), self.observables.headers.clone());
        let numeric = graph.rewrite_all(&self.observables.formulas[..headers.len()], |graph, expr| {
            match graph.node(expr) {
                Node::Parameter(index) => graph.number(values[index as usize]),
                Node::Named(_, body) => body,
                _ => expr,
            }
        });
        let formulas = without_guards(&mut graph, &numeric)
            .into_iter()
            .map(|formula| text::expression(&graph, &[], formula))
            .collect();
        Ok((
            Content::Simulation {
                runs: self.runs,
                times: self.schedule.times.clone(),
                headers,
                formulas,
                layout: simulator.plan.layout,
                tally,
            },
            notes,
        ))
    }
}

fn read(name: &str, text: &str) -> std::result::Result<Shard, Diagnostic> {
    let again = "run that shard again";
    let document: serde_json::Value = serde_json::from_str(text).map_err(|failure| match failure.is_eof() {
        true => error(format!("the shard {name} is cut short")).help(again),
        false if text.contains(FORMAT) => error(format!("the shard {name} is damaged: {failure}")).help(again),
        false => {
            error(format!("{name} is not a shard file")).help("shards come from `simulate` or `sweep` with --shard K/N")
        }
    })?;
    match (document["format"].as_str(), document["version"].as_u64()) {
        (Some(FORMAT), Some(VERSION)) => {}
        (Some(FORMAT), Some(version)) => {
            return Err(error(format!(
                "the shard {name} has format version {version}, and this throng reads {VERSION}"
            ))
            .help("merge it with a later throng"));
        }
        _ => return Err(error(format!("{name} is not a shard file"))),
    }
    let shard = Shard::deserialize(document)
        .map_err(|failure| error(format!("the shard {name} is damaged: {failure}")).help(again))?;
    let Share { index, count } = shard.shard;
    let whole = (1..=count).contains(&index)
        && count <= sweep::MOST_POINTS as u64
        && match &shard.content {
            Content::Sweep(Sweep { axes, headers, points }) => {
                sweep::size(axes).is_ok_and(|size| points.len() == shard.shard.points(size).len())
                    && points
                        .iter()
                        .flat_map(|point| &point.values)
                        .all(|values| values.len() == headers.len())
            }
            Content::Simulation {
                runs,
                times,
                headers,
                formulas,
                layout,
                tally,
            } => {
                let own = shard.shard.runs(*runs);
                tally.fits(layout, times.len()) && tally.runs == own.end - own.start && formulas.len() == headers.len()
            }
        };
    if whole {
        Ok(shard)
    } else {
        Err(error(format!(
            "the shard {name} is damaged: it does not hold its share of the work"
        ))
        .help(again))
    }
}

impl Shard {
    fn belongs_with(&self, other: &Self) -> bool {
        (&self.fingerprint, self.shard.count) == (&other.fingerprint, other.shard.count)
            && match (&self.content, &other.content) {
                (Content::Sweep(a), Content::Sweep(b)) => (&a.axes, &a.headers) == (&b.axes, &b.headers),
                (
                    Content::Simulation {
                        runs: a,
                        times: b,
                        layout: c,
                        ..
                    },
                    Content::Simulation {
                        runs, times, layout, ..
                    },
                ) => (a, b, c) == (runs, times, layout),
                _ => false,
            }
    }
}

/// Joins named shard files into the table of one run, and gives the sweep too if it was one.
pub(crate) fn merge(files: &[(String, String)]) -> Result<(Table, Option<Sweep>)> {
    let mut notes = Notes::default();
    let mut shards: Vec<_> = files
        .iter()
        .filter_map(|(name, text)| Some((name, read(name, text).map_err(|found| notes.push(found)).ok()?)))
        .collect();
    // The study is the one that most of the files belong to.
    let mut votes = std::collections::BTreeMap::<_, usize>::new();
    shards
        .iter()
        .for_each(|(_, shard)| *votes.entry((shard.fingerprint.clone(), shard.shard.count)).or_default() += 1);
    shards.sort_by_key(|(_, shard)| {
        (
            std::cmp::Reverse(votes[&(shard.fingerprint.clone(), shard.shard.count)]),
            shard.shard.index,
        )
    });
    if let Some((first, model)) = shards.first() {
        let mut holders = std::collections::BTreeMap::new();
        for (name, shard) in &shards {
            if !shard.belongs_with(model) {
                notes.push(
                    error(format!("{name} is from another run than {first}"))
                        .help("every shard needs the same model, options, seed and number of shards"),
                );
            } else if let Some(other) = holders.insert(shard.shard.index, name) {
                notes.push(error(format!(
                    "shard {}/{} is repeated: in {other} and in {name}",
                    shard.shard.index, shard.shard.count
                )));
            }
        }
        let missing = || {
            (1..=model.shard.count)
                .filter(|index| !holders.contains_key(index))
                .map(|index| format!("{index}/{}", model.shard.count))
        };
        if missing().next().is_some() {
            notes.push(error(format!("shards are missing: {}", listed(missing()))));
        }
    }
    notes.checkpoint()?;
    let mut contents = shards.into_iter().map(|(_, shard)| shard.content);
    match contents.next().ok_or_else(|| error("there are no shards to merge"))? {
        Content::Sweep(mut whole) => {
            let others = contents.filter_map(|content| {
                if let Content::Sweep(part) = content {
                    Some(part.points)
                } else {
                    None
                }
            });
            let mut parts: Vec<_> = [std::mem::take(&mut whole.points)]
                .into_iter()
                .chain(others)
                .map(Vec::into_iter)
                .collect();
            whole.points = (0..sweep::size(&whole.axes)?)
                .filter_map(|point| parts[point % files.len()].next())
                .collect::<Vec<Point>>();
            Ok((whole.table()?, Some(whole)))
        }
        Content::Simulation {
            times,
            headers,
            formulas,
            layout,
            mut tally,
            ..
        } => {
            contents.for_each(|content| {
                if let Content::Simulation { tally: more, .. } = content {
                    tally.merge(&more)
                }
            });
            let mut reader = Formulas {
                graph: Graph::default(),
                statistics: layout.recipes.len(),
                sound: true,
            };
            let mut tree = Tree::default();
            let roots: Vec<_> = formulas
                .iter()
                .map(|text| {
                    tree.expression(text, 0)
                        .map(|term| lower(&tree, term, &mut reader))
                        .unwrap_or_else(|_| reader.fail(None))
                })
                .collect();
            if !reader.sound {
                return Err(error(format!("the shard {} is damaged: a formula cannot be read", files[0].0)).into());
            }
            let measured = Measured {
                rows: tally.statistics(&layout),
                notes: Vec::new(),
            };
            let mut table = tabulate(
                &headers,
                &[],
                &Tape::new(&reader.graph, reader.statistics, &roots),
                &[],
                Some(&times),
                measured,
            )?;
            table.bands = headers
                .iter()
                .filter_map(|name| Some((name.clone(), table.column(&format!("sd({name})"))?)))
                .collect();
            Ok((table, None))
        }
    }
}

struct Formulas {
    graph: Graph,
    statistics: usize,
    sound: bool,
}

impl Resolve for Formulas {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, _: &Tree, _: TermId, name: &str) -> Expr {
        match name
            .strip_prefix('x')
            .and_then(|index| index.parse().ok())
            .filter(|&index| index < self.statistics)
        {
            Some(index) => self.graph.variable(index),
            None => self.fail(None),
        }
    }

    fn fail(&mut self, _: Option<Diagnostic>) -> Expr {
        self.sound = false;
        Expr::ZERO
    }
}
