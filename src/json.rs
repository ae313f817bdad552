//! The keys that every JSON result starts with.

use serde_json::{Map, Value, json};

use crate::{Error, ErrorKind, Warning};

/// How a command ended. The values are the exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Ok = 0,
    Mismatch = 1,
    Refused = 2,
    Failed = 3,
}

impl Status {
    pub(crate) fn of(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Refused => Self::Refused,
            ErrorKind::Failed => Self::Failed,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Mismatch => "mismatch",
            Self::Refused => "refused",
            Self::Failed => "failed",
        }
    }
}

/// `status`, `message` and `warnings`, then the keys of the object `body`.
pub(crate) fn envelope(status: Status, message: &str, warnings: &[Warning], body: Value) -> Value {
    let warnings: Vec<Value> = warnings.iter().map(Warning::json).collect();
    merge(json!({ "status": status.name(), "message": message, "warnings": warnings }), body)
}

/// The envelope of a result that is complete unless it has a `failure`.
pub(crate) fn outcome(failure: Option<&str>, warnings: &[Warning], body: Value) -> Value {
    envelope(if failure.is_some() { Status::Failed } else { Status::Ok }, failure.unwrap_or_default(), warnings, body)
}

/// The keys of two objects.
pub(crate) fn merge(first: Value, second: Value) -> Value {
    let keys = |value| if let Value::Object(keys) = value { keys } else { Map::new() };
    Value::Object(keys(first).into_iter().chain(keys(second)).collect())
}

/// An object of named values, in their order.
pub(crate) fn object<T: Clone + Into<Value>>(pairs: &[(String, T)]) -> Value {
    Value::Object(pairs.iter().map(|(name, value)| (name.clone(), value.clone().into())).collect())
}
