// Builds an index, searches it under a condition, and changes it.
//
//     node notes.mjs index

import assert from "node:assert/strict";
import { Collection, build, open } from "nearcut";

const path = process.argv[2] ?? "index";
const [rows, dimensions] = [2000, 96];
const vectors = Float32Array.from({ length: rows * dimensions }, (_, at) => Math.sin(at * at));
const ids = Array.from({ length: rows }, (_, row) => `/notes/${row}`);
const attributes = ids.map((_, row) => ({ year: 2015 + (row % 10) }));
await build(path, vectors, { dimensions, metric: "cosine", ids, attributes });

const reader = open(path);
const query = vectors.subarray(7 * dimensions, 8 * dimensions);
const hits = await reader.search(query, { k: 3, where: "year >= 2020", attributes: true });
console.log(hits);
assert.equal(hits[0].id, "/notes/7");

const db = new Collection(path);
await db.transaction(async (changes) => {
  await changes.delete({ where: { year: { $lt: 2024 } } });
  await changes.add(query, { ids: "/new", payloads: "A new note", attributes: { year: 2025 } });
});
await db.close();

await reader.refresh();
const [nearest] = await reader.search(query, { k: 1, payloads: true });
console.log(reader.size, nearest);
assert.deepEqual([reader.size, nearest.payload], [201, "A new note"]);
await reader.close();
