//! The text form of a condition: the part of SQL's `WHERE` that compares attributes with values.

use std::cmp::Ordering;

use winnow::Parser;
use winnow::combinator::{alt, eof, opt};

use super::Value;
use super::condition::{MAX_COMPARISONS, MAX_VALUES};
use super::expression::{Expression, Target, Test};
use super::like::{MAX_PATTERN_BYTES, Pattern};
use super::sql_tokens::{
    Parsed, expect, keyword, literal, name, refuse, skip, spaces, string, symbol,
};
use super::value::MAX_DEPTH;
use crate::{Error, Result};

/// Room for a million UUIDs.
const MAX_TEXT_BYTES: usize = 64 << 20;
/// The characters that an error shows from the place of the problem.
const SHOWN: usize = 24;
const A_VALUE: &str = "expected a value: a number, 'text' in single quotes, TRUE, FALSE or NULL";

#[derive(Clone, Copy)]
enum Operator {
    Equal,
    Unequal,
    Beyond { side: Ordering, inclusive: bool },
}

fn operator(text: &mut &str) -> Parsed<Operator> {
    let beyond = |side, inclusive| Operator::Beyond { side, inclusive };
    alt((
        alt((symbol("=="), symbol("="))).value(Operator::Equal),
        alt((symbol("!="), symbol("<>"))).value(Operator::Unequal),
        symbol("<=").value(beyond(Ordering::Less, true)),
        symbol(">=").value(beyond(Ordering::Greater, true)),
        symbol("<").value(beyond(Ordering::Less, false)),
        symbol(">").value(beyond(Ordering::Greater, false)),
    ))
    .parse_next(text)
}

/// What a NULL among `values` might be is unknown, so a row that equals no other is unknown too.
fn among(name: &str, values: Vec<Value>, target: Target) -> Expression {
    let (has_null, if_missing) =
        (values.contains(&Value::Null), values.is_empty().then_some(false));
    let known = Expression::comparison(name, Test::among(values), target, if_missing);
    if has_null { Expression::Any(vec![known, Expression::Constant(None)]) } else { known }
}

fn compare(name: &str, operator: Operator, value: Value) -> Expression {
    match operator {
        Operator::Equal => among(name, vec![value], Target::Value),
        Operator::Unequal => among(name, vec![value], Target::Value).negated(),
        Operator::Beyond { .. } if value == Value::Null => among(name, vec![value], Target::Value),
        Operator::Beyond { side, inclusive } => {
            Expression::comparison(name, Test::beyond(value, side, inclusive), Target::Value, None)
        }
    }
}

fn negated_if(negate: bool, expression: Expression) -> Expression {
    if negate { expression.negated() } else { expression }
}

/// What has been used of each limit.
#[derive(Default)]
struct Grammar {
    depth: usize,
    comparisons: usize,
    values: usize,
}

impl Grammar {
    fn joined(
        &mut self,
        text: &mut &str,
        word: &'static str,
        part: fn(&mut Self, &mut &str) -> Parsed<Expression>,
    ) -> Parsed<Vec<Expression>> {
        let mut parts = vec![part(self, text)?];
        while skip(text, keyword(word))? {
            parts.push(part(self, text)?);
        }
        Ok(parts)
    }

    fn disjunction(&mut self, text: &mut &str) -> Parsed<Expression> {
        self.joined(text, "OR", Self::conjunction).map(Expression::Any)
    }

    fn conjunction(&mut self, text: &mut &str) -> Parsed<Expression> {
        self.joined(text, "AND", Self::term).map(Expression::All)
    }

    fn term(&mut self, text: &mut &str) -> Parsed<Expression> {
        const _: () = assert!(MAX_DEPTH == 100 && MAX_COMPARISONS == 10_000, "as the errors say");
        if self.depth > MAX_DEPTH {
            return refuse(text, "nested more than 100 deep");
        }
        self.depth += 1;
        let term = if skip(text, keyword("NOT"))? {
            self.term(text)?.negated()
        } else if skip(text, symbol("("))? {
            let inner = self.disjunction(text)?;
            expect(text, symbol(")"), "expected AND, OR or )").map(|()| inner)?
        } else if self.comparisons < MAX_COMPARISONS {
            self.comparisons += 1;
            self.comparison(text)?
        } else {
            return refuse(text, "more than 10000 comparisons; IN takes a list");
        };
        self.depth -= 1;
        Ok(term)
    }

