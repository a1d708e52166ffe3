//! Numbers as text.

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

/// Appends `value` to so many significant digits, as C's `%g` would.
pub(crate) fn write_significant(out: &mut String, value: f64, digits: i32) {
    if value == 0.0 || !value.is_finite() {
        return out.push_str(if value == 0.0 {
            "0"
        } else if value.is_nan() {
            "NaN"
        } else if value > 0.0 {
            "inf"
        } else {
            "-inf"
        });
    }
    if value < 0.0 {
        out.push('-');
    }
    // The binary exponent, times log 2 = 78913/2^18, gives the decimal one or one less.
    let mut exponent = (libm::ilogb(value) * 78_913) >> 18;
    let scaled = |exponent: i32| match digits - 1 - exponent {
        shift @ ..0 => value.abs() / power_of_ten(-shift),
        shift @ ..=300 => value.abs() * power_of_ten(shift),
        shift => value.abs() * 1e100 * power_of_ten(shift - 100),
    };
    let mut rounded = scaled(exponent) + 0.5;
    while rounded >= power_of_ten(digits) {
        exponent += 1;
        rounded = scaled(exponent) + 0.5;
    }
    let mut buffer = itoa::Buffer::new();
    let all = buffer.format(rounded as i64);
    let scientific = exponent < -4 || exponent >= digits;
    let (before, after) = all.split_at(if scientific { 1 } else { (exponent + 1).max(0) as usize });
    let after = &after[..after
        .bytes()
        .rposition(|digit| digit != b'0')
        .map_or(0, |last| last + 1)];
    out.push_str(if before.is_empty() {
        &"0.000"[..(1 - exponent) as usize]
    } else {
        before
    });
    if !before.is_empty() && !after.is_empty() {
        out.push('.');
    }
    out.push_str(after);
    if scientific {
        out.push_str(if exponent < 0 { "e-" } else { "e+" });
        out.push_str(if exponent.abs() < 10 { "0" } else { "" });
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
    significant(value, if value.fract() == 0.0 { 12 } else { 6 })
}

/// The shortest text that reads back as the same number.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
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
        cases
            .into_iter()
            .for_each(|(value, text)| assert_eq!(significant(value, 12), text));
        assert_eq!(significant(f64::MAX, 2), "1.8e+308");
    }
}
