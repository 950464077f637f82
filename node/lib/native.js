// Loads the addon, runs its jobs, and passes on their errors and warnings.
"use strict";

const { existsSync } = require("node:fs");
const { join } = require("node:path");

const platform = `${process.platform}-${process.arch}`;
const addon = join(__dirname, "..", `nearcut.${platform}.node`);
if (!existsSync(addon)) {
  throw new Error(`this package of nearcut has no addon for ${platform}; run npm pack on one`);
}
const native = require(addon);

class NearcutError extends Error {
  name = "NearcutError";

  /**
   * @param {import("../index.js").ErrorCode} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/**
 * Calls the addon, whose messages start with their code.
 * @template T
 * @param {() => T} call
 */
function translating(call) {
  try {
    return call();
  } catch (error) {
    return rethrow(error);
  }
}

/**
 * @param {any} error
 * @returns {never}
 */
function rethrow(error) {
  const coded = /^nearcut\.(\w+): (.*)$/s.exec(error?.message);
  throw coded ? new NearcutError(/** @type {any} */ (coded[1]), coded[2]) : error;
}

/** A search in a loop would otherwise repeat its warning each time. */
const warned = new Set();
const MOST_REMEMBERED = 1000;

/** @param {[any, ...string[]]} outcome */
function reply([value, ...warnings]) {
  for (const warning of warnings.filter((each) => !warned.has(each))) {
    if (warned.size >= MOST_REMEMBERED) warned.clear();
    warned.add(warning);
    process.emitWarning(warning, "NearcutWarning");
  }
  return value;
}

/**
 * Runs a job on this thread.
 * @param {() => object} makeJob
 */
function runNow(makeJob) {
  return reply(translating(() => native.runNow(makeJob())));
}

/**
 * Makes a job at once, and runs it on the thread pool.
 * @param {() => object} makeJob
 */
async function run(makeJob) {
  try {
    return reply(await native.runOnPool(makeJob()));
  } catch (error) {
    return rethrow(error);
  }
}

module.exports = { NearcutError, native, reply, run, runNow, translating };
