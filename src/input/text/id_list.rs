//! A list of ids as text: a line each, a column of a table, or JSON.

use std::collections::HashSet;

use super::lines::{Line, Lines};
use super::table::{Dialect, Record};
use crate::Id;
use crate::input::base::{Format, Options, Parsed, Stream, refuse, shown};
use crate::input::columns::{IdName, id_name};
use crate::input::spelling::{invalid_json, is_digits};

/// A float holds every whole number below this.
const MAX_EXACT: f64 = (1_u64 << 53) as f64;

/// The ids as they are spelt, and whether the file marks them as strings.
pub(crate) fn read_id_list(stream: Stream) -> Parsed<(Vec<Id>, bool)> {
    let format = stream.format;
    let mut lines = Lines::new(stream, &Options::default())?;
    lines.in_pieces = format == Some(Format::JsonLines);
    lines.read_sample()?;
    let starts = |with: &[char]| {
        lines.sample().first().is_some_and(|line| line.text.trim_start().starts_with(with))
    };
    if lines.in_pieces && starts(&['[', '{', '"']) {
        return from_json(lines);
    }
    let dialect = dialect(lines.sample(), format).map(|delimiter| Dialect {
        delimiter,
        quote: Some('"'),
        escapes: false,
        longest: lines.longest,
    });
    let (mut rows, mut gap) = (Vec::new(), None);
    while let Some(line) = lines.next()? {
        let number = line.number;
        let (fields, undecodable): (Vec<String>, _) = match dialect {
            Some(dialect) => {
                let record = Record::read(line, dialect, || lines.next())?;
                let fields = (0..record.width()).map(|at| record.content(at).to_owned());
                (fields.collect(), record.undecodable)
            }
            None => {
                let id = Some(line.text.trim()).filter(|id| !id.is_empty());
                (id.map(String::from).into_iter().collect(), line.undecodable)
            }
        };
        if undecodable {
            refuse!("line {number} is not UTF-8 or UTF-16; save the file as UTF-8");
        } else if fields.is_empty() {
            gap = gap.or((!rows.is_empty()).then_some(number));
        } else if let Some(blank) = gap {
            // Skipping it might pair every later id with the wrong row.
            refuse!("line {blank} is blank, but ids follow it; remove it or fill it in");
        } else {
            rows.push(fields.into_boxed_slice());
        }
    }
    let is_table = matches!(format, Some(Format::Csv | Format::Tsv));
    let mut ids = column(rows, is_table)?;
    restore_whole_numbers(&mut ids)?;
    Ok((ids.into_iter().map(Id::Text).collect(), false))
}

/// The delimiter, if the lines are rows of a table and not just ids, which may hold anything.
fn dialect(sample: &[Line], format: Option<Format>) -> Option<char> {
    let filled = || sample.iter().map(|line| line.text.trim()).filter(|text| !text.is_empty());
    let in_all = |delimiter: &char| filled().all(|text| text.contains(*delimiter));
    let is_header = |delimiter: &char| {
        filled()
            .next()
            .is_some_and(|first| first.split(*delimiter).any(|n| id_name(n) == Some(IdName::Plain)))
    };
    let is_quoted = |text: &str| text.len() > 1 && text.starts_with('"') && text.ends_with('"');
    match format {
        Some(Format::Csv) => ['\t', ',', ';'].into_iter().find(in_all).or(Some(',')),
        Some(Format::Tsv) => Some('\t'),
        _ if in_all(&'\t') => Some('\t'),
        _ => [',', ';']
            .into_iter()
            .filter(in_all)
            .find(is_header)
            .or(filled().all(is_quoted).then_some(',')),
    }
}

