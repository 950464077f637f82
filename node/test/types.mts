// Only type-checked: what the declarations accept, and what they refuse.
import { Collection, type Hit, NearcutError, Reader, build, open } from "nearcut";

const query = new Float32Array(2);
await build("index", [query, [0, 1]], {
  ids: new BigUint64Array(2),
  attributes: [{ a: [1] }, null],
});
await using db = await Collection.open("index", { timeout: 1 });
const hits: Hit[] = await db.search(query, { k: 1, where: { at: { $gt: new Date() } } });
const deleted: number = await db.transaction((changes) =>
  changes.delete(hits.map((hit) => hit.id)),
);
export const reader: Reader = deleted ? db : open("index");
export const isBusy = (error: unknown) => error instanceof NearcutError && error.code === "Busy";

// @ts-expect-error: a search gives a promise.
export const early: Hit[] = db.search(query);
// @ts-expect-error: an id is no number.
export const rounded: number = hits[0].id;
// @ts-expect-error: there is no such option.
db.search(query, { limit: 1 });
// @ts-expect-error: an upsert needs ids.
db.upsert(query, {});
// @ts-expect-error: a reader takes no changes.
reader.add(query);
