//! Internal to `burgers`, with no stable interface: the grammar of the problem language.
