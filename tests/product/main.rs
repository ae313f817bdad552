//! The whole product, as its users meet it. One binary holds all of these tests, since linking is slow.

mod analyses;
mod cases;
mod command_line;
mod docs;
mod files;
mod initial_data;
mod library;
mod mathematics;
mod plots;
mod series;
mod support;
