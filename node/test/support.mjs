import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folder = mkdtempSync(join(tmpdir(), "nearcut-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
let paths = 0;

export const newPath = () => join(folder, `index-${paths++}`);

export const DIMENSIONS = 96;

/** Points near a subspace of 12 dimensions, as rows that share one array. */
export function points(count, seed) {
  const values = new Float32Array(count * DIMENSIONS);
  for (let at = 0; at < values.length; at++) {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    const [noise, column] = [seed / 2 ** 32, at % DIMENSIONS];
    values[at] = column < 12 ? noise : values[at - column + (column % 12)] + noise / 10;
  }
  const row = (_, at) => values.subarray(at * DIMENSIONS, (at + 1) * DIMENSIONS);
  return { values, rows: Array.from({ length: count }, row) };
}

export const failure = (code, message) => ({ name: "NearcutError", code, message });
export const refusal = (message) => failure("Argument", message);
