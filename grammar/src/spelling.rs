//! The plain spelling of letters and signs that can be typed in several ways.

/// In the order of Unicode, which has two sigmas.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

const SMALL: &str = "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢᵣᵤᵥᵧ⁰¹²³⁴⁵⁶⁷⁸⁹ˣᵗⁿᵐᵘʸℎ";
const FULL: &str = "0123456789aeoxhklmnpstiruvy0123456789xtnmuyh";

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

fn push_letter(typed: char, plain: &mut String) {
    if typed.is_ascii() {
        return plain.extend(typed.is_ascii_alphanumeric().then_some(typed));
    }
    match upright(typed) {
        c @ 'α'..='ω' => plain.push_str(GREEK[c as usize - 'α' as usize]),
        c @ 'Α'..='Ω' => {
            let (first, rest) = GREEK[c as usize - 'Α' as usize].split_at(1);
            plain.extend([first.to_uppercase().as_str(), rest]);
        }
        '∂' => plain.push_str("partial"),
        '∇' => plain.push_str("nabla"),
        '√' => plain.push_str("sqrt"),
        '∫' => plain.push_str("int"),
        '∞' => plain.push_str("infty"),
        '⁻' | '⁺' => {}
        c => plain.push(SMALL.chars().zip(FULL.chars()).find(|pair| pair.0 == c).map_or(c, |pair| pair.1)),
    }
}

/// The ordinary letter behind a variant, or behind the bold and italic letters that equation editors give.
fn upright(typed: char) -> char {
    let shifted = |first: char, by: u32| char::from_u32(first as u32 + by).unwrap_or(typed);
    match typed {
        'ϵ' => 'ε',
        'ϕ' => 'φ',
        'ϑ' => 'θ',
        'ϱ' => 'ρ',
        'µ' => 'μ',
        '∆' => 'Δ',
        '𝐀'..='𝚣' => match (typed as u32 - '𝐀' as u32) % 52 {
            index @ ..26 => shifted('A', index),
            index => shifted('a', index - 26),
        },
        '𝚨'..='𝟉' => match (typed as u32 - '𝚨' as u32) % 58 {
            index @ ..25 => shifted('Α', index),
            25 => '∇',
            index @ ..51 => shifted('α', index - 26),
            index => ['∂', 'ε', 'θ', 'κ', 'φ', 'ρ', 'π'][index as usize - 51],
        },
        _ => typed,
    }
}
