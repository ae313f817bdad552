//! Internal to `burgers`, with no stable interface: exact algebra, the checked model and its lowering.

pub mod expr;
