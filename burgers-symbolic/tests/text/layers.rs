//! The model says what a text means, and knows nothing of what is later made from it.

use crate::repository;

#[test]
fn the_model_imports_only_expressions() {
    let files = std::fs::read_dir(repository().join("burgers-symbolic/src/model")).unwrap();
    let mut imports = 0;
    for path in files.map(|entry| entry.unwrap().path()) {
        let code = std::fs::read_to_string(&path).unwrap();
        let to_root = if path.ends_with("mod.rs") { "super::" } else { "super::super::" };
        for rest in code.replace(to_root, "crate::").split("crate::").skip(1) {
            assert!(rest.starts_with("expr::"), "{} imports {}", path.display(), rest.lines().next().unwrap());
            imports += 1;
        }
    }
    assert!(imports > 10);
}
