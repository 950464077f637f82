//! The order in which people number things.

/// Orders `part-2` before `part-10`: a run of digits compares by its length, then its digits.
pub(crate) fn natural_key(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| {
        if run[0].is_ascii_digit() {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            (digits.len(), digits.to_vec())
        } else {
            (usize::MAX, run.to_vec())
        }
    })
    .collect()
}