    fn comparison(&mut self, text: &mut &str) -> Parsed<Expression> {
        if let Some(value) = opt(literal).parse_next(text)? {
            return Self::after_value(text, value);
        }
        if skip(text, (keyword("ARRAY_HAS"), symbol("(")).void())? {
            let name = expect(text, name, "expected the name of a list")?;
            expect(text, symbol(","), "expected a comma")?;
            let member = expect(text, literal, A_VALUE)?;
            expect(text, symbol(")"), "expected )")?;
            return Ok(among(&name, vec![member], Target::Members));
        }
        let name = expect(text, name, "expected a name; one that is a keyword needs \"quotes\"")?;
        if let Some(operator) = opt(operator).parse_next(text)? {
            return Ok(compare(&name, operator, expect(text, literal, A_VALUE)?));
        }
        if skip(text, keyword("IS"))? {
            return Self::after_is(text, &name);
        }
        let negate = skip(text, keyword("NOT"))?;
        let expression = if skip(text, keyword("IN"))? {
            among(&name, self.list(text)?, Target::Value)
        } else if skip(text, keyword("BETWEEN"))? {
            let low = expect(text, literal, A_VALUE)?;
            expect(text, keyword("AND"), "expected AND")?;
            let ends =
                [(Ordering::Greater, low), (Ordering::Less, expect(text, literal, A_VALUE)?)];
            let end =
                |(side, value)| compare(&name, Operator::Beyond { side, inclusive: true }, value);
            Expression::All(ends.map(end).into())
        } else if skip(text, keyword("LIKE"))? {
            Expression::comparison(&name, Test::Like(Self::pattern(text)?), Target::Value, None)
        } else if negate {
            return refuse(text, "expected IN, BETWEEN or LIKE");
        } else {
            let mut ahead = *text;
            let ends = alt((keyword("AND"), keyword("OR"), symbol(")"), eof.void()));
            if !skip(&mut ahead, ends)? {
                return refuse(text, "expected =, !=, <, <=, >, >=, IN, BETWEEN, LIKE or IS");
            }
            compare(&name, Operator::Equal, true.into())
        };
        Ok(negated_if(negate, expression))
    }

    fn after_value(text: &mut &str, value: Value) -> Parsed<Expression> {
        let operator = match (opt(operator).parse_next(text)?, &value) {
            (Some(Operator::Beyond { side, inclusive }), _) => {
                Operator::Beyond { side: side.reverse(), inclusive }
            }
            (Some(operator), _) => operator,
            (None, &Value::Bool(value)) => return Ok(Expression::Constant(Some(value))),
            (None, Value::Null) => return Ok(Expression::Constant(None)),
            (None, _) => return refuse(text, "expected =, !=, <, <=, > or >= after a value"),
        };
        Ok(compare(
            &expect(text, name, "expected a name to compare the value with")?,
            operator,
            value,
        ))
    }

    fn after_is(text: &mut &str, name: &str) -> Parsed<Expression> {
        let negate = skip(text, keyword("NOT"))?;
        let is_keyword = |value: &Value| matches!(value, Value::Null | Value::Bool(_));
        let expression =
            match expect(text, literal.verify(is_keyword), "expected NULL, TRUE or FALSE")? {
                Value::Null => Expression::is_missing(name),
                value => Expression::comparison(
                    name,
                    Test::among(vec![value]),
                    Target::Value,
                    Some(false),
                ),
            };
        Ok(negated_if(negate, expression))
    }

    fn list(&mut self, text: &mut &str) -> Parsed<Vec<Value>> {
        const _: () = assert!(MAX_VALUES == 2_000_000, "as the error says");
        expect(text, symbol("("), "expected a list in ( )")?;
        let mut values = Vec::new();
        // The last may have a comma too, as Python prints a tuple of one.
        while !skip(text, symbol(")"))? {
            self.values += 1;
            if self.values > MAX_VALUES {
                return refuse(text, "more than 2000000 values");
            }
            values.push(expect(text, literal, A_VALUE)?);
            if !text.starts_with(')') {
                expect(text, symbol(","), "expected a comma or )")?;
            }
        }
        Ok(values)
    }

    fn pattern(text: &mut &str) -> Parsed<Pattern> {
        const _: () = assert!(MAX_PATTERN_BYTES == 4096, "as the error says");
        let start = *text;
        let pattern = expect(text, string, "expected a 'pattern' in single quotes")?;
        let mut escape = None;
        if skip(text, keyword("ESCAPE"))? {
            let character = string.verify_map(|escape| escape.parse().ok());
            escape = Some(expect(text, character, "expected one character in single quotes")?);
        }
        let problem =
            match (pattern.len() <= MAX_PATTERN_BYTES).then(|| Pattern::new(&pattern, escape)) {
                Some(Some(pattern)) => return Ok(pattern),
                Some(None) => "the pattern ends with its escape character",
                None => "a pattern is at most 4096 bytes",
            };
        *text = start;
        refuse(text, problem)
    }
}

pub(super) fn parse(text: &str) -> Result<Expression> {
    if text.len() > MAX_TEXT_BYTES {
        let problem = format!("the text is longer than {} MiB", MAX_TEXT_BYTES >> 20);
        return Err(Error::argument("where", problem));
    }
    let mut whole = |text: &mut &str| {
        spaces(text)?;
        let expression = Grammar::default().disjunction(text)?;
        expect(text, eof, "expected AND, OR or the end").map(|_| expression)
    };
    whole.parse(text).map_err(|error| {
        let (before, after) = text.split_at(error.offset());
        let problem = match error.inner().context().next() {
            Some(winnow::error::StrContext::Label(problem)) => problem,
            _ => "this cannot be read",
        };
        let place = match after.chars().take(SHOWN).collect::<String>() {
            shown if shown.is_empty() => "the end".into(),
            shown => format!("{shown:?}"),
        };
        let character = before.chars().count() + 1;
        Error::argument("where", format!("at character {character}, {place}: {problem}"))
    })
}
