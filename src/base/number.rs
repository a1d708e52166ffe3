//! Numbers as text.

/// The significant digits of a result. They are more than any solver gives, and few enough to hide rounding.
pub(crate) const RESULT_DIGITS: i32 = 12;

/// For powers from 0 to 308.
fn power_of_ten(power: i32) -> f64 {
    const SMALL: [f64; 16] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
    ];
    const LARGE: [f64; 20] = [
        1e0, 1e16, 1e32, 1e48, 1e64, 1e80, 1e96, 1e112, 1e128, 1e144, 1e160, 1e176, 1e192, 1e208, 1e224, 1e240, 1e256,
        1e272, 1e288, 1e304,
    ];
    SMALL[power as usize % 16] * LARGE[power as usize / 16]
}

/// A number above zero, rounded to some significant digits.
struct Decimal {
    /// Those digits, as a whole number.
    digits: i64,
    /// The power of ten of the first.
    exponent: i32,
}

impl Decimal {
    fn new(size: f64, digits: i32) -> Self {
        let scaled = |exponent: i32| match digits - 1 - exponent {
            shift @ ..0 => size / power_of_ten(-shift),
            shift @ ..=300 => size * power_of_ten(shift),
            // The power alone would overflow.
            shift => size * 1e100 * power_of_ten(shift - 100),
        };

        // The binary exponent, times log 2 = 78913/2^18, gives the decimal one or one less.
        let mut exponent = (libm::ilogb(size) * 78_913) >> 18;
        let mut rounded = scaled(exponent) + 0.5;
        while rounded >= power_of_ten(digits) {
            exponent += 1;
            rounded = scaled(exponent) + 0.5;
        }
        Self {
            digits: rounded as i64,
            exponent,
        }
    }
}

/// Appends `value` to so many significant digits, as C's `%g` would.
pub(crate) fn write_significant(out: &mut String, value: f64, digits: i32) {
    match value {
        0.0 => return out.push('0'),
        f64::INFINITY => return out.push_str("inf"),
        f64::NEG_INFINITY => return out.push_str("-inf"),
        _ if value.is_nan() => return out.push_str("NaN"),
        ..0.0 => out.push('-'),
        _ => {}
    }

    let decimal = Decimal::new(value.abs(), digits);
    let exponent = decimal.exponent;
    let is_scientific = exponent < -4 || exponent >= digits;
    let whole_digits = if is_scientific {
        1
    } else {
        (exponent + 1).max(0) as usize
    };
    let mut buffer = itoa::Buffer::new();
    let (whole, fraction) = buffer.format(decimal.digits).split_at(whole_digits);
    let kept = fraction
        .bytes()
        .rposition(|digit| digit != b'0')
        .map_or(0, |last| last + 1);

    if whole.is_empty() {
        out.push_str(&"0.000"[..(1 - exponent) as usize]);
    } else {
        out.push_str(whole);
        if kept > 0 {
            out.push('.');
        }
    }
    out.push_str(&fraction[..kept]);

    if is_scientific {
        out.push_str(if exponent < 0 { "e-" } else { "e+" });
        if exponent.abs() < 10 {
            out.push('0');
        }
        out.push_str(buffer.format(exponent.abs()));
    }
}

pub(crate) fn significant(value: f64, digits: i32) -> String {
    let mut text = String::new();
    write_significant(&mut text, value, digits);
    text
}

/// Six digits, for messages and tables that people read.
pub(crate) fn short(value: f64) -> String {
    significant(value, if value.fract() == 0.0 { RESULT_DIGITS } else { 6 })
}

/// The shortest text that reads back as the same number.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// The next number of two digits, from one that is above 0.
pub(crate) fn rounded_up(value: f64) -> f64 {
    let unit = 10_f64.powf(value.log10().floor() - 1.0);
    rounded((value / unit).ceil() * unit, 2)
}

/// The nearest number of so many significant digits.
pub(crate) fn rounded(value: f64, digits: i32) -> f64 {
    significant(value, digits).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::significant;

    #[test]
    fn every_binary_exponent_keeps_twelve_digits() {
        for value in (-1060..1023).flat_map(|power| [1.0, 1.9].map(|mantissa| libm::scalbn(mantissa, power))) {
            let read: f64 = significant(value, 12).parse().unwrap();
            assert!((read / value - 1.0).abs() < 5.1e-12, "at {value}");
        }
    }

    #[test]
    fn digits_are_those_of_printf() {
        let cases = [
            (990.0, "990"),
            (0.1 + 0.2, "0.3"),
            (-2.0 / 3.0, "-0.666666666667"),
            (0.000123, "0.000123"),
            (1.5e-5, "1.5e-05"),
            (999_999_999_999.7, "1e+12"),
            (123_456_789_012.0, "123456789012"),
            (5e-324, "4.94065645841e-324"),
            (f64::MAX, "1.79769313486e+308"),
        ];
        for (value, text) in cases {
            assert_eq!(significant(value, 12), text);
        }
        assert_eq!(significant(f64::MAX, 2), "1.8e+308");
    }
}
