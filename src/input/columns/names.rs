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
        "key" | "uuid" | "guid" | "uid" | "pk" | "identifier" | "word" | "token" | "custom_id" => {
            Some(IdName::Synonym)
        }
        "docid" | "pid" | "qid" | "rowid" => Some(IdName::Qualified),
        "index" | "idx" | "row" | "#" | "unnamed: 0" | "__index_level_0__" => Some(IdName::Index),
        _ => qualified.then_some(IdName::Qualified),
    }
}

/// The words of `textEmbedding_v2`, in lower case and without digits.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (letter, before) in name.chars().zip(" ".chars().chain(name.chars())) {
        if !letter.is_alphabetic() || (letter.is_uppercase() && before.is_lowercase()) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|letter| letter.is_alphabetic()));
    }
    spaced.split_whitespace().map(String::from).collect()
}

fn is_vector_word(word: &str) -> bool {
    let word = word.strip_suffix('s').unwrap_or(word);
    ["emb", "embed", "embedding", "vec", "vect", "vector"].iter().any(|end| word.ends_with(end))
}

/// Whether lists of this name are likely to be the vectors.
pub(crate) fn is_vector_name(name: &str) -> bool {
    let words = words(name);
    let has = |test: fn(&str) -> bool| words.iter().any(|word| test(word));
    (has(|word| word.starts_with("emb") || word.starts_with("vec") || is_vector_word(word))
        && !has(|word| word == "sparse"))
        || ["values", "features"].contains(&name.to_lowercase().as_str())
}

/// Whether a column of this name was meant as the vectors, whatever it holds: `embedding_json`
/// was, but not `embedding_model`.
pub(crate) fn claims_vectors(name: &str) -> bool {
    const FORMS: &str = "json str string text b base bytes blob bin raw list array v f fp";
    let words = words(name);
    let last = words.iter().rfind(|word| !FORMS.split(' ').any(|form| form == *word));
    let is_about = |word: &String| ["sparse", "has", "is"].contains(&word.as_str());
    last.is_some_and(|word| is_vector_word(word)) && !words.iter().any(is_about)
}

/// Names of lists of numbers that lie beside embeddings, and are none.
pub(crate) fn is_other_list_name(name: &str) -> bool {
    const WORDS: &str = "bbox bboxes box boxes rect polygon id ids indices token tokens mask label \
        labels tags shape size span spans offset offsets pages years";
    words(name).last().is_some_and(|last| WORDS.split(' ').any(|word| word == last))
}

/// Names that are an axis of some space, and no fact about the row.
pub(crate) fn is_axis_name(name: &str) -> bool {
    const WORDS: &str = "x y z w u v t a b c d r g lat lon lng latitude longitude red green blue";
    let is_axis = |word: &String| WORDS.split(' ').any(|axis| axis == word);
    words(name).last().is_none_or(is_axis)
}

/// Names of facts about a row, which are neither a dimension nor its id.
pub(crate) fn is_fact_name(name: &str) -> bool {
    const WORDS: &str = "year month day date time timestamp ts created updated duration latency \
        price cost amount total count n num number token word char page line start end offset \
        position chunk size byte status code score rating rank view like vote star version label \
        class category type target";
    let is_fact = |word: &str| WORDS.split(' ').any(|fact| fact == word);
    words(name).iter().any(|word| is_fact(word) || word.strip_suffix('s').is_some_and(is_fact))
}

/// Names such as `user_id`, which more often say whose a row is than which.
pub(crate) fn is_owner_name(name: &str) -> bool {
    const WORDS: &str = "user author owner creator customer account tenant org organization \
        parent category group team workspace";
    id_name(name) == Some(IdName::Qualified)
        && words(name).iter().any(|word| WORDS.split(' ').any(|owner| owner == word))
}

/// Whether tools number the columns of a matrix after this stem, as pandas does after none.
pub(crate) fn is_dimension_stem(stem: &str) -> bool {
    const WORDS: &str = "c col column comp component d dim dimension e f feat feature field pc \
        pca tsne umap v val value x z";
    let is_listed = |word: &String| WORDS.split(' ').any(|listed| listed == word);
    words(stem).last().is_none_or(is_listed) || is_vector_name(stem)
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
