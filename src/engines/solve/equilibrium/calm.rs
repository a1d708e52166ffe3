//! The time from which nothing outside changes the equations any more. Only then can they come to rest.

use crate::base::Result;
use crate::engines::solve::compiled::Compiled;

pub(super) struct Calm<'c> {
    compiled: &'c Compiled,
    /// That of the last intervention with a set time.
    last_due: f64,
    /// The values of the parameters when it was last worked out, and the time that came of them.
    known: Option<(Vec<f64>, f64)>,
}

impl<'c> Calm<'c> {
    pub fn new(compiled: &'c Compiled, last_due: f64) -> Self {
        Self {
            compiled,
            last_due,
            known: None,
        }
    }

    /// When the calm began, if it has by `now`. A trigger that sets a parameter makes it begin again.
    #[inline]
    pub fn began(&mut self, now: f64, values: &[f64]) -> Result<Option<f64>> {
        if now < self.last_due {
            return Ok(None);
        }
        let is_same = |(known, _): &&(Vec<f64>, f64)| {
            known
                .iter()
                .map(|own| own.to_bits())
                .eq(values.iter().map(|own| own.to_bits()))
        };
        let from = match self.known.as_ref().filter(is_same) {
            Some(&(_, from)) => from,
            None => {
                let from = self
                    .compiled
                    .timed
                    .quiet_from(&self.compiled.equations.graph, values, now)?;
                self.known = Some((values.to_vec(), from));
                from
            }
        };
        Ok((from <= now).then_some(from))
    }
}
