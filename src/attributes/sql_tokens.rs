//! The words of the text form. Each parser takes the spaces after its word, so that an error points
//! at the start of the next.

use winnow::ascii::{Caseless, digit0, digit1};
use winnow::combinator::{alt, cut_err, fail, not, opt, repeat, terminated};
use winnow::error::{ContextError, ErrMode, StrContext};
use winnow::token::{one_of, take_till, take_while};
use winnow::{ModalResult, Parser};

use super::{Timestamp, Value};

pub(super) type Parsed<T> = ModalResult<T>;
type Failure = ErrMode<ContextError>;

/// Words that are a name only in quotes.
const RESERVED: [&str; 10] =
    ["AND", "OR", "NOT", "IN", "IS", "LIKE", "BETWEEN", "NULL", "TRUE", "FALSE"];

/// Ends the parse here.
pub(super) fn refuse<T>(text: &mut &str, problem: &'static str) -> Parsed<T> {
    cut_err(fail.context(StrContext::Label(problem))).parse_next(text)
}

/// Ends the parse with `problem` unless `parser` matches.
pub(super) fn expect<'a, T>(
    text: &mut &'a str,
    parser: impl Parser<&'a str, T, Failure>,
    problem: &'static str,
) -> Parsed<T> {
    opt(parser).parse_next(text)?.map_or_else(|| refuse(text, problem), Ok)
}

pub(super) fn spaces(text: &mut &str) -> Parsed<()> {
    take_while(0.., char::is_whitespace).void().parse_next(text)
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric()
        || matches!(character, '_' | '.')
        || !character.is_ascii() && !character.is_whitespace()
}

pub(super) fn symbol<'a>(symbol: &'static str) -> impl Parser<&'a str, (), Failure> {
    (symbol, spaces).void()
}

pub(super) fn keyword<'a>(word: &'static str) -> impl Parser<&'a str, (), Failure> {
    (Caseless(word), not(one_of(is_in_name)), spaces).void()
}

/// Takes `token` if it is next.
pub(super) fn skip<'a>(
    text: &mut &'a str,
    token: impl Parser<&'a str, (), Failure>,
) -> Parsed<bool> {
    Ok(opt(token).parse_next(text)?.is_some())
}

/// Text between two of `quote`, in which two of them stand for one.
fn quoted(text: &mut &str, mut quote: char) -> Parsed<String> {
    let start = *text;
    quote.parse_next(text)?;
    let piece = alt((take_till(1.., quote), terminated(quote.take(), quote)));
    let content = repeat(0.., piece).parse_next(text)?;
    if !skip(text, (quote, spaces).void())? {
        *text = start;
        return refuse(text, "this quote is never closed");
    }
    Ok(content)
}

pub(super) fn string(text: &mut &str) -> Parsed<String> {
    quoted(text, '\'')
}

pub(super) fn name(text: &mut &str) -> Parsed<String> {
    let is_name = |word: &str| {
        !word.starts_with(|first: char| first.is_ascii_digit() || first == '.')
            && !RESERVED.iter().any(|reserved| reserved.eq_ignore_ascii_case(word))
    };
    let bare = terminated(take_while(1.., is_in_name).verify(is_name), spaces).map(String::from);
    alt((bare, |text: &mut &str| quoted(text, '"'), |text: &mut &str| quoted(text, '`')))
        .parse_next(text)
}

/// A whole number that does not fit 64 bits is a float, as in SQLite.
fn number(text: &mut &str) -> Parsed<Value> {
    let sign = || opt(one_of(['+', '-']));
    let digits = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let number = (sign(), digits, opt((one_of(['e', 'E']), sign(), digit1))).take();
    let value = |number: &str| {
        number.parse().map(Value::Integer).or_else(|_| number.parse().map(Value::Float)).ok()
    };
    terminated(number, (not(one_of(is_in_name)), spaces)).verify_map(value).parse_next(text)
}

fn timestamp(text: &mut &str) -> Parsed<Value> {
    alt((keyword("TIMESTAMP"), keyword("DATE"))).parse_next(text)?;
    let start = *text;
    Timestamp::from_iso(&string(text)?).map(|time| Ok(time.into())).unwrap_or_else(|| {
        *text = start;
        refuse(text, "expected a time like '2024-05-17T09:30:00Z'")
    })
}

pub(super) fn literal(text: &mut &str) -> Parsed<Value> {
    alt((
        number,
        string.map(Value::Text),
        keyword("TRUE").value(Value::Bool(true)),
        keyword("FALSE").value(Value::Bool(false)),
        keyword("NULL").value(Value::Null),
        timestamp,
    ))
    .parse_next(text)
}
