// Brings the forms that an argument may take to the one that the addon reads.
"use strict";

const { resolve } = require("node:path");
const { fileURLToPath } = require("node:url");
const { isFloat32Array, isTypedArray, isUint8Array } = require("node:util").types;
const { NearcutError } = require("./native.js");

/**
 * @param {string} message
 * @returns {never}
 */
function refuse(message) {
  throw new NearcutError("Argument", message);
}

/**
 * Absolute, since the working directory may change before a job runs.
 * @param {string | URL} path
 */
function asPath(path) {
  if (path instanceof URL) return fileURLToPath(path);
  return typeof path === "string" && path ? resolve(path) : refuse("path: expected a path");
}

/**
 * @template {object} T
 * @param {T | undefined} options
 * @returns {Partial<T>}
 */
function asOptions(options) {
  const isPlain = Object.prototype.toString.call(options ?? {}) === "[object Object]";
  return isPlain ? (options ?? {}) : refuse("options: expected a plain object");
}

/**
 * A Float32Array itself, and a copy of any other list of numbers.
 * @param {string} name
 * @param {any} values
 * @returns {Float32Array}
 */
function asValues(name, values) {
  if (isFloat32Array(values)) {
    // Its memory could go while another thread reads it.
    return /** @type {any} */ (values.buffer).resizable ? values.slice() : values;
  }
  if (!Array.isArray(values) && !isTypedArray(values)) {
    refuse(`${name}: expected a Float32Array or an array of numbers`);
  }
  const column = values.findIndex((value) => typeof value !== "number");
  if (column >= 0) refuse(`${name}: the value at ${column} is not a number`);
  return new Float32Array(/** @type {number[]} */ (values));
}

/**
 * Rows as their values and their dimensions.
 * @param {string} name
 * @param {any} vectors
 * @param {number} [expected] The dimensions, if they are known.
 * @returns {[Float32Array, number]}
 */
function asMatrix(name, vectors, expected) {
  const isNested = Array.isArray(vectors) && typeof vectors[0] === "object";
  const rows = isNested
    ? Array.from(vectors, (row, at) => asValues(`${name}: row ${at}`, row))
    : [];
  const dimensions = expected ?? rows[0]?.length;
  if (typeof dimensions !== "number" || dimensions !== dimensions >>> 0) {
    refuse("dimensions: give the number of values in a row");
  }
  if (!isNested) return [asValues(name, vectors), dimensions];
  const odd = rows.findIndex((row) => row.length !== dimensions);
  if (odd >= 0) {
    const problem = `expected ${dimensions} dimensions, found ${rows[odd].length}`;
    throw new NearcutError("Dimensions", `${name}: row ${odd}: ${problem}`);
  }
  const values = new Float32Array(rows.length * dimensions);
  rows.forEach((row, at) => values.set(row, at * dimensions));
  return [values, dimensions];
}

/**
 * The members of an iterable. Anything else, and a string, is a list of itself.
 * @param {any} given
 * @returns {unknown[] | undefined}
 */
function asList(given) {
  if (given == null || Array.isArray(given)) return given ?? undefined;
  return typeof given === "object" && Symbol.iterator in given ? Array.from(given) : [given];
}

/** @param {import("../index.js").Labels} labels */
function asLabels({ ids, payloads, attributes, ...others }) {
  refuseAny(others);
  return {
    ids: asList(ids),
    payloads: isUint8Array(payloads) ? [payloads] : asList(payloads),
    attributes: asList(attributes),
  };
}

/** @param {object} others Options that were left over. */
function refuseAny(others) {
  for (const name in others) refuse(`options: there is no option ${JSON.stringify(name)}`);
}

module.exports = { asLabels, asList, asMatrix, asOptions, asPath, asValues, refuse, refuseAny };
