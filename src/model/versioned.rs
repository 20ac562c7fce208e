//! The JSON that a family stores. It names its format, so that work which is open at an upgrade still reads.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{StoreError, StoreResult};

/// Release 0.1 wrote no number, and what it wrote is format 1.
const FIRST_FORMAT: u64 = 1;

/// A struct that is stored as a JSON object with the added field `format`.
pub trait Versioned: Serialize + DeserializeOwned {
    /// Raise it whenever older text would no longer read, and teach `upgrade` the step.
    const FORMAT: u64 = FIRST_FORMAT;

    /// Turns a document of format `from` into one of the next format.
    fn upgrade(_from: u64, document: Value) -> Value {
        document
    }

    fn to_stored(&self) -> StoreResult<String> {
        let numbered = Numbered {
            format: Self::FORMAT,
            document: self,
        };
        serde_json::to_string(&numbered).map_err(StoreError::internal)
    }

    fn from_stored(text: &str) -> StoreResult<Self> {
        // A document of today's format is read directly, which is several times quicker than through a `Value`.
        if text.starts_with(&format!(r#"{{"format":{},"#, Self::FORMAT)) {
            return serde_json::from_str(text).map_err(StoreError::damaged);
        }
        let mut document: Value = serde_json::from_str(text).map_err(StoreError::damaged)?;
        let format = document.get("format").and_then(Value::as_u64).unwrap_or(FIRST_FORMAT);
        if format > Self::FORMAT {
            return Err(StoreError::damaged(format!(
                "it has format {format}, which a newer release wrote"
            )));
        }
        for from in format..Self::FORMAT {
            document = Self::upgrade(from, document);
        }
        serde_json::from_value(document).map_err(StoreError::damaged)
    }
}

#[derive(Serialize)]
struct Numbered<'a, T> {
    format: u64,
    #[serde(flatten)]
    document: &'a T,
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use serde_json::json;

    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Berth {
        metres: u64,
    }

    impl Versioned for Berth {
        const FORMAT: u64 = 2;

        fn upgrade(_: u64, document: Value) -> Value {
            json!({ "metres": document["length"] })
        }
    }

    #[test]
    fn text_without_a_format_is_upgraded_and_a_newer_format_is_refused() {
        let berth = Berth { metres: 90 };
        assert_eq!(berth.to_stored().unwrap(), r#"{"format":2,"metres":90}"#);
        assert_eq!(Berth::from_stored(r#"{"format":2,"metres":90}"#).unwrap(), berth);
        assert_eq!(Berth::from_stored(r#"{"length":90}"#).unwrap(), berth);
        let error = Berth::from_stored(r#"{"format":3,"metres":90}"#).unwrap_err();
        assert!(error.cause.contains("newer release"), "{error}");
    }
}
