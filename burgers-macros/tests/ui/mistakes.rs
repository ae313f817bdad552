use burgers_macros::pde;

pde!(Syntax, "u_t = u_xx - u*; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = sin(2*pi*x)");

pde!(Unknown, "visc = 0.1; u_t = vics*u_xx; x in [0, 1]; periodic x; t in [0, 1]; u(x, 0) = sin(2*pi*x)");

pde!(NoRange, "u_t = u_xx; x in [0, 1]; periodic x; u(x, 0) = sin(2*pi*x)");

pde!(Huge, "u_t = 9^9^9^9*u; t in [0, 1]; u(0) = 1");

pde!(Missing, file = "nowhere.pde");

pde!("u_t = -u");

pde!(Method, "u_t = -u; t in [0, 1]; u(0) = 1", method = "fd4 adomian");

fn main() {}
