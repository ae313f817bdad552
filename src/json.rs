//! JSON objects, and the keys that every result starts with.

use std::fmt::{self, Write};

use serde_json::{Value, json};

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

/// The members of an object, already written out: as a tree, a long table would take ten times the memory.
#[derive(Default)]
pub(crate) struct Object(String);

impl Object {
    /// These members, then those of `other`.
    pub(crate) fn and(mut self, other: impl Into<Self>) -> Self {
        self.0 += &other.into().0;
        self
    }

    /// Adds a list whose items print as JSON.
    pub(crate) fn list(mut self, key: &str, items: impl IntoIterator<Item: fmt::Display>) -> Self {
        let _ = write!(self.0, ",\"{key}\":[");
        for (index, item) in items.into_iter().enumerate() {
            let _ = write!(self.0, "{}{item}", if index == 0 { "" } else { "," });
        }
        self.0.push(']');
        self
    }
}

impl From<Value> for Object {
    fn from(value: Value) -> Self {
        let members = value.as_object().into_iter().flatten();
        Self(members.map(|(key, value)| format!(",{}:{value}", json!(key))).collect())
    }
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}}", self.0.strip_prefix(',').unwrap_or_default())
    }
}

/// `status`, `message` and `warnings`, then the members of `body`.
pub(crate) fn envelope(status: Status, message: &str, warnings: &[Warning], body: impl Into<Object>) -> Object {
    let start = Object::from(json!({ "status": status.name(), "message": message }));
    start.list("warnings", warnings.iter().map(Warning::json)).and(body)
}

/// The envelope of a result that is complete unless it has a `failure`.
pub(crate) fn outcome(failure: Option<&str>, warnings: &[Warning], body: impl Into<Object>) -> Object {
    envelope(if failure.is_some() { Status::Failed } else { Status::Ok }, failure.unwrap_or_default(), warnings, body)
}

/// An object of named values, in their order.
pub(crate) fn object<T: Clone + Into<Value>>(pairs: &[(String, T)]) -> Value {
    Value::Object(pairs.iter().map(|(name, value)| (name.clone(), value.clone().into())).collect())
}
