//! "Did you mean" for names.

use crate::Error;

/// The position of `name` among `names`, each of which is a `noun`.
pub(crate) fn index_of(name: &str, names: &[String], noun: &str) -> Result<usize, Error> {
    names
        .iter()
        .position(|other| other == name)
        .ok_or_else(|| Error::refused(format!("there is no {noun} `{name}`"), cure(name, &format!("{noun}s"), names)))
}

/// The cure for a name that is not among `known`, which are the `plural` of something.
pub(crate) fn cure<S: AsRef<str>>(typed: &str, plural: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<S> = known.into_iter().collect();
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let all = known.join(", ");
    match nearest(typed, &known) {
        _ if known.is_empty() => format!("there are no {plural}"),
        Some(name) if known.len() > 1 => format!("did you mean `{name}`? The {plural} are {all}"),
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("the {plural} are {all}"),
    }
}

pub(crate) fn nearest<'a>(typed: &str, known: &[&'a str]) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(64).collect();
    let distance = |name: &str| {
        let name = name.to_lowercase();
        let initials: String = name.split('-').filter_map(|word| word.chars().next()).collect();
        let abbreviates = (typed.len() > 2 && name.contains(&typed)) || (typed.len() > 1 && typed == initials);
        let edits = strsim::damerau_levenshtein(&typed, &name);
        if abbreviates { edits.min(1) } else { edits }
    };
    let tolerated = typed.chars().count().div_ceil(3).min(typed.chars().count().saturating_sub(1));
    known.iter().copied().min_by_key(|name| distance(name)).filter(|name| distance(name) <= tolerated)
}
