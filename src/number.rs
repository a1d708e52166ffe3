//! Numbers as text.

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
    // The binary exponent gives the decimal one, or one less.
    let mut exponent = (f64::from(libm::ilogb(value)) * std::f64::consts::LOG10_2).floor() as i32;
    let scaled = |exponent: i32| match digits - 1 - exponent {
        shift @ ..0 => value.abs() / 10_f64.powi(-shift),
        shift @ ..=300 => value.abs() * 10_f64.powi(shift),
        shift => value.abs() * 1e100 * 10_f64.powi(shift - 100),
    };
    let mut whole = (scaled(exponent) + 0.5) as u64;
    while whole >= 10_u64.pow(digits as u32) {
        exponent += 1;
        whole = (scaled(exponent) + 0.5) as u64;
    }
    let mut buffer = itoa::Buffer::new();
    let all = buffer.format(whole);
    let scientific = exponent < -4 || exponent >= digits;
    let (before, after) = all.split_at(if scientific { 1 } else { (exponent + 1).max(0) as usize });
    let after = after.trim_end_matches('0');
    out.push_str(if before.is_empty() { &"0.000"[..(1 - exponent) as usize] } else { before });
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
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::significant;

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
        cases.into_iter().for_each(|(value, text)| assert_eq!(significant(value, 12), text));
    }
}
