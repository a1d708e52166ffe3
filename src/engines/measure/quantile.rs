//! A quantile of values that come with weights.

/// Weights that add up to a level but for this much have reached it.
const ROUNDING: f64 = 1e-12;

/// A value with its probability, or with the number of times that it was seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bin {
    pub value: f64,
    pub weight: f64,
}

/// The least value whose cumulative weight reaches `level` of the whole.
pub(crate) fn quantile(mut bins: Vec<Bin>, level: f64) -> f64 {
    bins.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
    let whole: f64 = bins.iter().map(|bin| bin.weight).sum();

    let mut wanted = (level - ROUNDING) * whole;
    for bin in &bins {
        wanted -= bin.weight;
        if wanted <= 0.0 {
            return bin.value;
        }
    }
    bins.last().map_or(f64::NAN, |bin| bin.value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_that_is_just_reached_belongs_to_the_lower_value() {
        let tenths = || {
            (1..=10)
                .rev()
                .map(|value| Bin {
                    value: value.into(),
                    weight: 0.1,
                })
                .collect()
        };
        assert_eq!(quantile(tenths(), 0.3), 3.0);
        assert_eq!(quantile(tenths(), 0.31), 4.0);
        assert_eq!(quantile(tenths(), 1.0), 10.0);
    }
}
