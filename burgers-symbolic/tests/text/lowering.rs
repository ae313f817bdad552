//! The parts of a description.

use burgers_ir::{Description, Domain, Entry, Exact, Face, Jet, Op, Point, Tape, Wall};
use burgers_symbolic::model::Role;
use burgers_symbolic::{Model, lower};

use crate::numeric::{Sample, assert_close};
use crate::{DOMAIN, WALLS, case_files, described, periodic};

fn walls(description: &Description) -> &[Wall; 2] {
    description.axes[0].walls.as_ref().unwrap()
}

/// The outputs when field `f` and all its derivatives have the value `fields[f]`.
fn outputs(description: &Description, tape: &Tape, x: f64, fields: &[f64]) -> Vec<f64> {
    let sample = Sample::of(description);
    tape.evaluate(Point { x: [x, 0.0, 0.0], t: 0.5, ..sample.point() }, |jet| {
        jet.as_field().map_or(0.0, |field| fields[field])
    })
}

fn speeds(equations: &str, fields: &[f64]) -> Vec<f64> {
    let description = periodic(equations);
    let speed = |face: &Face| {
        if let Face::Convective { speed, .. } = face {
            Some(outputs(&description, speed, 0.5, fields)[0])
        } else {
            None
        }
    };
    description.conservative.faces.iter().filter_map(speed).collect()
}

#[test]
fn an_exact_derivative_has_the_conservative_form_of_its_flux() {
    for (typed, flux) in [
        ("u*u_x", "(u^2/2)_x"),
        ("k*(1 - 2*u)*u_x", "k*(u - u^2)_x"),
        ("u*v_x + u_x*v", "(u*v)_x"),
        ("2*u*v*u_x + u^2*v_x + v_x", "(u^2*v + v)_x"),
        ("exp(2*u + 1)*u_x + cos(u)*u_x", "(exp(2*u + 1)/2 + sin(u))_x"),
        ("sqrt(u)*u_x", "(2*u^(3/2)/3)_x"),
        ("exp(u)*sqrt(1 + exp(u))*u_x", "(2*(1 + exp(u))^(3/2)/3)_x"),
        ("x*u*u_x", "x*(u^2/2)_x"),
    ] {
        let [found, wanted] =
            [typed, flux].map(|term| periodic(&format!("k = 3; u_t + {term} = k*u_xx; v_t = 0")).conservative);
        assert_eq!(found, wanted, "{typed}");
        assert!(found.faces.iter().all(|face| matches!(face, Face::Convective { .. })) && !found.faces.is_empty());
    }
}

#[test]
fn forms_that_coincide_compare_equal() {
    let heat = periodic("nu = 1; u_t = nu*(u_xx + u^2) + sin(x)");
    assert!(heat.written == heat.expanded && heat.written == heat.conservative && heat.written.rate == heat.pointwise);
    let flux = periodic("u_t = (u^2)_xx");
    assert!(flux.written != flux.expanded && flux.written == flux.conservative);
}

#[test]
fn speeds_bound_the_eigenvalues() {
    assert_eq!(speeds("u_t + u*u_x = 0", &[-3.0]), [3.0]);
    assert_eq!(speeds("u_t + u*u_x = 0; v_t + (2*u*v)_x = 0", &[-3.0, 100.0]), [6.0, 6.0]);
    // Shallow water has the speeds u ± sqrt(g*h).
    assert_eq!(speeds("h_t + (h*u)_x = 0; u_t + u*u_x + 9*h_x = 0", &[4.0, -1.0]), [7.0, 7.0]);
    // The Euler equations for air in SI units: u = 100 and c = sqrt(1.4e5/1.2) = 341.6.
    let euler = "p = 0.4*(E - m^2/(2*r)); r_t + m_x = 0; m_t + (m^2/r + p)_x = 0; E_t + ((E + p)*m/r)_x = 0";
    let bounds = speeds(euler, &[1.2, 120.0, 256_000.0]);
    assert!(bounds.len() == 3 && bounds.iter().all(|bound| (441.6..500.0).contains(bound)), "{bounds:?}");
}

#[test]
fn convection_that_is_no_flux_is_upwinded() {
    let gaps = |equations: &str, fields: &[f64]| {
        let description = periodic(equations);
        let form = &description.conservative;
        let is_gap = |entry: &Entry| matches!(entry.jet.source, burgers_ir::Source::Face(face) if matches!(form.faces[face], Face::SlopeGap { .. }));
        let partials = form.rate.entries.iter().zip(outputs(&description, &form.rate.partials, 0.5, fields));
        partials.filter(|(entry, _)| is_gap(entry)).map(|(entry, speed)| (entry.output, speed)).collect::<Vec<_>>()
    };
    assert_eq!(gaps("u_t + v*u_x = 0; v_t = 0", &[1.0, -2.0]), [(0, 2.0)]);
    assert_eq!(gaps("u_t + (x - 1)*u_x = 0", &[1.0]), [(0, 0.5)]);
    assert_eq!(gaps("u_t + v_x = 0; v_t + (1 + x)^2*u_x = 0", &[1.0, 1.0]), [(0, 1.5), (1, 1.5)]);
}

