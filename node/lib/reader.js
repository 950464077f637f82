// Building, opening and reading. index.d.ts has the documentation.
"use strict";

const {
  asLabels,
  asList,
  asMatrix,
  asOptions,
  asPath,
  asValues,
  refuse,
} = require("./arguments.js");
const { native, reply, run, runNow, translating } = require("./native.js");

/** @import * as Api from "../index.js" */

/** @param {Api.SearchOptions} [options] */
function asSearch(options) {
  const { where, allow, ...others } = asOptions(options);
  return { where, allow: asList(allow), others };
}

/** @implements {Api.Reader} */
class Reader {
  #index;

  /** @param {any} index The addon's. */
  constructor(index) {
    if (!(index instanceof native.Index)) refuse("a Reader comes from open(path)");
    this.#index = index;
  }

  /** @type {Api.Reader["search"]} */
  search(query, options) {
    return run(() => this.#index.search(asValues("query", query), undefined, asSearch(options)));
  }

  /** @type {Api.Reader["searchSync"]} */
  searchSync(query, options) {
    return reply(
      translating(() => this.#index.searchNow(asValues("query", query), asSearch(options))),
    );
  }

  /** @type {Api.Reader["searchBatch"]} */
  searchBatch(queries, options) {
    return run(() =>
      this.#index.search(...asMatrix("queries", queries, this.dimensions), asSearch(options)),
    );
  }

  /** @type {Api.Reader["count"]} */
  count(where) {
    return run(() => this.#index.count(where));
  }

  /** @type {Api.Reader["ids"]} */
  ids(where) {
    return run(() => this.#index.ids(where));
  }

  /** @type {Api.Reader["get"]} */
  get(ids) {
    return run(() => this.#index.get(asList(ids) ?? refuse("ids: expected an id, or several")));
  }

  /** @type {Api.Reader["has"]} */
  has(id) {
    return translating(() => this.#index.has([id]));
  }

  /** @type {Api.Reader["info"]} */
  info() {
    return translating(() => this.#index.info());
  }

  /** @returns {number} */
  get size() {
    return translating(() => this.#index.size());
  }

  /** @returns {number} */
  get dimensions() {
    return translating(() => this.#index.dimensions());
  }

  /** @type {Api.Reader["verify"]} */
  verify() {
    return run(() => this.#index.verify());
  }

  /** @type {Api.Reader["refresh"]} */
  refresh() {
    return run(() => this.#index.refresh());
  }

  /** @type {Api.Reader["close"]} */
  close() {
    return run(() => this.#index.close());
  }

  [Symbol.asyncDispose]() {
    return this.close();
  }
}

/** @type {typeof Api.open} */
function open(path, options) {
  return new Reader(runNow(() => native.open(asPath(path), options, false)));
}

/** @type {typeof Api.build} */
function build(path, vectors, options) {
  return run(() => {
    const { dimensions, ids, payloads, attributes, ...others } = asOptions(options);
    const labels = asLabels({ ids, payloads, attributes });
    return native.build(asPath(path), ...asMatrix("vectors", vectors, dimensions), labels, others);
  });
}

module.exports = { Reader, build, open };
