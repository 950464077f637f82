// An index that is open for changes. index.d.ts has the documentation.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const { asPath, refuse } = require("./arguments.js");
const { Changes, Turns, ignore } = require("./changes.js");
const { native, run, runNow } = require("./native.js");
const { Reader } = require("./reader.js");

/** @import * as Api from "../index.js" */

/** @implements {Api.Collection} */
class Collection extends Reader {
  #index;
  #changes;
  #turns = new Turns();
  /** Calls of `wait` and `compact`, which later changes need not wait for. */
  #merges = new Turns();
  /** @type {Turns | undefined} Those of the open transaction. */
  #open;
  /** The same, for the code that the transaction's function runs. */
  #within = new AsyncLocalStorage();

  /**
   * @param {any} path Or an index that the addon has opened.
   * @param {Api.CollectionOptions} [options]
   */
  constructor(path, options) {
    const isOpen = path instanceof native.Index;
    const index = isOpen ? path : runNow(() => native.open(asPath(path), options, true));
    super(index);
    this.#index = index;
    this.#changes = new Changes(index, () => this.#outerTurns());
  }

  /** @type {typeof Api.Collection.open} */
  static async open(path, options) {
    return new Collection(await run(() => native.open(asPath(path), options, true)));
  }

  #outerTurns() {
    if (this.#open && this.#within.getStore() === this.#open) {
      refuse("transaction: this call would wait for its end; use the function's argument");
    }
    return this.#turns;
  }

  /** @type {Api.Changes["add"]} */
  add(...given) {
    return this.#changes.add(...given);
  }

  /** @type {Api.Changes["upsert"]} */
  upsert(...given) {
    return this.#changes.upsert(...given);
  }

  /** @type {Api.Changes["update"]} */
  update(...given) {
    return this.#changes.update(...given);
  }

  /** @type {Api.Changes["delete"]} */
  delete(...given) {
    return this.#changes.delete(...given);
  }

  /** @type {Api.Collection["transaction"]} */
  async transaction(change) {
    return this.#outerTurns().take(async () => {
      await run(() => this.#index.begin());
      const turns = (this.#open = new Turns());
      const whileOpen = () => (this.#open === turns ? turns : refuse("transaction: it has ended"));
      let end = this.#index.rollback();
      try {
        const result = await this.#within.run(turns, change, new Changes(this.#index, whileOpen));
        end = this.#index.commit();
        return result;
      } finally {
        this.#open = undefined;
        // While it is on, it slows every promise of the process.
        this.#within.disable();
        await turns.take(() => run(() => end));
      }
    });
  }

  /** @param {() => object} makeJob */
  async #afterChanges(makeJob) {
    const changed = this.#outerTurns().take(ignore);
    return this.#merges.take(() => changed.then(() => run(makeJob)));
  }

  /** @type {Api.Collection["wait"]} */
  wait() {
    return this.#afterChanges(() => this.#index.wait());
  }

  /** @type {Api.Collection["compact"]} */
  compact() {
    return this.#afterChanges(() => this.#index.compact());
  }

  /** @type {Api.Collection["close"]} */
  async close() {
    const merged = this.#merges.take(ignore);
    return this.#outerTurns().take(() => merged.then(() => super.close()));
  }
}

module.exports = { Collection };
