//! What a column's name says about it.

/// How surely a name means "the id of this row"; the surest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum IdName {
    /// `id`.
    Plain,
    /// `key`, `uuid`, `word`.
    Synonym,
    /// `doc_id`, which may as well name the row's parent.
    Qualified,
    /// The row labels of a data frame.
    Index,
}

pub(crate) fn id_name(name: &str) -> Option<IdName> {
    let lower = name.to_lowercase();
    let qualified = ["_id", " id", "-id", ".id"].iter().any(|end| lower.ends_with(end))
        || name.ends_with("Id")
        || (name.ends_with("ID") && name.contains(char::is_lowercase))
        || lower.starts_with("id_");
    match lower.as_str() {
        "id" | "_id" | "ids" => Some(IdName::Plain),
        "key" | "uuid" | "guid" | "uid" | "pk" | "identifier" | "word" | "token" => {
            Some(IdName::Synonym)
        }
        "docid" | "pid" | "qid" | "rowid" => Some(IdName::Qualified),
        "index" | "idx" | "row" | "#" | "unnamed: 0" | "__index_level_0__" => Some(IdName::Index),
        _ => qualified.then_some(IdName::Qualified),
    }
}

pub(crate) fn is_vector_name(name: &str) -> bool {
    let lower = name.to_lowercase();
    ["emb", "vec"].iter().any(|stem| lower.contains(stem)) && !lower.contains("sparse")
        || ["values", "features"].contains(&lower.as_str())
}

/// Names of what was embedded, which makes a poor id: it is long, and it may repeat.
pub(crate) fn is_prose_name(name: &str) -> bool {
    const STEMS: [&str; 12] = [
        "text", "content", "sentence", "body", "document", "chunk", "passage", "descr", "query",
        "question", "caption", "prompt",
    ];
    let lower = name.to_lowercase();
    STEMS.iter().any(|stem| lower.contains(stem))
}

/// `dim_` for `dim_12`. Columns that share a stem are the dimensions of one vector.
pub(crate) fn numbered_stem(name: &str) -> Option<String> {
    let name = name.trim_end_matches([']', ')']);
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    (stem.len() < name.len()).then(|| stem.to_lowercase())
}
