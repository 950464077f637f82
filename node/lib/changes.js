// Changes, in the order of their calls. Waiting here and not in the addon keeps the pool's few
// threads free for the change whose turn it is.
"use strict";

const { asLabels, asList, asMatrix, asOptions, refuse, refuseAny } = require("./arguments.js");
const { run, translating } = require("./native.js");

/** @import * as Api from "../index.js" */

/** Runs one piece of work at a time. */
class Turns {
  #last = Promise.resolve();

  /**
   * @template T
   * @param {() => T | Promise<T>} work
   */
  take(work) {
    const done = this.#last.then(work);
    this.#last = done.then(ignore, ignore);
    return done;
  }
}

function ignore() {}

/** @implements {Api.Changes} */
class Changes {
  #index;
  #turns;

  /**
   * @param {any} index The addon's.
   * @param {() => Turns} turns Throws if no change may be made now.
   */
  constructor(index, turns) {
    this.#index = index;
    this.#turns = turns;
  }

  /** @param {() => object} makeJob */
  async #change(makeJob) {
    const job = translating(makeJob);
    return this.#turns().take(() => run(() => job));
  }

  /**
   * @param {Api.Vectors} vectors
   * @param {Api.Labels} [labels]
   */
  #rows(vectors, labels) {
    return [...asMatrix("vectors", vectors, this.#index.dimensions()), asLabels(asOptions(labels))];
  }

  /** @type {Api.Changes["add"]} */
  add(vectors, labels) {
    return this.#change(() => this.#index.add(...this.#rows(vectors, labels)));
  }

  /** @type {Api.Changes["upsert"]} */
  upsert(vectors, labels) {
    return this.#change(() => this.#index.upsert(...this.#rows(vectors, labels)));
  }

  /** @type {Api.Changes["update"]} */
  update(ids, changes) {
    return this.#change(() => {
      const { payloads, attributes, ...others } = asOptions(changes);
      refuseAny(others);
      return this.#index.update(asLabels({ ids, payloads, attributes }));
    });
  }

  /** @type {Api.Changes["delete"]} */
  delete(rows) {
    return this.#change(() => {
      if (arguments.length > 1) refuse("delete: give one argument, such as { ids, where }");
      const isSelection = rows != null && typeof rows === "object" && !(Symbol.iterator in rows);
      /** @type {Record<string, unknown>} */
      const selection = isSelection ? { ...rows } : { ids: rows };
      const { ids, where, ...others } = selection;
      refuseAny(others);
      // Leaving out one of the two would delete more rows.
      for (const name in selection) {
        if (selection[name] == null) refuse(`${name}: it is ${selection[name]}`);
      }
      return this.#index.delete(asList(ids), where);
    });
  }
}

module.exports = { Changes, Turns, ignore };
