//! What users attach to their vectors.

/// Data stored beside a vector. All payloads of one index are of one kind.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Payload {
    /// Any bytes.
    Bytes(Vec<u8>),
    /// UTF-8 text.
    Text(String),
}

impl Payload {
    /// The bytes, or the text as UTF-8.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Text(text) => text.as_bytes(),
        }
    }

    /// The text, unless this payload is bytes.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Bytes(_) => None,
            Self::Text(text) => Some(text),
        }
    }
}

impl From<Vec<u8>> for Payload {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes)
    }
}

impl From<&[u8]> for Payload {
    fn from(bytes: &[u8]) -> Self {
        Self::Bytes(bytes.to_owned())
    }
}

impl From<String> for Payload {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Payload {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}
