//! Internal to `burgers`, with no stable interface: the pde! macro.
