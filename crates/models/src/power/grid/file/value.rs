//! JSON values in which a key that comes twice is an error, and typed access to their fields.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use levelcut_formats::quote;
use rustc_hash::FxHashSet;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::power::series::Series;
use crate::power::validate::Fault;

#[derive(Debug)]
pub(in crate::power) enum Value<'a> {
    Null,
    Flag(bool),
    Number(f64),
    Text(Cow<'a, str>),
    List(Vec<Self>),
    Object(Vec<Field<'a>>),
}

#[derive(Debug)]
pub(in crate::power) struct Field<'a> {
    key: Cow<'a, str>,
    value: Value<'a>,
    is_read: Cell<bool>,
}

impl<'de> Deserialize<'de> for Value<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Self::Value, E> {
        Ok(Value::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Value::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let (mut fields, mut keys) = (Vec::new(), FxHashSet::default());
        while let Some(Value::Text(key)) = entries.next_key()? {
            if !keys.insert(key.clone()) {
                return Err(de::Error::custom(format!(
                    "the key {} comes twice",
                    quote(&key)
                )));
            }
            let (value, is_read) = (entries.next_value()?, Cell::new(false));
            if !matches!(value, Value::Null) {
                fields.push(Field {
                    key,
                    value,
                    is_read,
                });
            }
        }
        Ok(Value::Object(fields))
    }
}

impl<'a> Value<'a> {
    fn mismatch<T>(&self, wanted: &str) -> Result<T, String> {
        let found = match self {
            Self::Null => "null".to_owned(),
            Self::Flag(flag) => flag.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) => format!("the text {}", quote(text)),
            Self::List(_) => "a list".to_owned(),
            Self::Object(_) => "an object".to_owned(),
        };
        Err(format!("holds {found} where {wanted} belongs"))
    }

    pub(super) fn number(&self) -> Result<f64, String> {
        match *self {
            Self::Number(number) => Ok(number),
            _ => self.mismatch("a number"),
        }
    }

    pub(super) fn flag(&self) -> Result<bool, String> {
        match *self {
            Self::Flag(flag) => Ok(flag),
            Self::Number(number) if number == 0.0 || number == 1.0 => Ok(number == 1.0),
            _ => self.mismatch("true or false"),
        }
    }

    pub(super) fn text(&self) -> Result<String, String> {
        match self {
            Self::Text(text) => Ok(text.to_string()),
            _ => self.mismatch("a name in quotes"),
        }
    }

    pub(super) fn list<T>(
        &self,
        item: impl Fn(&Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        match self {
            Self::List(items) => items.iter().map(item).collect(),
            _ => self.mismatch("a list"),
        }
    }

    /// A list with an item for each period, or one item for all.
    pub(super) fn each<T: Clone>(
        &self,
        periods: usize,
        item: impl Fn(&Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        match self {
            Self::List(items) if items.len() == periods => self.list(item),
            Self::List(items) => Err(format!(
                "has {} values, but the horizon has {periods} periods",
                items.len()
            )),
            _ => Ok(vec![item(self)?; periods]),
        }
    }

    pub(super) fn series(&self, periods: usize) -> Result<Series, String> {
        match self {
            Self::List(_) => self.each(periods, Self::number).map(Series::from),
            _ => self.number().map(Series::from),
        }
    }
}

/// An object of a file, with the keys that lead to it.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    keys: Vec<&'a str>,
    fields: &'a [Field<'a>],
}

impl<'a> Entry<'a> {
    pub(super) fn new(keys: Vec<&'a str>, value: &'a Value<'a>) -> Result<Self, Fault<'a>> {
        let entry = Self { keys, fields: &[] };
        match value {
            Value::Object(fields) => Ok(Self { fields, ..entry }),
            _ => (value.mismatch("an object")).map_err(|cause| entry.fault(format!("it {cause}"))),
        }
    }

    pub(super) fn name(&self) -> &'a str {
        self.keys.last().unwrap_or(&"")
    }

    pub(super) fn fault(&self, cause: impl fmt::Display) -> Fault<'a> {
        let place = match self.keys[..] {
            [] => "the file".to_owned(),
            _ => Vec::from_iter(self.keys.iter().map(|key| quote(key))).join("."),
        };
        Fault {
            keys: self.keys.clone(),
            cause: format!("{place}: {cause}"),
        }
    }

    /// A fault whose cause goes on from the field's name.
    pub(super) fn fault_in(&self, key: &'a str, cause: impl fmt::Display) -> Fault<'a> {
        let mut fault = self.fault(format!("`{key}` {cause}"));
        fault.keys.extend(self.find(key).map(|_| key));
        fault
    }

    /// The field's value, which from now on does not count as ignored.
    pub(super) fn find(&self, key: &str) -> Option<&'a Value<'a>> {
        let field = self.fields.iter().find(|field| field.key == key)?;
        field.is_read.set(true);
        Some(&field.value)
    }

    pub(super) fn optional<T>(
        &self,
        key: &'a str,
        read: impl FnOnce(&Value<'a>) -> Result<T, String>,
    ) -> Result<Option<T>, Fault<'a>> {
        (self.find(key).map(read).transpose()).map_err(|cause| self.fault_in(key, cause))
    }

    pub(super) fn required<T>(
        &self,
        key: &'a str,
        read: impl FnOnce(&Value<'a>) -> Result<T, String>,
    ) -> Result<T, Fault<'a>> {
        (self.optional(key, read)?).ok_or_else(|| self.fault_in(key, "is missing"))
    }

    pub(super) fn number(&self, key: &'a str, default: f64) -> Result<f64, Fault<'a>> {
        Ok(self.optional(key, Value::number)?.unwrap_or(default))
    }

    /// A series, which is required unless it has a default.
    pub(super) fn series(
        &self,
        key: &'a str,
        periods: usize,
        default: Option<f64>,
    ) -> Result<Series, Fault<'a>> {
        let found = self.optional(key, |value| value.series(periods))?;
        (found.or(default.map(Series::from))).ok_or_else(|| self.fault_in(key, "is missing"))
    }

    /// The object under a key; an empty one if there is none.
    pub(super) fn part(&self, key: &'a str) -> Result<Self, Fault<'a>> {
        let keys = [&self.keys[..], &[key]].concat();
        match self.find(key) {
            Some(value) => Self::new(keys, value),
            None => Ok(Self { keys, fields: &[] }),
        }
    }

    /// The objects under all its keys.
    pub(super) fn parts(&self) -> Result<Vec<Self>, Fault<'a>> {
        let part = |field: &'a Field<'a>| {
            field.is_read.set(true);
            Self::new([&self.keys[..], &[&*field.key]].concat(), &field.value)
        };
        self.fields.iter().map(part).collect()
    }

    /// Visits the keys that lead to each field that nobody has asked for.
    pub(super) fn visit_ignored(&self, visit: &mut impl FnMut(Vec<&'a str>)) {
        for field in self.fields {
            let keys = || [&self.keys[..], &[&*field.key]].concat();
            match &field.value {
                _ if !field.is_read.get() => visit(keys()),
                Value::Object(fields) => Self {
                    keys: keys(),
                    fields,
                }
                .visit_ignored(visit),
                _ => {}
            }
        }
    }
}