#[test]
fn a_multiplier_that_changes_sign_never_makes_a_face_run_backwards() {
    let description = periodic("u_t + (x - 0.5)*u*u_x = 0");
    for x in [0.0, 1.0] {
        let multipliers = outputs(&description, &description.conservative.rate.partials, x, &[1.0]);
        assert!(multipliers.iter().all(|value| *value <= 0.0) && multipliers.iter().sum::<f64>() == -0.5);
    }
}

#[test]
fn a_jump_is_never_lost_to_the_chain_rule() {
    for jump in ["if(x < 0.4, 1, 0.1)", "2 + sign(x - 0.4)", "if(u < x, 1, 2)"] {
        let layers = periodic(&format!("k = {jump}; u_t = (k*u_x)_x"));
        for form in [&layers.written, &layers.expanded, &layers.conservative] {
            assert!(matches!(form.faces[..], [Face::Diffusive { axis: 0, .. }]), "{jump}");
        }
        assert_eq!(periodic(&format!("k = {jump}; u_t = (k*u)_x")).expanded.fluxes.values.outputs.len(), 1);
    }
    assert_eq!(periodic("u_t = (max(u, 0))_xx").expanded.fluxes.values.outputs.len(), 1);
    assert!(periodic("u_t = (if(t < 0.5, 1, 2)*u_x)_x").written.faces.is_empty());
}

#[test]
fn powers_are_products_and_keep_their_brackets() {
    let description = periodic("m = 3; u_t = (u - 0.1)^5*u^m/(1 + u)^2 + (u^2.5)_xx");
    let ops = &description.pointwise.values.ops;
    assert!(!ops.iter().any(|op| matches!(op, Op::Pow(..))));
    assert_eq!(ops.iter().filter(|op| matches!(op, Op::Div(..))).count(), 1);
    assert_eq!(outputs(&description, &description.pointwise.values, 0.0, &[0.0]), [0.0]);
    let factored = periodic("u_t = (u - 0.1)^5");
    assert_eq!(outputs(&factored, &factored.pointwise.values, 0.0, &[0.1]), [0.0]);
}

#[test]
fn time_derivatives_make_velocities_and_mass() {
    let divided = periodic("rho = 4; 2*rho*u_t = u_xx");
    assert_eq!((outputs(&divided, &divided.pointwise.values, 0.0, &[1.0]), divided.mass), (vec![0.125], None));

    let wave = periodic("u_tt - 3*u_xxtt = u_xx + 2*u_xxt; exact u = sin(x - 4*t)");
    assert_eq!((wave.fields[1].name.as_str(), wave.fields[1].velocity_of), ("u_t", Some(0)));
    assert_eq!(outputs(&wave, &wave.pointwise.values, 0.0, &[1.0, 10.0]), [10.0, 21.0]);
    assert_eq!(outputs(&wave, wave.fields[1].initial.as_ref().unwrap(), 2.0, &[]), [-4.0]);
    let mass = wave.mass.unwrap();
    let entries =
        [(0, 0), (1, 0), (1, 2)].map(|(field, order)| Entry { output: field, jet: Jet::field(field, [order, 0, 0]) });
    assert_eq!((mass.entries, mass.coefficients.constants(&[])), (entries.to_vec(), vec![1.0, 1.0, -3.0]));

    let coupled = periodic("u_t + 2*v_t = u_xx; u_t = v");
    assert_eq!(outputs(&coupled, &coupled.pointwise.values, 0.0, &[1.0, 10.0]), [10.0, 1.0]);
    assert_eq!(coupled.mass.unwrap().coefficients.constants(&[]), [1.0, 1.0, 2.0]);
}

#[test]
fn walls_hold_no_time_derivatives() {
    let heat = described(&format!("u_t = 3*u_xx + x; {DOMAIN}; 2*u(0, t) = t; u_t(1, t) = -u_x(1, t)"));
    let [left, right] = walls(&heat).each_ref().map(|wall| &wall.conditions[0]);
    assert_eq!(outputs(&heat, &left.fixed.as_ref().unwrap().value, 9.0, &[]), [0.25]);
    assert_eq!((outputs(&heat, &right.residual.values, 9.0, &[10.0]), &right.fixed), (vec![41.0], &None));

    let string = described(&format!("u_tt = u_xx; {DOMAIN}; u(0, t) = t^2; u_t(1, t) = -u_x(1, t)"));
    let [left, right] = walls(&string).each_ref().map(|wall| &wall.conditions[0]);
    let velocity = left.on_velocity.as_ref().unwrap().fixed.as_ref().unwrap();
    assert_eq!(
        (velocity.field, outputs(&string, &velocity.value, 0.0, &[]), &right.on_velocity),
        (1, vec![1.0], &None)
    );
}

