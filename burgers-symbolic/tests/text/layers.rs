//! The model says what a text means, and knows nothing of what is later made from it.

use crate::repository;

#[test]
fn the_model_imports_only_expressions() {
    let (root, mut imports) = (repository().join("burgers-symbolic/src"), 0);
    let mut pending = vec![root.join("model")];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let depth = path.strip_prefix(&root).unwrap().components().count() - usize::from(path.ends_with("mod.rs"));
        let code = std::fs::read_to_string(&path).unwrap().replace(&"super::".repeat(depth), "crate::");
        for rest in code.split("crate::").skip(1) {
            let is_allowed = ["expr::", "model::"].iter().any(|module| rest.starts_with(module));
            assert!(is_allowed, "{} imports {}", path.display(), rest.lines().next().unwrap());
            imports += 1;
        }
    }
    assert!(imports > 10);
}
