//! A whole vector in one field: `[1, 2]`, `[1 2]`, `{1,2}`, `1;2`, `array([1., 2.])`.

use super::number::{finite, with_mark};
use crate::format::MAX_DIMENSIONS;
use crate::input::base::{Parsed, refuse, shown};

/// What is between the brackets, if `text` has them.
pub(crate) fn unwrapped(text: &str) -> Option<&str> {
    // A list that was turned into JSON twice is a string in quotes.
    let text = text.trim_matches(['"', '\\']);
    let printed = ["array(", "np.array(", "tensor("].iter().find_map(|f| text.strip_prefix(f));
    let text = match printed {
        // What follows the list is `, dtype=float32)` or the like.
        Some(call) => &call[..=call.rfind(']')?],
        None => text,
    };
    let strip = |(open, close)| text.strip_prefix(open)?.strip_suffix(close);
    let inner = [('[', ']'), ('{', '}'), ('(', ')')].into_iter().find_map(strip)?.trim();
    // A model's output for one input has the shape (1, d).
    Some(inner.strip_prefix('[').and_then(|row| row.strip_suffix(']')).unwrap_or(inner).trim())
}

/// The items of a list without its brackets, and their decimal mark.
pub(crate) fn items(inner: &str) -> (impl Iterator<Item = &str>, char) {
    let separator = [';', '|', ','].into_iter().find(|&separator| inner.contains(separator));
    let mark = if separator != Some(',') && inner.contains(',') { ',' } else { '.' };
    let inner = separator.and_then(|last| inner.strip_suffix(last)).unwrap_or(inner);
    let separated = separator.map(|separator| inner.split(separator));
    let spaced = separator.is_none().then(|| inner.split_whitespace());
    (separated.into_iter().flatten().chain(spaced.into_iter().flatten()).map(bare), mark)
}

/// Without the quotes of `"0.5"`, or the type that NumPy prints in `np.float32(0.5)`.
fn bare(item: &str) -> &str {
    let item = item.trim();
    match item.as_bytes() {
        [b'"', .., b'"'] | [b'\'', .., b'\''] => item[1..item.len() - 1].trim(),
        [b'n', b'p', b'.', .., b')'] => {
            item[..item.len() - 1].split_once('(').map_or(item, |p| p.1)
        }
        _ => item,
    }
}

/// Appends the values of the list in `text`.
pub(crate) fn parse(text: &str, values: &mut Vec<f32>) -> Parsed<()> {
    let inner = match unwrapped(text) {
        Some(inner) => inner,
        None if text.starts_with('[') => refuse!("the list {} is not closed", shown(text)),
        None => text,
    };
    if inner.is_empty() || inner == "null" {
        refuse!("the vector is missing");
    }
    let (items, mark) = items(inner);
    for (at, item) in items.enumerate() {
        if at == MAX_DIMENSIONS {
            refuse!("the vector has more than {MAX_DIMENSIONS} dimensions");
        } else if item == "..." {
            refuse!("the vector was shortened with \"...\" when printed; save array.tolist()");
        }
        let value = finite(with_mark(item, mark), item);
        values.push(value.map_err(|fault| fault.within(format_args!("value {}", at + 1)))?);
    }
    Ok(())
}

/// Whether `[0,5, 1,5]` may be two numbers with decimal commas as well as four whole ones.
pub(crate) fn has_doubtful_commas(text: &str) -> bool {
    let tight = |pair: &[u8]| pair[0] == b',' && pair[1].is_ascii_digit();
    !text.contains(['.', ';', '|']) && text.contains(", ") && text.as_bytes().windows(2).any(tight)
}