/// The column of ids, without its header.
fn column(mut rows: Vec<Box<[String]>>, is_table: bool) -> Parsed<Vec<String>> {
    let Some((first, rest)) = rows.split_first() else { return Ok(Vec::new()) };
    if let Some(at) = rows.iter().position(|row| row.len() != first.len()) {
        let (found, width) = (rows[at].len(), first.len());
        refuse!(
            "row {at} (counted from 0) has {found} column(s), not {width}; quote ids that hold the delimiter"
        );
    }
    // pandas writes its row numbers first, under no name.
    let counts =
        |rows: &[Box<[String]>]| rows.iter().zip(0_u64..).all(|(row, n)| row[0] == n.to_string());
    let rank = |at: usize| {
        id_name(first[at].trim_start_matches("# ")).filter(|&rank| rank < IdName::Index)
    };
    let best = (0..first.len()).filter_map(rank).min();
    let named: Vec<_> = (0..first.len()).filter(|&at| best.is_some() && rank(at) == best).collect();
    let all_numbers =
        |at: usize| !rest.is_empty() && rest.iter().all(|row| row[at].parse::<f64>().is_ok());
    let (at, has_header) = match (first.len(), &named[..]) {
        // In a list of words, `id` may be one. `doc_id` may be like the ids below it.
        (1, [_]) if is_table => (0, rest.first().is_none_or(|row| id_name(&row[0]).is_none())),
        (1, [_]) => (0, all_numbers(0) || first[0].starts_with("# ")),
        // What pandas calls a column without a name.
        (1, _) if is_table && first[0] == "0" => {
            let repeats = rest.iter().any(|row| row[0] == "0")
                && rest.iter().map(|row| &row[0]).collect::<HashSet<_>>().len() == rest.len();
            (0, repeats || (!rest.is_empty() && rest.iter().all(|row| !is_digits(&row[0]))))
        }
        (1, _) => (0, false),
        (_, &[at]) => (at, true),
        (2, []) if first[0].is_empty() && counts(rest) => (1, true),
        (2, []) if counts(&rows) && !all_numbers(1) => (1, false),
        (width, _) => {
            refuse!("has {width} columns; keep only that of the ids, or name it `id` in a header")
        }
    };
    Ok(rows.drain(usize::from(has_header)..).map(|mut row| std::mem::take(&mut row[at])).collect())
}

/// `numpy.savetxt` writes 1007 as `1.007000000000000000e+03`, and a column with a gap as `1007.0`.
fn restore_whole_numbers(ids: &mut [String]) -> Parsed<()> {
    let value = |id: &String| {
        let is_spelt = id.contains('.') && id.starts_with(|digit: char| digit.is_ascii_digit());
        id.parse::<f64>().ok().filter(|value| is_spelt && value.fract() == 0.0)
    };
    let Some(values) = ids.iter().map(value).collect::<Option<Vec<_>>>() else { return Ok(()) };
    for (id, value) in ids.iter_mut().zip(values) {
        if value >= MAX_EXACT {
            refuse!(
                "{} is a float, which has lost the last digits of the id; save integers",
                shown(id)
            );
        }
        *id = value.to_string();
    }
    Ok(())
}

/// An array of ids, or one on each line.
fn from_json(mut lines: Lines) -> Parsed<(Vec<Id>, bool)> {
    let mut text = String::new();
    while let Some(line) = lines.next()? {
        if line.undecodable {
            refuse!("line {} is not UTF-8 or UTF-16; save the file as UTF-8", line.number);
        }
        text.extend([&*line.text, line.ending]);
    }
    let (mut ids, mut has_strings) = (Vec::new(), false);
    for value in serde_json::Deserializer::from_str(&text).into_iter() {
        let values = match value.map_err(invalid_json)? {
            serde_json::Value::Array(values) => values,
            value => vec![value],
        };
        for value in values {
            has_strings |= value.is_string();
            ids.push(match value {
                serde_json::Value::String(text) => Id::Text(text),
                number if number.is_u64() || number.is_i64() => Id::Text(number.to_string()),
                _ => {
                    refuse!("row {} (counted from 0) is neither a string nor an integer", ids.len())
                }
            });
        }
    }
    Ok((ids, has_strings))
}
