//! What is declared of a key, and how its value is looked up.

use std::any::Any;

use mizzle_core::Result;
use toml_edit::Value;

use super::setting::{Setting, parse_value};

/// What a key does to the results. The rules for going on and for pooling follow from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Runs that are pooled have the same value of it.
    Physics,
    /// The same, for a key that the first release's pooling did not need. Its runs had this value.
    PhysicsFrom(&'static str),
    /// Physics that pooling compares by what follows from it, in `fingerprint.rs`, since other keys can say the same.
    Described,
    /// Runs that are pooled may differ in it, but one run keeps it.
    Sampling,
    /// A run may go on with another value.
    Free,
}

pub struct Key<T> {
    pub name: &'static str,
    /// As after `--set`. Empty if there is none, or if it is worked out.
    pub default: &'static str,
    pub role: Role,
    pub read: fn(&Setting) -> Result<T>,
}

/// A key, whatever the type of its value.
pub trait AnyKey: Sync {
    fn name(&self) -> &'static str;
    fn role(&self) -> Role;
    /// A sound value in one spelling: as words, or as a number in SI.
    fn meaning(&self, setting: &Setting) -> (String, Option<f64>);
}

impl<T: Any> AnyKey for Key<T> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn role(&self) -> Role {
        self.role
    }

    fn meaning(&self, setting: &Setting) -> (String, Option<f64>) {
        match (self.read)(setting).ok().and_then(|value| (&value as &dyn Any).downcast_ref().copied()) {
            None => (setting.words(), None),
            number => (String::new(), number),
        }
    }
}

/// Somewhere that keys are looked up. Whatever it gives is noted for the stored case.
pub trait Lookup {
    /// The setting that the user gave.
    fn find(&self, name: &str) -> Option<Setting>;

    /// Takes a value that the user left to the program.
    fn assume(&self, name: &str, value: Value) -> Setting;

    fn get<T>(&self, key: &Key<T>) -> Option<Setting> {
        self.find(key.name)
    }

    /// With a default that has been worked out.
    fn or<T>(&self, key: &Key<T>, default: impl Into<Value>) -> Setting {
        self.find(key.name).unwrap_or_else(|| self.assume(key.name, default.into()))
    }

    /// With the key's own default.
    fn setting<T>(&self, key: &Key<T>) -> Setting {
        self.or(key, parse_value(key.default))
    }

    fn value<T>(&self, key: &Key<T>) -> Result<T> {
        (key.read)(&self.setting(key))
    }

    /// Of a key without a default.
    fn optional<T>(&self, key: &Key<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(key.read).transpose()
    }
}
