//! Products of variables, which name the moments.

/// The variables in order and with repeats: `[0, 0, 2]` is x₀²x₂.
pub(super) type Product = Vec<usize>;

pub(super) fn joined(a: &[usize], b: &[usize]) -> Product {
    let mut all = [a, b].concat();
    all.sort_unstable();
    all
}

/// The product of the factorials of its powers.
pub(super) fn factorial(product: &[usize]) -> f64 {
    product
        .chunk_by(|a, b| a == b)
        .flat_map(|repeats| 1..=repeats.len())
        .product::<usize>() as f64
}

/// Every way to divide the factors in two. Equal factors make repeats, which are the binomial coefficients.
pub(super) fn splits(product: &[usize]) -> impl Iterator<Item = (Product, Product)> {
    (0..1_u32 << product.len()).map(move |chosen| {
        let mut first = Product::new();
        let mut second = Product::new();
        for (at, &variable) in product.iter().enumerate() {
            if chosen & (1 << at) != 0 {
                first.push(variable)
            } else {
                second.push(variable)
            }
        }
        (first, second)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_splits_of_a_power_are_counted_by_the_binomial_coefficients() {
        let with_first = |size: usize| splits(&[3; 4]).filter(|(first, _)| first.len() == size).count();
        assert_eq!([0, 1, 2, 3, 4].map(with_first), [1, 4, 6, 4, 1]);
        assert_eq!(factorial(&[0, 0, 0, 2, 2]), 12.0);
    }
}
