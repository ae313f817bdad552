//! Internal to `burgers`, with no stable interface: meshes, space schemes, steppers and error estimates.
