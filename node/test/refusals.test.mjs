import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Collection, NearcutError, Reader, build, open } from "nearcut";
import { failure, newPath, refusal } from "./support.mjs";

const db = new Collection(newPath(), { dimensions: 2 });
await db.add([1, 0], { attributes: { a: 1 } });
after(() => db.close());

/** Each must give a rejected promise, and not throw. */
async function allReject(cases) {
  for (const [call, expected] of cases) await assert.rejects(call().then(), expected, `${call}`);
  assert.equal(db.size, 1);
}

test("bad vectors are named", () =>
  allReject([
    [() => db.search([1, 2, 3]), failure("Dimensions", /expected 2 dimensions, found 3/)],
    [() => db.search([0, NaN]), failure("VectorValue", /column 1/)],
    [() => db.search([0, null]), refusal(/query: the value at 1/)],
    [() => db.search("12"), refusal(/query: expected a Float32Array/)],
    [() => db.add([[1, 2], [3]]), failure("Dimensions", /row 1/)],
    [() => db.add(new Float32Array(3)), refusal(/3 values are not whole rows of 2/)],
    [() => build(newPath(), new Float32Array(4)), refusal(/^dimensions/)],
    [() => build(newPath(), [1], { dimensions: 2 ** 32 + 1 }), refusal(/^dimensions/)],
  ]));

test("nothing is rounded or dropped in silence", () => {
  const loop = [];
  loop.push(loop);
  const add = (labels) => () => db.add([0, 1], labels);
  return allReject([
    ...[2 ** 53, -1, 0.5, -1n, 2n ** 64n, {}].map((id) => [
      add({ ids: [id] }),
      refusal(/ids: row 0/),
    ]),
    [add({ ids: "\uD800" }), refusal(/lone surrogate/)],
    [add({ ids: [1, 2] }), refusal(/^ids/)],
    [add({ payloads: [7] }), refusal(/payloads: row 0/)],
    [add({ payloads: [new Float32Array(1)] }), refusal(/payloads: row 0/)],
    [add({ attributes: { n: 2n ** 63n } }), refusal(/row 0: "n": an integer must fit/)],
    [add({ attributes: { m: new Map() } }), refusal(/"m": expected a plain object/)],
    [add({ attributes: { at: new Date(NaN) } }), refusal(/Date is invalid/)],
    [add({ attributes: { loop } }), refusal(/nested too deep/)],
    [add({ id: 1 }), refusal(/no option "id"/)],
    [add([1]), refusal(/options: expected a plain object/)],
  ]);
});

test("an exception from the caller's own code is passed on", () => {
  const attributes = {
    get a() {
      throw new RangeError("mine");
    },
  };
  return allReject([[() => db.add([0, 1], { attributes }), new RangeError("mine")]]);
});

test("bad options and conditions are named, and delete nothing", () =>
  allReject([
    [() => db.search([0, 1], 5), refusal(/options: expected a plain object/)],
    [() => db.search([0, 1], { topK: 5 }), refusal(/no option "topK"/)],
    [() => db.search([0, 1], { k: -1 }), refusal(/"k": expected a whole number/)],
    [() => db.search([0, 1], { ef: 5, exact: true }), refusal(/at most one/)],
    [() => db.count("a >"), refusal(/^where/)],
    [() => db.get([9]), failure("UnknownId", /9/)],
    [() => db.update(0, {}), refusal(/nothing to change/)],
    [() => db.delete(), refusal(/ids: it is undefined/)],
    [() => db.delete({}), refusal(/give the ids/)],
    [() => db.delete({ where: {} }), refusal(/it is empty/)],
    [() => db.delete({ where: { b: undefined } }), refusal(/"b": it is undefined/)],
    [() => db.delete({ ids: undefined, where: "a = 1" }), refusal(/ids: it is undefined/)],
    [() => db.delete([0], { where: "a = 2" }), refusal(/one argument/)],
    [() => build(newPath(), [[1]], { metric: "l3" }), refusal(/"l3" is not one of/)],
  ]));

test("the state of a directory has its code", async () => {
  const path = newPath();
  assert.throws(() => open(path), failure("NotFound", /index-/));
  assert.throws(() => open(), NearcutError);
  assert.throws(() => new Reader(path), refusal(/open\(path\)/));
  await build(path, [[1]]);
  await assert.rejects(Collection.open(path, { dimensions: 2 }), failure("Dimensions", /found 2/));
  writeFileSync(join(path, "MANIFEST"), "damaged");
  assert.throws(() => open(path), failure("Corrupt", /MANIFEST/));
});
