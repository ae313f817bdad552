//! The whole product, as its users meet it. One binary holds all of these tests, since linking is slow.

mod mathematics;
mod series;
#[allow(dead_code)]
mod support;
