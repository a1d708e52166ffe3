//! What a caller may change about a model before it is compiled.

use super::{Dynamics, Model};
use crate::base::{Diagnostic, Notes, Result, Span, did_you_mean, error, greek, listed};
use crate::math::expr::Node;

/// The notation that a model is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Language {
    /// Hillston's Performance Evaluation Process Algebra
    Pepa,
    /// Tofts's Weighted Synchronous Calculus of Communicating Systems
    Wsccs,
    /// A network epidemic, as transitions or as gains and losses
    Json,
}

/// How PEPA becomes ODEs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// Share the apparent rate out by contribution
    #[default]
    Stirling,
    /// Rate times the smallest population that an activity exits
    Hillston,
}

/// Overrides and choices that apply when a model is compiled.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Values for parameters. Whatever is defined from one follows it.
    pub set: Vec<(String, f64)>,
    /// Starting counts.
    pub init: Vec<(String, f64)>,
    /// How PEPA becomes ODEs.
    pub method: Method,
    /// For WSCCS, an agent of the stage at which the cycle starts.
    pub stage: Option<String>,
    /// For WSCCS, report single ticks and all agents.
    pub every_tick: bool,
    /// For network models, the mean number of neighbours.
    pub neighbours: Option<f64>,
    /// For network models, the ratio of triangles to triplets.
    pub clustering: Option<f64>,
    /// For network models, the total to scale the starts to.
    pub population: Option<f64>,
    /// Parameters and starts mixed, told apart by their names. `set` and `init` override them.
    pub(crate) values: Vec<(String, f64)>,
    /// The same, for the point of a sweep. They override everything.
    pub(crate) varied: Vec<(String, f64)>,
    /// Whether a name that the model lacks is passed over, as it is for a second model.
    pub(crate) lenient: bool,
}

impl Settings {
    fn given<'a>(&'a self, own: &'a [(String, f64)]) -> impl DoubleEndedIterator<Item = &'a (String, f64)> {
        self.values.iter().chain(own).chain(&self.varied)
    }

    /// Lets μ on a command line mean a model's micro sign, and the like. Tells whether any name had to change.
    pub(crate) fn spell_as_in(&mut self, model: &Model) -> bool {
        let mut has_changed = false;
        for (name, _) in [&mut self.set, &mut self.init, &mut self.values, &mut self.varied]
            .into_iter()
            .flatten()
        {
            if !name.is_ascii()
                && !model.names.contains_key(name)
                && let Some(own) = model
                    .names
                    .keys()
                    .find(|own| greek::plain_spelling(own) == greek::plain_spelling(name))
            {
                name.clone_from(own);
                has_changed = true;
            }
        }
        has_changed
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<f64> {
        self.given(&self.set)
            .rfind(|given| given.0 == name)
            .map(|given| given.1)
    }

    /// Everything that may be a start, with the last word last.
    pub(crate) fn starts(&self) -> impl Iterator<Item = &(String, f64)> {
        self.given(&self.init)
    }

    /// Checks that each name given means something in `model`.
    pub(crate) fn verify(&self, model: &Model) -> Result<()> {
        let mut notes = Notes::default();
        let is_parameter = |name: &str| {
            model
                .names
                .get(name)
                .is_some_and(|&value| matches!(model.graph.node(value), Node::Parameter(_)))
        };
        let is_start = |name: &str| {
            model
                .graph
                .parameters
                .iter()
                .any(|parameter| parameter.start_of.as_deref() == Some(name))
        };
        let lists = [
            (&self.set, "--set"),
            (&self.init, "--init"),
            (&self.values, "--values"),
            (&self.varied, "--vary"),
        ];
        for (list, flag) in lists {
            for (name, value) in list {
                let (parameter, start) = (
                    flag != "--init" && is_parameter(name),
                    flag != "--set" && is_start(name),
                );
                if !parameter && !start {
                    (!self.lenient)
                        .then(|| unknown(model, name, flag))
                        .into_iter()
                        .for_each(|found| notes.push(found));
                } else if !value.is_finite() || start && *value < 0.0 {
                    let fault = if value.is_finite() {
                        "a negative count"
                    } else {
                        "a value that is not finite"
                    };
                    notes.push(error(format!("{flag} gives `{name}` {fault}")));
                }
            }
        }
        notes.checkpoint()
    }
}

fn unknown(model: &Model, name: &str, flag: &str) -> Diagnostic {
    let counters = || model.counters.iter().map(|counter| counter.name.as_str());
    let constant = |name: &str| model.names.get(name).map(|&value| !model.graph.varies(value));
    if let (Some(at), Dynamics::Ticks(ticks), true) = (
        counters().position(|other| other == name),
        &model.dynamics,
        flag != "--set",
    ) {
        let first = (0..ticks.agents.len()).filter(|&agent| ticks.agents[agent].stage == 0);
        return error(format!(
            "`{name}` belongs to stage {} of the cycle, so it cannot be given a start",
            ticks.agents[at].stage + 1
        ))
        .help(format!(
            "the system starts in {}; or pass --every-tick",
            listed(first.map(|agent| &model.counters[agent].name))
        ));
    }
    match (flag, constant(name)) {
        ("--set", Some(false)) => {
            error(format!("`{name}` is a population, not a parameter")).help(format!("use `--init {name}=…`"))
        }
        ("--init", Some(true)) => {
            error(format!("`{name}` is a parameter, not a population")).help(format!("use `--set {name}=…`"))
        }
        (_, Some(false)) => error(format!(
            "`{name}` is a sum of several counters, so {flag} cannot give it a start"
        ))
        .help(format!(
            "name one of {}",
            listed(
                model
                    .graph
                    .variables_in(model.names[name])
                    .into_iter()
                    .map(|at| &model.counters[at].name)
            )
        )),
        _ => {
            let parameters = model
                .names
                .keys()
                .map(String::as_str)
                .filter(|name| flag != "--init" && constant(name) == Some(true));
            let mut known: Vec<_> = parameters.chain(counters().filter(|_| flag != "--set")).collect();
            known.sort_unstable();
            let kind = match flag {
                "--set" => "parameter",
                "--init" => "population",
                _ => "parameter or population",
            };
            let help =
                did_you_mean(name, known.iter().copied()).unwrap_or_else(|| format!("it has {}", listed(&known)));
            error(format!("the model has no {kind} `{name}`, which {flag} names")).help(help)
        }
    }
}

impl Model {
    /// Replaces the start of each counter that `settings` name and `may_start` admits.
    pub fn apply_starts(&mut self, settings: &Settings, may_start: impl Fn(usize) -> bool) {
        let given: rustc_hash::FxHashMap<_, _> = settings.starts().map(|(name, value)| (name, *value)).collect();
        for (at, counter) in self.counters.iter_mut().enumerate() {
            if let Some(&value) = given.get(&counter.name).filter(|_| may_start(at)) {
                (counter.start, counter.span) = (self.graph.new_start(&counter.name, value), Span::default());
            }
        }
    }
}
