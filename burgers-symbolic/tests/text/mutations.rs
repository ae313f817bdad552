//! Damaged texts are lowered or refused, and never panic.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use burgers_symbolic::lower;

use crate::parse;

const TEXTS: [&str; 12] = [
    "k = 2 ; u_t + u * u_x = k * u_xx ; u ( x , 0 ) = sin ( x ) ; u ( 0 , t ) = 0 ; u_x ( 1 , t ) = u ( 1 , t ) ; x in [0,1] ; t in [0,1]",
    "f ( s ) = s ^ 2 ; u_tt + f ( u ) _x = ( if ( x < 1 , 1 , 2 ) * u_x ) _x ; periodic ; x in [0,2] ; t in [0,1]",
    "∂ u / ∂ t = d / dx ( u ^ 2 ) + \\frac { ∂ u } { ∂ x } + D [ u , { x , 2 } ] ; exact u = x / ( 1 + exp ( t ) ) ; 0<x<1 ; 0<t<1",
    "h_t + ( h * u ) _x = 0 ; ( h * u ) _t + sqrt ( h ) * h_y = 0 ; periodic ; x in [0,1] ; y in [0,1] ; t in [0,1]",
    "y ' ' + | y | ^ 1.5 = e ^ t ; y ( 0 ) = 1 ; y ' ( 0 ) = y ( 0 ) ; t in [0,1]",
    "caputo ( u , 0.5 ) = ∇ ² u - sin u ; u ( x , 0 ) = x",
    "f ' ( u ) * u_x + g ^ ( 4 ) ( v ) / a",
    "u_t - u_xxt = u * u_x + u_xx ; exact u = cole_hopf ; u_t ( 0 , t ) = 1 ; u ( 1 , t ) = t ; x in [0,1] ; t in [0,1]",
    "u_t = u_xx - integral ( ( x - s ) * u ( s , t ) , s , 0 , x ) ; m_t = u ( 0.5 , t ) ; m ( 0 ) = 1 ; periodic ; x in [0,1] ; t in [0,1]",
    "g = table ( ) ; y_t = g ( t ) ; output E = sum ( y ^ k , k , 1 , 3 ) ; stop when y > 2 ; t in [0,1]",
    "i = sqrt ( - 1 ) ; i * u_t = u_xx + v * conj ( u ) ; v_xx = abs ( u ) ; periodic ; x in [0,1] ; t in [0,1]",
    "y ' ' + 2 / x * y ' = exp ( y ) ; y ' ( 0 ) = 0 ; y ( 1 ) = 0 ; guess y = x",
];

#[test]
fn damaged_texts_never_panic() {
    let vocabulary: Vec<&str> = TEXTS.iter().flat_map(|text| text.split(' ')).collect();
    let edits = prop::collection::vec((0..3, any::<Index>(), prop::sample::select(vocabulary)), 1..4);
    let config = ProptestConfig { cases: 2000, failure_persistence: None, ..ProptestConfig::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&(prop::sample::select(&TEXTS[..]), edits), |(text, edits)| {
        let mut tokens: Vec<&str> = text.split(' ').collect();
        for (edit, place, token) in edits {
            let at = place.index(tokens.len());
            match edit {
                0 => tokens.insert(at, token),
                1 => tokens[at] = token,
                _ => _ = tokens.remove(at),
            }
        }
        let text = tokens.join(" ");
        if let Err(errors) = parse(&text).inspect(|model| _ = model.echo()).and_then(|model| lower(&model)) {
            prop_assert!(!errors.is_empty(), "{text}");
            prop_assert!(
                errors.iter().filter_map(|error| error.span.clone()).all(|span| text.get(span).is_some()),
                "{text}"
            );
        }
        Ok(())
    });
    outcome.unwrap();
}
