//! The real and imaginary parts of an expression whose symbols are all real.

use std::collections::BTreeMap;

use crate::expr::{Expr, Function, Kind, Orders, Symbol};
use crate::model::budget::MAX_SIZE;
use crate::model::definitions::PARAMETERS;
use crate::model::equations::jets;

/// `re`, `im`, `conj` and `arg` stand as unspecified functions, with indices from this on, until they can be resolved.
const PROJECTIONS: usize = usize::MAX - 8;

/// Higher powers go by modulus and argument, since multiplying out cancels.
const HIGHEST_PRODUCT: u64 = 16;

#[derive(Clone, Copy)]
pub(super) enum Projection {
    Real,
    Imaginary,
    Conjugate,
    Argument,
}

impl Projection {
    const ALL: [Self; 4] = [Self::Real, Self::Imaginary, Self::Conjugate, Self::Argument];

    pub fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "re" | "real" => Self::Real,
            "im" | "imag" => Self::Imaginary,
            "conj" | "conjugate" => Self::Conjugate,
            "arg" | "angle" => Self::Argument,
            _ => return None,
        })
    }

    pub fn of(self, argument: Expr) -> Expr {
        Expr::unspecified(PROJECTIONS + self as usize, 0, argument)
    }

    fn at(node: &Expr) -> Option<Self> {
        let Kind::Unspecified { function, .. } = node.kind() else { return None };
        Self::ALL.get(function.checked_sub(PROJECTIONS)?).copied()
    }
}

/// The imaginary unit. As a power of -1, it obeys `i*i = -1` by the rule for like factors.
pub(super) fn unit() -> Expr {
    Expr::integer(-1).sqrt()
}

/// The real `c` for which `node` is `c*i`, if it is a power of -1 with a half in its exponent.
fn multiple_of_unit(node: &Expr) -> Option<Expr> {
    let Kind::Power(base, exponent) = node.kind() else { return None };
    let has_half = base.as_integer() == Some(-1) && *exponent.terms()[0].as_number()?.denom() == 2.into();
    has_half.then(|| base.pow(&(exponent - Expr::ratio(1, 2))))
}

/// Whether `expr` has to be split before it can be evaluated.
pub(super) fn is_complex(expr: &Expr) -> bool {
    expr.any(|node| multiple_of_unit(node).is_some() || Projection::at(node).is_some())
}

/// A function's parameter may yet be given a complex value, so its parts are not known.
pub(super) fn holds_parameter(expr: &Expr) -> bool {
    jets(expr).any(|(field, _)| field >= PARAMETERS)
}

#[derive(Clone)]
pub(super) struct Parts {
    pub re: Expr,
    pub im: Expr,
}

/// The operation that is not defined for the complex value that it was given.
pub(super) type Fault = &'static str;

impl Parts {
    fn real(re: Expr) -> Self {
        Self { re, im: Expr::zero() }
    }

    pub fn of_fields(first: usize, orders: Orders) -> Self {
        Self { re: Expr::symbol(Symbol::Field(first, orders)), im: Expr::symbol(Symbol::Field(first + 1, orders)) }
    }

    pub fn joined(&self) -> Expr {
        &self.re + unit() * &self.im
    }

    pub fn both(self) -> [Expr; 2] {
        [self.re, self.im]
    }

    fn map(&self, map: impl Fn(&Expr) -> Expr) -> Self {
        Self { re: map(&self.re), im: map(&self.im) }
    }

    fn times(&self, other: &Self) -> Self {
        Self { re: &self.re * &other.re - &self.im * &other.im, im: &self.re * &other.im + &self.im * &other.re }
    }

    fn conjugate(&self) -> Self {
        Self { re: self.re.clone(), im: -&self.im }
    }

    fn squared_modulus(&self) -> Expr {
        self.re.powi(2) + self.im.powi(2)
    }

    fn reciprocal(&self) -> Self {
        self.conjugate().map(|part| part / self.squared_modulus())
    }

    /// By the half angle, which is one smooth formula off the negative real axis.
    fn argument(&self) -> Expr {
        Expr::integer(2) * Expr::call(Function::Atan, &self.im / (self.squared_modulus().sqrt() + &self.re))
    }

    fn exp(&self) -> Self {
        let size = Expr::call(Function::Exp, self.re.clone());
        Self {
            re: &size * Expr::call(Function::Cos, self.im.clone()),
            im: size * Expr::call(Function::Sin, self.im.clone()),
        }
    }

    fn log(&self) -> Self {
        match self.im.is_zero() {
            true => Self::real(Expr::call(Function::Log, self.re.clone())),
            false => {
                Self { re: Expr::call(Function::Log, self.squared_modulus()) / Expr::integer(2), im: self.argument() }
            }
        }
    }

