//! Small questions about raw text, for the passes that come before the grammar or after it has failed.

/// A quote that is not closed within this many bytes opens no name.
const LONGEST_QUOTED: usize = 1000;

pub(super) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '\''
}

/// The length of the quoted name that starts at `at`, if one does. After a letter, `'` is a prime.
pub(super) fn quoted_length(bytes: &[u8], at: usize) -> Option<usize> {
    let quote = bytes[at];
    let follows_name = || {
        bytes[..at]
            .last()
            .is_some_and(|&byte| !byte.is_ascii() || is_in_name(byte.into()))
    };
    if quote != b'"' && (quote != b'\'' || follows_name()) {
        return None;
    }

    let mut line = bytes[at + 1..]
        .iter()
        .take(LONGEST_QUOTED)
        .take_while(|&&byte| byte != b'\n');
    line.position(|&byte| byte == quote).map(|inside| inside + 2)
}

/// The length of the defining sign at `at`, if there is one: `=`, `:=`, `≜` or `≝`.
pub(super) fn defining_sign(bytes: &[u8], at: usize) -> Option<usize> {
    let is_comparison =
        || bytes[..at].last().is_some_and(|byte| b"<>!=".contains(byte)) || bytes.get(at + 1) == Some(&b'=');
    match bytes[at..] {
        [b':', b'=', ..] => Some(2),
        [b'=', ..] if !is_comparison() => Some(1),
        [0xe2, 0x89, 0x9c | 0x9d, ..] => Some(3),
        _ => None,
    }
}

/// The word, or else the one character, at the start of `text`.
pub(super) fn first_token(text: &str) -> &str {
    match text.len() - text.trim_start_matches(is_in_name).len() {
        0 => &text[..text.ceil_char_boundary(1)],
        word => &text[..word],
    }
}

/// The same at its end.
pub(super) fn last_token(text: &str) -> &str {
    match text.trim_end_matches(is_in_name).len() {
        start if start < text.len() => &text[start..],
        end => &text[text.floor_char_boundary(end.saturating_sub(1))..],
    }
}

/// The position of the innermost bracket that is still open at the end of `text`.
pub(super) fn open_bracket(text: &str) -> Option<usize> {
    let mut open = Vec::new();
    for (at, character) in text.char_indices() {
        match character {
            '(' | '[' | '{' => open.push(at),
            ')' | ']' | '}' => _ = open.pop(),
            _ => {}
        }
    }
    open.pop()
}

/// What follows the parentheses at the start of `text`, or all of it if there are none.
fn after_brackets(text: &str) -> &str {
    let mut depth = 0;
    let end = text.find(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth <= 0 || character == ';'
    });
    match end {
        Some(0) | None => text,
        Some(end) => text[end + 1..].trim_start(),
    }
}

/// Whether `text` starts as an event does. No other sound statement can, so the words stay free to be names.
pub(super) fn starts_event(text: &str) -> bool {
    let word = first_token(text);
    if !matches!(word, "at" | "when" | "every") {
        return false;
    }
    let rest = text[word.len()..].trim_start();
    let has_effects = || rest.split(';').next().is_some_and(|statement| statement.contains(':'));
    match rest.as_bytes() {
        // These could also go on from a name.
        [b'[' | b'{' | b'-' | b'+', ..] | [b'.', b'0'..=b'9', ..] => has_effects(),
        [b'!', b'=', ..] => false,
        // So could the indices of a family.
        [b'(', ..] if text[word.len()..].starts_with('(') => {
            has_effects() && defining_sign(after_brackets(rest).as_bytes(), 0).is_none()
        }
        _ => rest.starts_with(|next: char| is_in_name(next) || "(!$\"“−".contains(next)),
    }
}

/// Whether `text` starts with `(name,` or `(name(i),`.
pub(super) fn starts_activity(text: &str) -> bool {
    let Some(inside) = text.strip_prefix('(') else {
        return false;
    };
    let after_name = inside.trim_start().trim_start_matches(is_in_name).trim_start();
    after_brackets(after_name).starts_with(',')
}

/// Whether `text` ends with `(name, …)`, and those are not the indices of a member.
pub(super) fn ends_activity(text: &str) -> bool {
    text.strip_suffix(')')
        .and_then(open_bracket)
        .is_some_and(|at| starts_activity(&text[at..]) && !text[..at].ends_with(is_in_name))
}

/// The words that start a statement of Bio-PEPA.
pub(super) const DECLARATIONS: [&str; 3] = ["kineticLawOf", "location", "species"];

/// What follows such a word at the start of `text`, if that is a name.
pub(super) fn after_declaration_word(text: &str) -> Option<&str> {
    let rest = DECLARATIONS.iter().find_map(|word| text.strip_prefix(word))?;
    let name = rest.strip_prefix(char::is_whitespace)?.trim_start();
    name.starts_with(is_in_name).then_some(name)
}
