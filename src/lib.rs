//! Type a Burgers-type equation; get a fast solution with an error bar.
