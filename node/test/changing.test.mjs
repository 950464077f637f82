import assert from "node:assert/strict";
import { test } from "node:test";
import { Collection, open } from "nearcut";
import { failure, newPath, refusal } from "./support.mjs";

const created = (path = newPath()) => new Collection(path, { dimensions: 2, metric: "cosine" });
const [east, north] = [Float32Array.of(1, 0), Float32Array.of(0, 1)];

test("changes last, and readers follow them", async () => {
  const path = newPath();
  const [db, reader] = [created(path), open(path)];
  const ids = ["east", "north", "wëst"];
  const labels = { ids, payloads: ["E", "N", "W"], attributes: [{ a: 1, b: 2 }, null, { a: 3 }] };
  assert.deepEqual(await db.add([east, north, [-1, 0]], labels), ids);
  await assert.rejects(db.add(east, { ids: "east" }), failure("DuplicateId", /"east"/));
  await db.update("east", { attributes: { a: null, b: undefined, c: 0.5 } });
  await db.upsert(north, { ids: ["wëst"] });
  assert.equal(await db.delete({ ids: ["north"], where: "c = 0.5" }), 0);
  assert.equal(await db.delete(["north", "nowhere"]), 1);
  await Promise.all([db.wait(), db.compact(), db.close()]);

  assert.deepEqual([reader.size, await reader.refresh(), await reader.refresh()], [0, true, false]);
  assert.deepEqual(await reader.get(await reader.ids()), [
    { id: "east", vector: east, payload: "E", attributes: { b: 2, c: 0.5 } },
    { id: "wëst", vector: north, payload: "", attributes: {} },
  ]);
  const again = await Collection.open(path);
  const { metric, parts, deleted } = again.info();
  assert.deepEqual([metric, parts, deleted], ["cosine", 1, 0]);
  assert.equal(await again.delete({ where: { c: 0.5 } }), 1);
  await again.close();
});

test("ids, payloads and attributes come back as they were given", async () => {
  const db = created();
  const ids = [0n, 2n ** 53n + 1n, 2n ** 64n - 1n];
  const attributes = {
    big: -(2n ** 63n),
    safe: Number.MAX_SAFE_INTEGER,
    huge: 1e300,
    at: new Date(-1),
    list: [true, "a\0\uFFFD😀", null],
    nested: { "a\0b": [{}] },
    ["__proto__"]: { admin: true },
  };
  const payloads = [Buffer.of(0, 255), Buffer.alloc(0), Uint8Array.of(1, 2, 3).subarray(1)];
  const labels = { ids: BigUint64Array.from(ids), payloads, attributes: [{}, {}, attributes] };
  assert.deepEqual(await db.add([east, east, north], labels), ids);
  for (const step of ["wait", "compact"]) {
    await db[step]();
    const rows = await db.get(ids);
    assert.deepEqual(
      rows.map((row) => row.payload),
      payloads.map((each) => Buffer.from(each)),
    );
    assert.deepEqual(rows[2].attributes, attributes);
    const [hit] = await db.search(east, {
      where: { at: { $lt: new Date(0) }, big: attributes.big },
    });
    assert.equal(hit.id, ids[2]);
  }
  await db.close();
});

test("a Float32Array is read where it lies, when its change has its turn", async () => {
  const [db, borrowed, copied] = [created(), Float32Array.of(1, 1), [1, 1]];
  const changes = [db.add(borrowed), db.add(copied)];
  borrowed[0] = copied[0] = 7;
  const rows = await db.get((await Promise.all(changes)).flat());
  assert.deepEqual(
    rows.map((row) => row.vector[0]),
    [7, 1],
  );
  await db.close();
});

test("a transaction is whole or nothing", async () => {
  const db = created();
  let kept;
  const added = await db.transaction(async (changes) => {
    const ids = await changes.add([east, north]);
    assert.equal(db.size, 0);
    (kept = changes).delete(ids[0]);
    return ids;
  });
  assert.deepEqual([added, await db.ids()], [[0n, 1n], [1n]]);
  await assert.rejects(kept.add(east), refusal(/has ended/));

  const failing = async (changes) => {
    await changes.delete({ where: "TRUE" });
    throw new RangeError("no");
  };
  await assert.rejects(db.transaction(failing), RangeError);
  for (const call of [() => db.add(east), () => db.transaction(failing), () => db.close()]) {
    await assert.rejects(db.transaction(call), refusal(/would wait for its end/));
  }
  assert.deepEqual(await db.ids(), [1n]);
  await db.close();
});

test("more changes than the pool has threads are made in order, before a close", async () => {
  const path = newPath();
  const db = new Collection(path, { dimensions: 2, sync: false });
  const add = (changes, turn) => changes.add(east, { attributes: { turn } });
  const change = (turn) => (turn % 3 ? add(db, turn) : db.transaction((it) => add(it, turn)));
  const turns = [...Array(60).keys()];
  const [changes, closed] = [turns.map(change), db.close()];
  await assert.rejects(db.add(east), refusal(/closed/));
  await closed;
  const rows = await open(path).get((await Promise.all(changes)).flat());
  assert.deepEqual(
    rows.map((row) => [Number(row.id), row.attributes.turn]),
    turns.map((at) => [at, at]),
  );
  await assert.rejects(
    db.transaction(() => {}),
    refusal(/closed/),
  );
  await assert.rejects(db.compact(), refusal(/closed/));
});

test("a second writer is refused, or waits without blocking the first", async () => {
  const path = newPath();
  const first = created(path);
  assert.throws(() => new Collection(path, { timeout: 0 }), failure("Busy", /has it open/));
  const waiting = Collection.open(path, { timeout: Infinity });
  await first.add(east);
  await first.close();
  const second = await waiting;
  assert.equal(second.size, 1);
  await second.close();
});
