//! Internal to `burgers`, with no stable interface: a description as Rust tokens.
