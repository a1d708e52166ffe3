//! Words that mention settings, which each caller spells in its own way.
//!
//! A message marks a mention with double brackets, in one of three forms:
//!
//! | In our source | In a shell | In Rust |
//! |---|---|---|
//! | `⟦max_states⟧` | the flag | `` `max_states` `` |
//! | `` `⟦analysis=lna⟧` `` | the flag and its value | `` `analysis: lna` `` |
//! | `` `⟦solve analysis=exact⟧` `` | the command too | `` `solve(analysis: exact)` `` |

const OPEN: char = '⟦';
const CLOSE: char = '⟧';

/// A setting that a message mentions. See [`Diagnostic::spelt`](super::Diagnostic::spelt).
///
/// One that has a command or a value already stands between backticks in its message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mention<'a> {
    /// The question to ask with it, such as `solve`, if the message says.
    pub command: Option<&'a str>,
    /// Its name, such as `max_states`. That is the name of its field or argument, and of its flag with `-` for `_`.
    pub setting: &'a str,
    /// The value to give it, such as `lna` or `S=…`, if the message says.
    pub value: Option<&'a str>,
}

impl<'a> Mention<'a> {
    /// Reads what stands between the brackets.
    fn parse(text: &'a str) -> Option<Self> {
        let (head, value) = match text.split_once('=') {
            Some((head, value)) => (head, Some(value)),
            None => (text, None),
        };
        let (command, setting) = match head.split_once(' ') {
            Some((command, setting)) => (Some(command), setting),
            None => (None, head),
        };

        let is_word = !setting.is_empty() && setting.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
        is_word.then_some(Self {
            command,
            setting,
            value,
        })
    }

    fn in_rust(&self) -> String {
        let setting = self.setting;
        match (self.command, self.value) {
            (None, None) => format!("`{setting}`"),
            (None, Some(value)) => format!("{setting}: {value}"),
            (Some(command), None) => format!("{command}({setting})"),
            (Some(command), Some(value)) => format!("{command}({setting}: {value})"),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Phrase {
    text: String,
    /// The text with its marks, if it has any.
    template: Option<Box<str>>,
}

impl Phrase {
    pub fn new(text: String) -> Self {
        let template = text.contains(OPEN).then(|| text.as_str().into());
        let mut phrase = Self { text, template };
        phrase.spell(&|mention| mention.in_rust());
        phrase
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn template(&self) -> &str {
        self.template.as_deref().unwrap_or(&self.text)
    }

    pub fn spell(&mut self, spell: &dyn Fn(&Mention) -> String) {
        let Some(template) = &self.template else { return };
        let mut pieces = template.split(OPEN);
        self.text = pieces.next().unwrap_or_default().to_owned();

        for piece in pieces {
            let mention = piece
                .split_once(CLOSE)
                .and_then(|(inside, rest)| Some((Mention::parse(inside)?, rest)));
            match mention {
                Some((mention, rest)) => {
                    self.text += &spell(&mention);
                    self.text += rest;
                }
                // The bracket is the modeller's own, quoted from a file.
                None => {
                    self.text.push(OPEN);
                    self.text += piece;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Phrase;

    #[test]
    fn each_form_is_spelt_and_other_brackets_are_left_alone() {
        let mut phrase = Phrase::new("⟦rtol⟧, `⟦init=S=…⟧`, `⟦solve analysis=exact⟧`, `⟦` and ⟦P⟧".into());
        assert_eq!(
            phrase.text(),
            "`rtol`, `init: S=…`, `solve(analysis: exact)`, `⟦` and ⟦P⟧"
        );

        phrase.spell(&|mention| mention.setting.to_uppercase());
        assert_eq!(phrase.text(), "RTOL, `INIT`, `ANALYSIS`, `⟦` and ⟦P⟧");
    }
}
