//! No text exhausts the stack, the memory or the user's patience.

use crate::{DOMAIN, attempt};

/// The first error, if any, from a thread with the stack that threads get by default.
fn outcome(equation: &str) -> Option<String> {
    let text = format!("{equation}; {DOMAIN}; periodic");
    let work = move || attempt(&text).err().map(|errors| errors[0].render(&text));
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap()
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("u_t = {}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// `a0 = first`, then `count` definitions in which `a` stands for the one before.
fn chain(first: &str, step: &str, count: usize) -> String {
    let steps =
        (1..=count).rev().map(|index| format!("a{index} = {}\n", step.replace('@', &format!("a{}", index - 1))));
    format!("{}a0 = {first}; u_t = u*a{count}", steps.collect::<String>())
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn large_but_real_problems_are_within_the_limits() {
    for equation in [
        nested("(1 + ", "u", ")", 64),
        nested("sin(", "u", ")", 64),
        nested("1 + u*(", "u", ")", 64),
        nested("if(x < 0.5, u, 1 + ", "u", ")", 64),
        nested(r"\frac{1}{1 + ", "u", "}", 40),
        chain("u", "sin(@)", 150),
        chain("1", "@ + 1", 2000),
        format!("u_t = u_xx - u*u_x + {}", joined(500, " + ", |n| format!("sin({n}*pi*x - t)/{n}"))),
        joined(64, "; ", |n| format!("u{n}_t + u{n}*u{n}_x = u{n}_xx + u{}*u{n}", n % 64 + 1)),
        joined(10, "; ", |m| format!("u{m}_t = {}", joined(10, " + ", |n| format!("{n}*(u{m}*u{n})_x")))),
        "u_t = u_xxxxxxxxxxxx + u^1000 + (tanh(u))_xxxxxx".into(),
        format!("u_t = {}u", "-".repeat(50_000)),
    ] {
        assert_eq!(outcome(&equation), None, "{:.80}", equation);
    }
}

#[test]
fn texts_beyond_a_limit_are_refused() {
    for equation in [
        format!("u_t = {}", "u + ".repeat(30_000)),
        nested("(", "u", ")", 65),
        nested("(", "u", "", 90_000),
        nested("sin ", "u", "", 390),
        nested("∂_x ", "u", "", 390),
        nested("e^", "u", "", 190),
        nested("u^", "u", "", 390),
        nested("u^", "u", "", 40_000),
        nested("u*", "u", "", 40_000),
        nested("1/(u + exp(-", "u", "))^2", 32).replace("u_t", "u_t + u_xxxxxxxxxxxxx"),
        nested("(sin(", "u", "))_x", 30),
        format!("u_t = (u){}", "_x".repeat(10_000)),
        format!("u_t = 0.{}", "3".repeat(1000)),
        format!("u_t = ({})_xxxxxxxx", joined(100, "*", |n| format!("sin({n}*u)"))),
        format!("u_t = if({}, 1, 0)", joined(1000, " and ", |n| format!("x < {n}"))),
        format!("u_t = {}", joined(6000, " + ", |n| format!("1/{}", 100_000 + n))),
        format!("u_t = {}", joined(3000, " + ", |n| format!("sin({n}*x)*(u^2)_x"))),
        format!("u_t = {}", "u".repeat(90_000)),
        format!("u_t = u; {}", joined(5000, "; ", |n| format!("f{n}(s) = s"))),
        chain("u_x", "x*@ + u*@", 15),
        "u_t = 9^9^9^9".into(),
        "u_t = 1e999999999999999999".into(),
        "u_t = 1e-350".into(),
        "u_t = u^1e9".into(),
        "u_t = diff(u, x, 999)".into(),
        chain("u", "sin(@) + cos(@)", 60),
        chain("u", "sin(@)", 3000),
        chain("2", "@^@", 20),
        chain("2", "sin(@) + cos(@)", 60),
        joined(65, "; ", |n| format!("u{n}_t = 1")),
        joined(5000, "; ", |n| format!("u{n}_t = 1")),
        format!(
            "f0(s) = s + sin(s); {}; u_t = f30(u)",
            joined(30, "; ", |n| format!("f{n}(s) = f{0}(f{0}(s))", n - 1))
        ),
    ] {
        let message = outcome(&equation).unwrap_or_default();
        assert!(message.contains("limit") && message.len() < 1000, "{equation:.80}: {message}");
    }
}
