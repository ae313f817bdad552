//! The whole product, as its users meet it. One binary holds all of these tests, since linking is slow.

mod analyses;
mod cases;
mod chebyshev;
mod command_line;
mod comparisons;
mod docs;
mod elements;
mod emit;
mod ensemble;
mod files;
mod gallery;
mod initial_data;
mod lanes;
mod library;
mod macros;
mod mathematics;
mod plots;
mod probes;
mod release;
mod repeating;
mod series;
mod series_arithmetic;
mod support;
mod tables;
mod whole_steps;
