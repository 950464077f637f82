"""Random conditions over random rows, in a part and in the log, must pass what SQLite's do."""

import json
import random
import sqlite3

import nearcut
import numpy as np
import pytest

BIG = 2**53
NUMBERS = [
    -(2**63),
    -3,
    -0.0,
    0,
    0.5,
    1,
    1.0,
    7,
    BIG,
    float(BIG),
    BIG + 1,
    2**63 - 1,
    2.0**63,
    1e300,
]
TEXTS = [
    "",
    "a",
    "A",
    "ab",
    "it's",
    "' OR 1=1 --",
    '"',
    "é",
    "é",
    "日本語",
    "😀",
    "50%",
    "a_b",
    "007",
]
TEXTS += ["a text of some length", "a text of some length too", "a text of some", "a text of some!"]
PATTERNS = [
    "%",
    "a%",
    "%a%",
    "_",
    "__",
    "a_b",
    "%é",
    "日_語",
    "%'%",
    "a text%th",
    "%e%e%",
    "",
    "50%%",
]
# Names that need quotes, with the values that each may have and how often it has one.
COLUMNS = {
    "id": (NUMBERS, 1.0),
    "and": (TEXTS, 0.8),
    "a.b": (NUMBERS + TEXTS, 0.8),
    "é": (NUMBERS + TEXTS, 0.04),
    'say "$"': (TEXTS, 1.0),
}
COMPARISONS = {"=": "$eq", "!=": "$ne", "<": "$lt", "<=": "$lte", ">": "$gt", ">=": "$gte"}


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def literal(value):
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return "NULL" if value is None else repr(value)


def compared(name, operator, value):
    """SQLite orders numbers before text, where nearcut matches neither with the other."""
    column = quoted(name)
    plain = f"{column} {operator} {literal(value)}"
    if operator in ("=", "!=", "<>") or value is None:
        return plain
    is_alike = f"typeof({column}) {'=' if isinstance(value, str) else '!='} 'text'"
    return f"CASE WHEN {column} IS NOT NULL THEN {is_alike} AND {plain} END"


def has_member(values):
    listed = ", ".join(map(literal, values))
    return f"EXISTS (SELECT 1 FROM json_each(tags) WHERE value IN ({listed}))"


class Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def row(self):
        pick = self.random
        row = {
            name: pick.choice(some)
            for name, (some, share) in COLUMNS.items()
            if pick.random() < share
        }
        if pick.random() < 0.7:
            row["tags"] = pick.choices(["a", "b", "é", 1, 2], k=pick.randrange(4))
        return row

    def values(self, most, with_null):
        return self.random.choices(
            NUMBERS + TEXTS + [None] * with_null, k=self.random.randint(0, most)
        )

    def text(self, depth):
        """A condition for nearcut, and the same for SQLite."""
        pick = self.random
        form, name = pick.randrange(10 if depth else 7), pick.choice(list(COLUMNS))
        column, negation = quoted(name), pick.choice(["", "NOT "])
        value, other = pick.choices([*COLUMNS[name][0], 2, "b", None], k=2)
        if form <= 1:
            operator = pick.choice([*COMPARISONS, "<>"])
            return f"{column}{operator}{literal(value)}", compared(name, operator, value)
        if form == 2:
            return (f"{column} {negation}IN ({', '.join(map(literal, self.values(6, 1)))})",) * 2
        if form == 3:
            ends = f"{compared(name, '>=', value)} AND {compared(name, '<=', other)}"
            ours = f"{column} {negation}between {literal(value)} AND {literal(other)}"
            return ours, f"{negation}({ends})"
        if form == 4:
            pattern = pick.choice(PATTERNS)
            ours = f"{column} {negation}LIKE {literal(pattern)}"
            return ours, f"{negation}({compared(name, 'LIKE', pattern)})"
        if form == 5:
            return (f"{column} IS {negation}NULL",) * 2
        if form == 6:
            member = pick.choice(["a", "é", 1.0, 2, "z"])
            theirs = f"CASE WHEN tags IS NOT NULL THEN {has_member([member])} END"
            return f"array_has(tags, {literal(member)})", theirs
        parts = [self.text(depth - 1) for _ in range(pick.randint(1, 4))]
        words = pick.choices([" AND ", " OR ", " AND NOT "], k=len(parts) - 1)
        joined = ["".join(map("".join, zip(["", *words], side))) for side in zip(*parts)]
        return tuple(f"{negation}({each})" for each in joined)

    def dict(self, depth):
        pick = self.random
        form, name = pick.randrange(8 if depth else 5), pick.choice(list(COLUMNS))
        if form <= 1:
            operator, value = pick.choice(list(COMPARISONS)), pick.choice([*COLUMNS[name][0], "b"])
            theirs = f"coalesce({compared(name, operator, value)}, {int(operator == '!=')})"
            return {name: value if operator == "=" else {COMPARISONS[operator]: value}}, theirs
        if form == 2:
            wanted = pick.random() < 0.5
            return {name: {"$exists": wanted}}, f"({quoted(name)} IS NOT NULL) = {int(wanted)}"
        if form <= 4:
            values, (key, negation) = (
                self.values(9, 0),
                pick.choice([("$in", ""), ("$nin", "NOT ")]),
            )
            among = f"coalesce({quoted(name)} IN ({', '.join(map(literal, values))}), 0)"
            if form == 4:
                name, among = "tags", has_member(values)
            return {name: {key: values}}, negation + among
        parts = [self.dict(depth - 1) for _ in range(pick.randint(1, 4))]
        if form == 5:
            return {"$not": parts[0][0]}, f"NOT ({parts[0][1]})"
        key, word = ("$and", " AND ") if form == 6 else ("$or", " OR ")
        return {key: [ours for ours, _ in parts]}, word.join(f"({theirs})" for _, theirs in parts)


@pytest.mark.parametrize("seed", range(2))
def test_conditions_pass_the_rows_that_sqlite_does(seed, tmp_path):
    maker, count = Maker(seed), 1500
    rows = [maker.row() for _ in range(count)]
    vectors = np.random.default_rng(seed).normal(size=(count, 4))
    nearcut.build(tmp_path, vectors[:1300], attributes=rows[:1300], shards=3, overlap=1 + seed / 2)
    with nearcut.Collection(tmp_path) as db:
        db.add(vectors[1300:], attributes=rows[1300:])
        gone = range(0, count, 31) if seed else []
        db.delete(gone)
        reader = nearcut.open(tmp_path)
    reader.verify()

    sqlite = sqlite3.connect(":memory:")
    sqlite.execute("PRAGMA case_sensitive_like = ON")
    sqlite.execute(f"CREATE TABLE t (row, tags, {', '.join(map(quoted, COLUMNS))})")
    for number in set(range(count)) - set(gone):
        row = rows[number]
        cells = [number, json.dumps(row["tags"]) if "tags" in row else None, *map(row.get, COLUMNS)]
        sqlite.execute(f"INSERT INTO t VALUES ({', '.join('?' * len(cells))})", cells)

    sizes = set()
    for attempt in range(800):
        ours, theirs = (maker.text if attempt % 2 else maker.dict)(attempt % 7 // 2)
        expected = [
            row for (row,) in sqlite.execute(f"SELECT row FROM t WHERE {theirs} ORDER BY 1")
        ]
        assert reader.ids(ours).tolist() == expected, ours
        assert reader.count(ours) == len(expected), ours
        # A narrow beam walks where it can, and so tries slots one by one.
        found = reader.search(vectors[attempt], k=3, ef=3, where=ours)[0].tolist()
        assert len(found) == min(3, len(expected)) and set(found) <= set(expected), ours
        sizes.add(len(expected))
    assert len(sizes) > 200
    sqlite.close()
