//! Greek letters, and the characters that look like them.

use unicode_normalization::UnicodeNormalization;

/// The letters that LaTeX has names for. The other capitals, and omicron, are the same as Latin ones.
const NAMES: [(char, &str); 34] = [
    ('α', "alpha"),
    ('β', "beta"),
    ('γ', "gamma"),
    ('δ', "delta"),
    ('ε', "epsilon"),
    ('ζ', "zeta"),
    ('η', "eta"),
    ('θ', "theta"),
    ('ι', "iota"),
    ('κ', "kappa"),
    ('λ', "lambda"),
    ('μ', "mu"),
    ('ν', "nu"),
    ('ξ', "xi"),
    ('π', "pi"),
    ('ρ', "rho"),
    ('σ', "sigma"),
    ('τ', "tau"),
    ('υ', "upsilon"),
    ('φ', "phi"),
    ('χ', "chi"),
    ('ψ', "psi"),
    ('ω', "omega"),
    ('Γ', "Gamma"),
    ('Δ', "Delta"),
    ('Θ', "Theta"),
    ('Λ', "Lambda"),
    ('Ξ', "Xi"),
    ('Π', "Pi"),
    ('Σ', "Sigma"),
    ('Υ', "Upsilon"),
    ('Φ', "Phi"),
    ('Ψ', "Psi"),
    ('Ω', "Omega"),
];

/// Look-alikes from the phonetic alphabet and elsewhere, which Unicode does not count as forms of a letter.
const STAND_INS: [(char, char); 7] = [
    ('ɑ', 'α'),
    ('ꞵ', 'β'),
    ('ɣ', 'γ'),
    ('ɛ', 'ε'),
    ('ɸ', 'φ'),
    ('ς', 'σ'),
    ('∆', 'Δ'),
];

/// The Greek letter that a character stands for, as the micro sign does for μ. Any other stays as it is.
pub(crate) fn plain_letter(character: char) -> char {
    if character.is_ascii() {
        return character;
    }
    let mut forms = character.nfkc();
    let (Some(form), None) = (forms.next(), forms.next()) else {
        return character;
    };
    let letter = STAND_INS
        .iter()
        .find(|&&(stand_in, _)| stand_in == form)
        .map_or(form, |&(_, letter)| letter);
    if NAMES.iter().any(|&(known, _)| known == letter) {
        letter
    } else {
        character
    }
}

/// A name with the plain letter for each look-alike.
pub(crate) fn plain_spelling(name: &str) -> String {
    name.chars().map(plain_letter).collect()
}

/// `mu` for μ, and for what looks like it.
pub(crate) fn name_of(character: char) -> Option<&'static str> {
    let letter = plain_letter(character);
    NAMES.iter().find(|&&(known, _)| known == letter).map(|&(_, name)| name)
}

/// The name of the letter, if `word` is one or spells one out.
pub(crate) fn as_letter(word: &str) -> Option<&'static str> {
    let spelt_out = || NAMES.iter().map(|&(_, name)| name).find(|&name| name == word);
    word.parse().ok().and_then(name_of).or_else(spelt_out)
}
