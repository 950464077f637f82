//! What OpenAI's embeddings API, and those that copy it, answer: responses and batch output.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::columns::object_of;
use super::scan::{Item, items, member};
use crate::input::base::{Parsed, refuse, shown};

/// The rows of a response, or of a line of batch output. `None` if `object` is neither.
pub(super) fn rows(object: &str, wants_ids: bool) -> Parsed<Option<Vec<String>>> {
    // Most files are no such thing, and should not pay for a second scan.
    if !object.contains("\"custom_id\"") && !object.contains("\"data\"") {
        return Ok(None);
    }
    let Some((id, response)) = member(object, "custom_id").zip(member(object, "response")) else {
        return embeddings(object).map(|all| ordered(all, None)).transpose();
    };
    let (name, body) = (shown(id.value.trim_matches('"')), member(response.value, "body"));
    let Some(all) = body.as_ref().and_then(|body| embeddings(body.value)) else {
        let error = [body.map(|body| body.value), Some(object)].into_iter().flatten();
        let error =
            error.filter_map(|text| member(text, "error")).find(|error| error.value != "null");
        let cause = error.map(|error| member(error.value, "message").unwrap_or(error).value);
        let cause = shown(cause.unwrap_or("it gave none").trim_matches('"'));
        refuse!("the request {name} has no vector: {cause}; run it again, or remove its line");
    };
    if all.len() > 1 && wants_ids {
        refuse!(
            "the request {name} has {} embeddings, but only one custom_id; number the rows with \
             --id-column none",
            all.len()
        );
    }
    ordered(all, Some(&id)).map(Some)
}

pub(super) fn is_response(object: &str) -> bool {
    embeddings(object).is_some()
}

fn embeddings(response: &str) -> Option<Vec<&str>> {
    let all: Vec<_> = member(response, "data")?.items().map(|item| item.value).collect();
    (!all.is_empty() && all.iter().all(|item| index_of(item).is_some())).then_some(all)
}

/// The place of the input that an embedding is of, if `item` is one.
pub(super) fn index_of(item: &str) -> Option<u64> {
    let index = member(item, "index")?.value.parse().ok();
    index.filter(|_| member(item, "embedding").is_some() && member(item, "object").is_some())
}

fn ordered(mut all: Vec<&str>, id: Option<&Item>) -> Parsed<Vec<String>> {
    all.sort_by_cached_key(|item| index_of(item));
    all.into_iter().map(|item| row(item, id)).collect()
}

/// Without the index, which would repeat as an id, and with the vector as numbers.
pub(super) fn row(item: &str, id: Option<&Item>) -> Parsed<String> {
    let encoded = member(item, "embedding").filter(|embedding| embedding.value.starts_with('"'));
    let decoded = encoded.map(|embedding| numbers(embedding.value)).transpose()?;
    let kept = items(item).filter(|member| !["object", "index"].contains(&member.name()));
    let kept = kept.map(|member| match (member.name(), &decoded) {
        ("embedding", Some(numbers)) => (member.key, numbers.as_str()),
        _ => (member.key, member.value),
    });
    Ok(object_of(id.map(|id| (id.key, id.value)).into_iter().chain(kept)))
}

/// `encoding_format="base64"` is of little-endian `f32`.
fn numbers(string: &str) -> Parsed<String> {
    let bytes = STANDARD.decode(string.trim_matches('"').replace("\\/", "/")).unwrap_or_default();
    let (values @ [_, ..], []) = bytes.as_chunks() else {
        refuse!("the embedding is a string, but not of floats in base64");
    };
    let values: Vec<_> = values.iter().map(|&value| f32::from_le_bytes(value)).collect();
    if !values.iter().all(|value| value.is_finite()) {
        refuse!("the embedding holds NaN or an infinity");
    }
    Ok(format!("{values:?}"))
}
