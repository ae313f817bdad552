//! The functions of one argument that a tape can call.

/// A function of one argument. `min`, `max` and `if` are [`Op::Select`](crate::Op::Select).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Exp,
    Log,
    Sqrt,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    Atan,
    Erf,
    Erfc,
    /// Of constants only.
    Gamma,
    Abs,
    /// Zero at zero.
    Sign,
    /// `1/(1 + exp(-z))`. It has no spelling in the language: lowering uses it to keep inf/inf out of derivatives.
    Logistic,
    Asin,
    Acos,
    Asinh,
    Acosh,
    Atanh,
    Floor,
    /// Never on a tape, where it is `-floor(-z)`.
    Ceil,
}

impl Function {
    /// Whether it is constant between jumps, so that its derivative, zero, leaves them out.
    pub fn is_step(self) -> bool {
        matches!(self, Self::Sign | Self::Floor | Self::Ceil)
    }

    #[inline]
    pub fn apply(self, z: f64) -> f64 {
        match self {
            Self::Sin => z.sin(),
            Self::Cos => z.cos(),
            Self::Tan => z.tan(),
            Self::Exp => z.exp(),
            Self::Log => z.ln(),
            Self::Sqrt => z.sqrt(),
            Self::Sinh => z.sinh(),
            Self::Cosh => z.cosh(),
            Self::Tanh => z.tanh(),
            Self::Sech => {
                let decay = (-z.abs()).exp();
                2.0 * decay / (1.0 + decay * decay)
            }
            Self::Atan => z.atan(),
            Self::Erf => libm::erf(z),
            Self::Erfc => libm::erfc(z),
            Self::Gamma => libm::tgamma(z),
            Self::Abs => z.abs(),
            Self::Sign if z == 0.0 => 0.0,
            Self::Sign => z.signum(),
            Self::Logistic => (1.0 + (-z).exp()).recip(),
            Self::Asin => z.asin(),
            Self::Acos => z.acos(),
            Self::Asinh => libm::asinh(z),
            Self::Acosh if z < 1.0 => f64::NAN,
            Self::Acosh => libm::acosh(z),
            Self::Atanh => libm::atanh(z),
            Self::Floor => z.floor(),
            Self::Ceil => z.ceil(),
        }
    }
}
