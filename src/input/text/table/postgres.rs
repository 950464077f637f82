//! A plain `pg_dump`: statements, among which each table's rows follow a `COPY` up to a line `\.`.

use super::dialect::END_OF_COPY;
use super::record::{Dialect, Record};
use crate::input::base::{Options, Parsed, refuse, shown};
use crate::input::spelling::Look;
use crate::input::text::lines::{Line, Lines};

/// The rows by which a table is judged to hold vectors.
const SAMPLE_ROWS: usize = 100;

pub(crate) fn is_dump(sample: &[Line]) -> bool {
    let is_mark = |line: &Line| {
        line.text.starts_with("-- PostgreSQL database") || Statement::of(line).is_some()
    };
    let is_sql =
        |line: &Line| ["INSERT INTO ", "CREATE TABLE "].iter().any(|s| line.text.starts_with(s));
    sample.first().is_some_and(is_sql) || sample.iter().any(is_mark)
}

/// `COPY public.items (id, "Title", embedding) FROM stdin;`
struct Statement {
    table: String,
    columns: Vec<String>,
    line: Line,
}

impl Statement {
    fn of(line: &Line) -> Option<Self> {
        let inner = line.text.strip_prefix("COPY ")?.trim_end().strip_suffix(") FROM stdin;")?;
        let (table, list) = inner.split_once(" (")?;
        let mut is_quoted = false;
        let names = list.split(|letter| {
            is_quoted ^= letter == '"';
            letter == ',' && !is_quoted
        });
        let unquoted = |name: &str| match name.trim().strip_prefix('"') {
            Some(rest) => rest.strip_suffix('"').unwrap_or(rest).replace("\"\"", "\""),
            None => name.trim().to_owned(),
        };
        let (table, columns) = (table.replace('"', ""), names.map(unquoted).collect());
        Some(Self { table, columns, line: line.clone() })
    }

    /// The column of this table that `wanted` names, alone or after the table's name.
    fn column<'a>(&self, wanted: &'a str) -> Option<&'a str> {
        let bare = self.table.rsplit('.').next().unwrap_or_default();
        let within = |table| wanted.strip_prefix(table)?.strip_prefix('.');
        let name = within(&*self.table).or(within(bare)).unwrap_or(wanted);
        let first = name.split([',', '.']).next().unwrap_or_default();
        self.columns.iter().any(|column| column == name || column == first).then_some(name)
    }
}

/// The search for the one table of vectors, which goes on after its rows.
pub(super) struct Dump {
    wanted: Option<String>,
    table: String,
}

impl Dump {
    /// Leaves `lines` at the first row of the table. Returns its header, and the options for it.
    pub fn find_vectors(
        lines: &mut Lines,
        dialect: Dialect,
        options: &Options,
    ) -> Parsed<(Self, Record, Options)> {
        let mut dump = Self { wanted: options.column.clone(), table: String::new() };
        let Some(statement) = dump.next_table(lines)? else {
            refuse!(
                "found no vectors in the dump's COPY statements; name their column with --column"
            );
        };
        let column = options.column.as_ref().and_then(|name| statement.column(name));
        let options = Options { column: column.map(String::from), ..options.clone() };
        let names = Line { text: statement.columns.join("\t"), ..statement.line };
        dump.table = statement.table;
        let plain = Dialect { delimiter: '\t', escapes: false, ..dialect };
        Ok((dump, Record::unquoted(names, plain)?, options))
    }

    /// Reads what follows the table, which must not hold another.
    pub fn finish(self, lines: &mut Lines) -> Parsed<()> {
        match self.next_table(lines)? {
            Some(other) => refuse!(
                "the tables {} and {} both hold vectors; choose with --column TABLE.COLUMN",
                shown(&self.table),
                shown(&other.table)
            ),
            None => Ok(()),
        }
    }

    fn next_table(&self, lines: &mut Lines) -> Parsed<Option<Statement>> {
        let mut has_inserts = false;
        while let Some(line) = lines.next()? {
            has_inserts |= line.text.starts_with("INSERT INTO ");
            let Some(statement) = Statement::of(&line) else { continue };
            lines.read_sample()?;
            let rows = lines.sample().iter().take_while(|line| line.text != END_OF_COPY);
            let mut fields = rows.take(SAMPLE_ROWS).flat_map(|line| line.text.split('\t'));
            // pgvector writes brackets. An array in braces is a vector if it has fractions.
            let is_vector = |field: &str| {
                (field.starts_with('[') || field.contains('.')) && Look::of(field) == Look::List
            };
            let is_it = match &self.wanted {
                Some(wanted) => statement.column(wanted).is_some() && fields.next().is_some(),
                None => fields.any(is_vector),
            };
            if is_it {
                return Ok(Some(statement));
            }
            while lines.next()?.is_some_and(|line| line.text != END_OF_COPY) {}
        }
        if has_inserts && self.table.is_empty() {
            refuse!(
                "INSERT statements are not read; run pg_dump without --inserts, or load the file \
                 with psql and save the table with `\\copy TABLE TO FILE CSV HEADER`"
            );
        }
        Ok(None)
    }
}
