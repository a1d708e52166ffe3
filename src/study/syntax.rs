//! What is written in a file, even one with mistakes? This is for editors and formatters.

use crate::base::{MODEL_LIMIT, Result, Source};
use crate::languages::network;
pub use crate::languages::outline::{Name, NameRole, Node, NodeKind, Syntax};
use crate::languages::syntax::{Dialect, outline};
use crate::model::Language;

impl Syntax {
    /// Reads as much as it can. It fails only if `contents` are not text, or are too large.
    ///
    /// ```
    /// use throng::Language;
    /// use throng::syntax::Syntax;
    ///
    /// let text = "r = 2; // a day\r\nIdle = (start r).Busy;\r\nIdle[8]";
    /// let syntax = Syntax::parse("m.pepa", text, Language::Pepa)?;
    ///
    /// assert_eq!(syntax.diagnostics().len(), 1);
    /// assert_eq!(&text[syntax.comments()[0].clone()], "// a day");
    /// let names: Vec<_> = syntax.names().iter().map(|name| &text[name.range.clone()]).collect();
    /// assert_eq!(names, ["r", "Idle", "start", "r", "Busy", "Idle"]);
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn parse(name: &str, contents: impl AsRef<[u8]>, language: Language) -> Result<Self> {
        let source = Source::read(name, contents.as_ref(), MODEL_LIMIT)?;
        Ok(match language {
            Language::Pepa => outline(&source, Dialect::Pepa),
            Language::Wsccs => outline(&source, Dialect::Wsccs),
            Language::BioPepa => outline(&source, Dialect::BioPepa),
            Language::Gpepa => outline(&source, Dialect::Gpepa),
            Language::Json => network::outline(&source),
        })
    }
}