#[test]
fn exact_supplies_walls_lowest_derivative_first() {
    let description = described(&format!("u_t = u_xxx; v_t = v_xx; {DOMAIN}; exact u = x^3; exact v = 2*u"));
    let supplied = walls(&description)[1].from_exact.iter().map(|condition| {
        let jet = condition.residual.entries[0].jet;
        (jet.order[0], jet.as_field().unwrap(), -outputs(&description, &condition.residual.values, 9.0, &[0.0, 0.0])[0])
    });
    assert_eq!(supplied.collect::<Vec<_>>(), [(0, 0, 1.0), (0, 1, 2.0), (1, 0, 3.0), (1, 1, 6.0), (2, 0, 6.0)]);
}

#[test]
fn claims_hold_for_solutions_only() {
    let mismatch = |description: &Description| {
        let sample = Sample::of(description);
        let fails = |terms: Vec<f64>| {
            terms.iter().sum::<f64>().abs() > 1e-10 * terms.iter().map(|term| term.abs()).sum::<f64>()
        };
        description
            .exact_claims
            .iter()
            .filter(|claim| fails(sample.on_waves(&claim.terms, sample.x)))
            .map(|claim| claim.what.clone())
            .collect::<Vec<_>>()
    };
    let wrong = described(&format!("u_t = u_xx; {DOMAIN}; {WALLS}; u(x, 0) = x^2; exact u = x^2*exp(t)"));
    assert_eq!(mismatch(&wrong), ["the equation for u", "the condition at x = 1"]);
    // One of the cases is a published formula that solves nothing.
    assert_eq!(case_files().iter().filter(|text| !mismatch(&described(text)).is_empty()).count(), 1);
}

#[test]
fn cole_hopf_gets_the_coefficients() {
    let Some(Exact::ColeHopf { coefficients, .. }) =
        &periodic("2*u_t + (3*u^2)_x = u_xx; exact u = cole_hopf").fields[0].exact
    else {
        panic!()
    };
    assert_eq!(coefficients.constants(&[]), [3.0, 0.5]);
}

#[test]
fn guards_point_at_their_terms_and_respect_branches() {
    let description = periodic("u_t = sqrt(u - 1) + if(u > 0, log(u), 0) + x/(2 + u)");
    let guard = |needs| description.guards.iter().find(|guard| guard.needs == needs).unwrap();
    for (needs, typed, value) in [
        (Domain::NonNegative, "sqrt(u - 1)", -4.0),
        (Domain::Positive, "log(u)", 1.0),
        (Domain::NonZero, "x/(2 + u)", -1.0),
    ] {
        assert_eq!(&description.source[guard(needs).span.clone()], typed);
        assert_eq!(outputs(&description, &guard(needs).argument, 0.0, &[-3.0]), [value]);
    }
}

#[test]
fn a_wall_that_only_happens_to_be_at_the_end_is_an_assumption() {
    let text =
        |position: &str| format!("L = 1; u_t = u_xx; x in [0, L]; t in [0, 1]; u(0, t) = 0; u({position}, t) = 0");
    assert!(described(&text("L")).assumptions.is_empty());
    assert_eq!(described(&text("1")).assumptions[0].terms.constants(&[3.0]), [1.0, -3.0]);
}

#[test]
fn constants_have_roles_and_follow_what_is_set() {
    let text = format!("nu = m/Re; m = 2; Re = 100; u_t = nu*(u^m)_xx; {DOMAIN}; periodic");
    let with = |name: &str, value: &str| Model::parse(&text, &[(name.into(), value.into())]).unwrap();
    let listed =
        |model: &Model| model.constants().iter().map(|constant| (constant.role, constant.value)).collect::<Vec<_>>();
    let model = with("Re", "2^3");
    assert_eq!(listed(&model), [(Role::Shaping, 2.0), (Role::Independent, 8.0), (Role::Derived, 0.25)]);
    assert_close(burgers_symbolic::constant_tape(&model, 2).constants(&[5.0])[0], 0.4, 1e-16, "nu");
    assert_eq!(
        lower(&model).unwrap().parameters.iter().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>(),
        ["Re"]
    );
    assert_eq!(listed(&with("ν", "0.5"))[2], (Role::Independent, 0.5));
}