    fn power(&self, exponent: &Self) -> Self {
        match exponent.re.as_integer().filter(|count| count.unsigned_abs() <= HIGHEST_PRODUCT) {
            _ if !exponent.im.is_zero() => self.log().times(exponent).exp(),
            _ if self.im.is_zero() => Self::real(self.re.pow(&exponent.re)),
            Some(count) if count < 0 => self.powi(-count).reciprocal(),
            Some(count) => self.powi(count),
            None => {
                let size = self.squared_modulus().pow(&(&exponent.re / Expr::integer(2)));
                Self { re: Expr::zero(), im: self.argument() * &exponent.re }.exp().map(|part| part * &size)
            }
        }
    }

    fn powi(&self, count: i64) -> Self {
        if count == 0 {
            return Self::real(Expr::one());
        }
        let half = self.powi(count / 2);
        if count % 2 == 0 { half.times(&half) } else { half.times(&half).times(self) }
    }

    fn call(&self, function: Function) -> Result<Self, Fault> {
        use Function::{Abs, Cos, Cosh, Exp, Log, Sech, Sin, Sinh, Tan, Tanh};
        let pair = |of_re, of_im| Expr::call(of_re, self.re.clone()) * Expr::call(of_im, self.im.clone());
        Ok(match function {
            _ if self.im.is_zero() => Self::real(Expr::call(function, self.re.clone())),
            Exp => self.exp(),
            Log => self.log(),
            Abs => Self::real(self.squared_modulus().sqrt()),
            Sin => Self { re: pair(Sin, Cosh), im: pair(Cos, Sinh) },
            Cos => Self { re: pair(Cos, Cosh), im: -pair(Sin, Sinh) },
            Sinh => Self { re: pair(Sinh, Cos), im: pair(Cosh, Sin) },
            Cosh => Self { re: pair(Cosh, Cos), im: pair(Sinh, Sin) },
            Tan => self.call(Sin)?.times(&self.call(Cos)?.reciprocal()),
            Tanh => self.call(Sinh)?.times(&self.call(Cosh)?.reciprocal()),
            Sech => self.call(Cosh)?.reciprocal(),
            _ => return Err("a function"),
        })
    }
}

/// Splits expressions that share nodes.
#[derive(Default)]
pub(super) struct Splitter(BTreeMap<u128, Parts>);

impl Splitter {
    pub fn split(&mut self, expr: &Expr) -> Result<Parts, Fault> {
        if let Some(known) = self.0.get(&expr.identity()) {
            return Ok(known.clone());
        }
        let parts = self.split_node(expr)?;
        // Each complex factor doubles the size. The reader's budget refuses what has passed its limit.
        if parts.re.size().max(parts.im.size()) > 4 * MAX_SIZE {
            return Err("a product that grows beyond the limit");
        }
        self.0.insert(expr.identity(), parts.clone());
        Ok(parts)
    }

    fn split_node(&mut self, expr: &Expr) -> Result<Parts, Fault> {
        if let Some(im) = multiple_of_unit(expr) {
            return Ok(Parts { re: Expr::zero(), im });
        }
        let children = expr.children().into_iter().map(|child| self.split(child)).collect::<Result<Vec<_>, _>>()?;
        if let Some(projection) = Projection::at(expr) {
            return match projection {
                _ if !matches!(expr.kind(), Kind::Unspecified { order: 0, .. }) => Err("the derivative of a function"),
                Projection::Real => Ok(Parts::real(children[0].re.clone())),
                Projection::Imaginary => Ok(Parts::real(children[0].im.clone())),
                Projection::Conjugate => Ok(children[0].conjugate()),
                Projection::Argument => Ok(Parts::real(children[0].argument())),
            };
        }
        let with = |pick: &dyn Fn(usize) -> Expr| {
            let mut indices = 0..;
            expr.map_children(|_| pick(indices.next().unwrap_or_default()))
        };
        let real = || with(&|index| children[index].re.clone());
        Ok(match expr.kind() {
            _ if children.iter().all(|child| child.im.is_zero()) => Parts::real(real()),
            Kind::Sum(_) | Kind::Flux(..) => Parts { re: real(), im: with(&|index| children[index].im.clone()) },
            Kind::Product(_) => {
                let (plain, others): (Vec<&Parts>, Vec<&Parts>) = children.iter().partition(|own| own.im.is_zero());
                let scale = Expr::product(plain.iter().map(|own| own.re.clone()));
                others.iter().fold(Parts::real(Expr::one()), |all, own| all.times(own)).map(|part| part * &scale)
            }
            Kind::Power(..) => children[0].power(&children[1]),
            Kind::Call(function, _) => children[0].call(*function)?,
            Kind::If { .. } if children[..2].iter().all(|side| side.im.is_zero()) => {
                let part = |index: usize| if index < 2 { &children[index].re } else { &children[index].im };
                Parts { re: real(), im: with(&|index| part(index).clone()) }
            }
            Kind::If { .. } | Kind::Min(..) | Kind::Max(..) => return Err("a comparison"),
            _ => return Err("a function"),
        })
    }
}
