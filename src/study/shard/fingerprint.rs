//! A digest of all that decides the result of a study, by which shards of one are told from those of another.
//!
//! It is the 64-bit FNV-1a hash, in hexadecimal, of a run of entries. Each entry is its name, `=`, its value as compact
//! JSON, and a line feed. A choice is its name on the command line. A setting that has its default is left out, so that a
//! new setting changes no fingerprint. The names and their order are those in this file.

use crate::model::{Language, Method, Settings};
use crate::study::model::Model;
use crate::study::options::Options;
use crate::study::sweep::Sweep;
use fnv::FnvHasher;
use serde_json::{Value, json};
use std::hash::Hasher;

#[derive(Default)]
pub(super) struct Fingerprint {
    hasher: FnvHasher,
}

impl Fingerprint {
    pub fn new(model: &Model, options: &Options) -> Self {
        let mut fingerprint = Self::default();
        fingerprint.add("text", &json!(model.population.source.text));
        fingerprint.add("language", &json!(Language::name(model.language)));
        fingerprint.add_changed(
            settings_entries(&model.settings),
            settings_entries(&Settings::default()),
        );
        fingerprint.add_changed(options_entries(options), options_entries(&Options::default()));

        for table in &model.settings.tables {
            fingerprint.add("table", &json!(table.source.text));
        }
        if let Some(contacts) = &model.settings.graph {
            for node in 0..contacts.nodes() as u32 {
                fingerprint.add("node", &json!(contacts.neighbours_of(node)));
            }
        }
        fingerprint
    }

    pub fn of_simulation(mut self, runs: u64, seed: u64) -> String {
        self.add("runs", &json!(runs));
        self.add("seed", &json!(seed));
        self.finish()
    }

    pub fn of_sweep(mut self, sweep: &Sweep) -> String {
        for axis in &sweep.vary {
            self.add("vary", &json!([axis.name, axis.values]));
        }
        match sweep.runs {
            Some(runs) => return self.of_simulation(runs, sweep.seed),
            None if sweep.steady => self.add("steady", &json!(true)),
            None if sweep.attractor => self.add("attractor", &json!(true)),
            None => {}
        }
        self.finish()
    }

    fn add(&mut self, name: &str, value: &Value) {
        self.hasher.write(format!("{name}={value}\n").as_bytes());
    }

    fn add_changed(&mut self, entries: Entries, defaults: Entries) {
        for (entry, default) in entries.into_iter().zip(defaults) {
            if entry != default {
                let (name, value) = entry;
                self.add(name, &value);
            }
        }
    }

    fn finish(self) -> String {
        format!("{:016x}", self.hasher.finish())
    }
}

type Entries = Vec<(&'static str, Value)>;

// Both patterns name every field, so that a new one cannot be forgotten here.

fn settings_entries(settings: &Settings) -> Entries {
    let Settings {
        set,
        init,
        values,
        event,
        inputs,
        interpolate,
        method,
        stage,
        every_tick,
        neighbours,
        clustering,
        population,
        graph: _,
        tables: _,
        folder: _,
        symbolic: _,
        varied: _,
        lenient: _,
        varied_by: _,
        mentioned: _,
        free: _,
        turning_negative: _,
    } = settings;
    vec![
        ("set", json!(set)),
        ("init", json!(init)),
        ("values", json!(values)),
        ("method", json!(Method::name(*method))),
        ("stage", json!(stage)),
        ("every_tick", json!(every_tick)),
        ("neighbours", json!(neighbours)),
        ("clustering", json!(clustering)),
        ("population", json!(population)),
        ("event", json!(event)),
        ("inputs", json!(inputs.as_ref().map(|inputs| &inputs.source.text))),
        ("interpolate", json!(interpolate)),
    ]
}

fn options_entries(options: &Options) -> Entries {
    let Options {
        until,
        from,
        points,
        times,
        analysis,
        order,
        eliminate,
        observe,
        solver,
        rtol,
        atol,
        max_step,
        step,
        adaptive,
        maxerr,
        maxit,
        max_states,
        reduce: _,
        full: _,
        raw: _,
        bands: _,
        bound: _,
        progress: _,
        is_long_run: _,
    } = options;
    vec![
        ("until", json!(until)),
        ("from", json!(from)),
        ("points", json!(points)),
        ("times", json!(times)),
        ("analysis", json!(analysis.name())),
        ("order", json!(order)),
        ("eliminate", json!(eliminate)),
        ("observe", json!(observe)),
        ("solver", json!(solver.name())),
        ("rtol", json!(rtol)),
        ("atol", json!(atol)),
        ("max_step", json!(max_step)),
        ("step", json!(step)),
        ("adaptive", json!(adaptive)),
        ("maxerr", json!(maxerr)),
        ("maxit", json!(maxit)),
        ("max_states", json!(max_states)),
    ]
}
