import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import * as nearcut from "nearcut";
import { DIMENSIONS, newPath, points, refusal } from "./support.mjs";

const [{ values, rows }, queries] = [points(3000, 1), points(50, 2)];
const attributes = rows.map((_, row) => ({ doc: row % 100, year: 2000 + (row % 25) }));
const payloads = rows.map((_, row) => `row ${row}`);
const path = newPath();
const options = { dimensions: DIMENSIONS, attributes, payloads, shards: 3 };
const built = await nearcut.build(path, values, options);
const reader = nearcut.open(pathToFileURL(path));
const idsOf = (hits) => hits.map((hit) => hit.id);

function nearest(query, from) {
  const distance = (row) => row.reduce((sum, value, at) => sum + (value - query[at]) ** 2, 0);
  const all = rows.map((row, at) => ({ id: BigInt(at), distance: distance(row) }));
  const matching = all.filter(({ id }) => attributes[id].year >= from);
  return matching.sort((a, b) => a.distance - b.distance).slice(0, 10);
}

test("an index describes itself", async () => {
  assert.deepEqual(reader.info(), built);
  assert.deepEqual([reader.size, reader.dimensions, built.shards], [3000, DIMENSIONS, 3]);
  assert.deepEqual([built.metric, built.attributes], ["l2", ["doc", "year"]]);
  assert.match(built.codes, /-bit/);
  await reader.verify();
});

test("each kind of search finds the nearest matching rows", async () => {
  const conditions = [
    [undefined, 0],
    ["year >= 2020", 2020],
    [{ year: { $gt: 2009 } }, 2010],
  ];
  for (const [where, from] of conditions) {
    const options = { where, recall: 0.99 };
    const batch = await reader.searchBatch(queries.values, options);
    assert.deepEqual(
      await Promise.all(queries.rows.map((row) => reader.search(row, options))),
      batch,
    );
    assert.deepEqual(
      queries.rows.map((row) => reader.searchSync([...row], options)),
      batch,
    );
    assert.deepEqual(await reader.searchBatch(queries.rows, options), batch);
    const right = batch.flatMap((hits, at) => {
      const truth = nearest(queries.rows[at], from);
      const isSame = (a, b) => a.id === b.id && Math.abs(a.distance - b.distance) < 1e-3;
      return hits.filter((hit) => truth.some((each) => isSame(hit, each)));
    });
    assert.ok(right.length >= 0.97 * 500, `${right.length} of 500`);
  }
});

test("options choose groups, ids, a radius and what comes with a hit", async () => {
  const groups = await reader.search(rows[5], { k: 200, groupBy: "doc", attributes: ["doc"] });
  assert.deepEqual(
    [groups.length, new Set(groups.map((hit) => hit.attributes.doc)).size],
    [100, 100],
  );
  assert.deepEqual(groups[0], { id: 5n, distance: 0, attributes: { doc: 5 } });
  assert.deepEqual(idsOf(await reader.search(rows[5], { allow: new Set([8, 9999n]) })), [8n]);
  assert.deepEqual(await reader.search(rows[5], { allow: [] }), []);
  assert.deepEqual(await reader.search(rows[5], { radius: 0, payloads: true, attributes: true }), [
    { id: 5n, distance: 0, payload: "row 5", attributes: attributes[5] },
  ]);
  assert.deepEqual(await reader.searchBatch([]), []);
});

test("rows are counted, listed and fetched", async () => {
  assert.deepEqual([await reader.count(), await reader.count({ doc: 7 })], [3000, 30]);
  assert.deepEqual((await reader.ids("doc = 7")).slice(0, 2), [7n, 107n]);
  const row = { id: 4n, vector: rows[4], payload: "row 4", attributes: attributes[4] };
  assert.deepEqual([await reader.get(4), (await reader.get([3n, 4]))[1]], [[row], row]);
  assert.deepEqual([reader.has(2999), reader.has(3000n)], [true, false]);
});

test("a misspelt name gives a warning", async () => {
  const warned = once(process, "warning");
  assert.deepEqual(await reader.search(rows[0], { where: "yaer > 0" }), []);
  const [{ name, message }] = await warned;
  assert.equal(name, "NearcutWarning");
  assert.match(message, /did you mean "year"/);
});

test("the event loop turns during a build", async () => {
  let turns = 0;
  const timer = setInterval(() => turns++, 0);
  await nearcut.build(newPath(), values, { dimensions: DIMENSIONS });
  clearInterval(timer);
  assert.ok(turns > 1);
});

test("a loop that never yields does not pile up memory", () => {
  const grown = () => {
    const before = process.memoryUsage.rss();
    for (let turn = 0; turn < 50_000; turn++) reader.has(reader.size);
    for (let turn = 0; turn < 50_000; turn++) reader.searchSync(rows[0], { k: 0 });
    return process.memoryUsage.rss() - before;
  };
  // The first round grows the heap. A handle left by each search would take over 10 MB.
  assert.ok(Math.min(grown(), grown()) < 5e6);
});

test("closing lets searches finish, and refuses later ones", async () => {
  const closing = nearcut.open(path, { access: "cold" });
  const searches = rows.slice(0, 20).map((row) => closing.search(row, { k: 1, exact: true }));
  await closing[Symbol.asyncDispose]();
  assert.deepEqual(idsOf((await Promise.all(searches)).flat()), [...Array(20).keys()].map(BigInt));
  await closing.close();
  for (const call of ["count", "ids", "verify", "refresh"]) {
    await assert.rejects(closing[call](), refusal(/closed/));
  }
  await assert.rejects(closing.search(rows[0]), refusal(/closed/));
  assert.throws(() => closing.size, refusal(/closed/));
});

test("require loads it too, also in a worker", async () => {
  const main = createRequire(import.meta.url).resolve("nearcut");
  const code = `const { parentPort, workerData: { main, path, query } } = require("worker_threads");
    require(main).open(path).search(query).then((hits) => parentPort.postMessage(hits));`;
  const worker = new Worker(code, { eval: true, workerData: { main, path, query: rows[9] } });
  const [[hits]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
  assert.deepEqual(hits, await reader.search(rows[9]));
});

test("the README's example runs", async () => {
  const readme = readFileSync("README.md", "utf8").match(/^```js\n(.*?)^```/ms)[1];
  const body = readme.replace(/^import (.*) from "nearcut";/, "const $1 = nearcut;");
  const example = new (async () => {}).constructor("nearcut", "query", `${body}; return hits`);
  const hits = await example(nearcut, rows[0]);
  assert.equal(hits.length, 10);
  const found = await nearcut.open("index").get(idsOf(hits));
  assert.ok(found.every((row) => row.attributes.year >= 2020));
});
