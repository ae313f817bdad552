//! The plain spelling of letters and signs that can be typed in several ways.

use unicode_normalization::UnicodeNormalization;

/// In the order of Unicode, which has two sigmas.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

/// Appends the letters and digits of a stem, a subscript or a superscript, without its LaTeX and punctuation.
pub(crate) fn push_plain(typed: &str, plain: &mut String) {
    let mut pieces = typed.split('\\');
    pieces.next().into_iter().flat_map(str::chars).for_each(|c| push_letter(c, plain));
    for piece in pieces {
        let prefixes = ["mathrm", "mathit", "text", "operatorname", "var"];
        let piece = prefixes
            .iter()
            .find_map(|prefix| piece.strip_prefix(prefix))
            .filter(|rest| !rest.is_empty())
            .unwrap_or(piece);
        piece.chars().for_each(|c| push_letter(c, plain));
    }
}

/// Only names are normalised, after parsing: over a whole text NFKC would turn `x²` into `x2`.
fn push_letter(typed: char, plain: &mut String) {
    match typed {
        // Unicode has no subscript y, so its subscript gamma stands in.
        'ᵧ' => plain.push('y'),
        _ if is_distinct_symbol(typed) => plain.push(typed),
        _ => typed.nfkc().for_each(|normal| push_spelled(normal, plain)),
    }
}

/// NFKC would merge these with other letters, but in mathematics `ℓ` is not `l`, and `ϖ` is not `π`.
fn is_distinct_symbol(typed: char) -> bool {
    // The letterlike `ℎ` is the italic h of equation editors.
    matches!(typed, '℀'..='⅏' | 'ϐ' | 'ϒ' | 'ϖ' | 'ϰ' | 'ϲ' | 'ϴ') && typed != 'ℎ'
}

fn push_spelled(normal: char, plain: &mut String) {
    match normal {
        'α'..='ω' => plain.push_str(GREEK[normal as usize - 'α' as usize]),
        'Α'..='Ω' => {
            let (first, rest) = GREEK[normal as usize - 'Α' as usize].split_at(1);
            plain.extend([first.to_uppercase().as_str(), rest]);
        }
        '∆' => plain.push_str("Delta"),
        '∂' => plain.push_str("partial"),
        '∇' => plain.push_str("nabla"),
        '√' => plain.push_str("sqrt"),
        '∫' => plain.push_str("int"),
        '∞' => plain.push_str("infty"),
        '−' => {}
        _ if normal.is_ascii() && !normal.is_ascii_alphanumeric() => {}
        _ => plain.push(normal),
    }
}
