/// <reference lib="esnext.disposable" />

/** All ids of an index are numbers, which come back as bigints, or all are strings. */
export type Id = bigint | string;
/** A number must be a safe integer. */
export type GivenId = Id | number;
/** All payloads of an index are text, or all are bytes. */
export type Payload = string | Uint8Array;

/** An integer comes back as a number if it is safe, and otherwise as a bigint. */
export type Value =
  null | boolean | number | bigint | string | Date | readonly Value[] | Attributes;
export interface Attributes {
  [name: string]: Value | undefined;
}

/**
 * SQL, such as `"year >= 2020"`, or an object, such as `{ year: { $gte: 2020 } }`.
 * Values that come from users belong in an object.
 */
export type Where = string | Attributes;

/** A Float32Array is not copied: do not change or transfer it until the call has settled. */
export type Vector = Float32Array | Float64Array | readonly number[];
/** The values of the rows one after another, or an array of rows. */
export type Vectors = Vector | readonly Vector[];

export type Metric = "l2" | "cosine" | "ip";

/** Something for each row. For a single row, it need not be in an array. */
export interface Labels {
  /** Without them, rows are numbered on from the highest number ever given. */
  ids?: GivenId | Iterable<GivenId>;
  payloads?: Payload | Iterable<Payload>;
  attributes?: Attributes | Iterable<Attributes | null>;
}

/** Each has a default that follows from the data. See docs/building.md and docs/shards.md. */
export interface IndexOptions {
  /** The number of values in a row. */
  dimensions?: number;
  /** The default is l2, which is squared. */
  metric?: Metric;
  /** How vectors are stored. The default loses nothing. */
  store?: "auto" | "f32" | "f16" | "i8";
  threads?: number;
  /** A budget in bytes, which a build keeps to by spilling to the disk. */
  memory?: number;
  seed?: number | bigint;
  shards?: number;
  overlap?: number;
  partitioner?: string;
  slotOrder?: string;
  router?: string;
  routerSize?: number;
  routerBudget?: number;
  hashOrders?: number;
  hashWindow?: number;
  graph?: string;
  degree?: number;
  carveFanout?: readonly [number, number];
  carveLeafSize?: number;
  carveNeighbours?: number;
  carveRepetitions?: number;
}

export interface BuildOptions extends IndexOptions, Labels {}

/** An index that exists keeps its own options, and any that disagree are an error. */
export interface CollectionOptions extends IndexOptions {
  /** With false, a power loss may undo the last commits, but never harms the index. */
  sync?: boolean;
  /** Seconds to wait for another writer. The default is 5. */
  timeout?: number;
}

export interface OpenOptions {
  /** How the files are brought into memory. See docs/searching.md. */
  access?: "warm" | "cold" | "prefault" | "lock" | "copy";
  /** Opens only these shards. */
  shards?: readonly number[];
}

/** Give at most one of `recall`, `ef` and `exact`. */
export interface SearchOptions {
  /** The number of hits. The default is 10, or 10,000 with a radius. */
  k?: number;
  /** The share of the true neighbours to find. The default is 0.95. */
  recall?: number;
  /** The beam width. */
  ef?: number;
  /** Scores every vector. */
  exact?: boolean;
  where?: Where;
  /** Returns the best row of each of the k closest groups: rows with one value of this attribute. */
  groupBy?: string;
  /** Returns only these ids. */
  allow?: Iterable<GivenId>;
  /** Returns only rows at this distance or less. */
  radius?: number;
  /** Returns each hit's payload. */
  payloads?: boolean;
  /** Returns each hit's attributes, or those with these names. */
  attributes?: boolean | readonly string[];
  /** The most threads for a batch. The default is one for each core. */
  threads?: number;
  /** This and those below are for probing shards. See docs/shards.md. */
  probes?: number;
  shards?: readonly number[];
  ranking?: string;
  probeFilter?: string;
  routerBudget?: number;
}

export interface Hit {
  id: Id;
  /** Smaller is closer. */
  distance: number;
  payload?: Payload;
  attributes?: Attributes;
}

export interface Row {
  id: Id;
  vector: Float32Array;
  payload?: Payload;
  attributes: Attributes;
}

export interface Info {
  /** The number of live rows. */
  vectors: number;
  dimensions: number;
  metric: Metric;
  shards: number;
  /** 1 after a build or a compaction. */
  parts: number;
  /** Rows whose space a merge has yet to give back. */
  deleted: number;
  /** The size of all files. */
  bytes: number;
  store: string;
  codes: string;
  ids: "rows" | "numbers" | "text";
  payloads: "none" | "bytes" | "text";
  /** The names of the attributes. */
  attributes: string[];
}

/** Builds an index in a directory, and replaces any that is there atomically. */
export function build(path: string | URL, vectors: Vectors, options?: BuildOptions): Promise<Info>;

/** Maps the last commit of an index. It reads only headers and the log. */
export function open(path: string | URL, options?: OpenOptions): Reader;

/** It stays on the commit that it opened, until `refresh`. */
export class Reader {
  protected constructor();
  /** The number of rows. */
  readonly size: number;
  readonly dimensions: number;
  /** The closest rows, closest first. */
  search(query: Vector, options?: SearchOptions): Promise<Hit[]>;
  /** The same, on this thread. It saves the trip to the thread pool, and blocks the event loop. */
  searchSync(query: Vector, options?: SearchOptions): Hit[];
  /** Searches for many queries, on several threads. */
  searchBatch(queries: Vectors, options?: SearchOptions): Promise<Hit[][]>;
  count(where?: Where): Promise<number>;
  /** In ascending order. */
  ids(where?: Where): Promise<Id[]>;
  /** An unknown id is an error. */
  get(ids: GivenId | Iterable<GivenId>): Promise<Row[]>;
  has(id: GivenId): boolean;
  info(): Info;
  /** Reads every file, and checks all checksums and the structure. */
  verify(): Promise<void>;
  /** Moves to the last commit, and says whether that is a new one. */
  refresh(): Promise<boolean>;
  /** Lets go of the files. Calls that are under way finish, and later ones are errors. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

/** They are made in the order of their calls. One that is refused changes nothing. */
export interface Changes {
  /** Adds rows, and gives their ids. An id that is taken is an error. */
  add(vectors: Vectors, labels?: Labels): Promise<Id[]>;
  /** Adds rows, each in place of the whole of any row that has its id. */
  upsert(vectors: Vectors, labels: Labels & Required<Pick<Labels, "ids">>): Promise<void>;
  /** Keeps the vectors, and the attributes that a row is not given. Null removes an attribute. */
  update(ids: GivenId | Iterable<GivenId>, changes: Omit<Labels, "ids">): Promise<void>;
  /** Gives how many rows there were. With `ids` and `where`, it deletes those that both name. */
  delete(
    rows: GivenId | Iterable<GivenId> | { ids?: Iterable<GivenId>; where?: Where },
  ): Promise<number>;
}

export interface Collection extends Changes {}

/**
 * An index that is open for changes. Each is one commit, and is on the disk when its promise is
 * fulfilled. Reads are of the last commit.
 */
export class Collection extends Reader {
  /** With `dimensions`, creates the index if there is none. It blocks while another writer has it. */
  constructor(path: string | URL, options?: CollectionOptions);
  /** The same, without blocking. */
  static open(path: string | URL, options?: CollectionOptions): Promise<Collection>;
  /** Makes one commit of the changes to the function's argument, or none if it throws. */
  transaction<T>(change: (transaction: Changes) => T | Promise<T>): Promise<T>;
  /** Settles once no background merge is running or due. */
  wait(): Promise<void>;
  /** Rebuilds the index as one part without deleted rows. Searches and changes go on meanwhile. */
  compact(): Promise<void>;
  /** Finishes the changes and merges that are under way, and unlocks the directory. */
  close(): Promise<void>;
}

export type ErrorCode =
  | "Argument"
  | "Busy"
  | "Corrupt"
  | "Dimensions"
  | "DuplicateId"
  | "Internal"
  | "Io"
  | "NotFound"
  | "Occupied"
  | "ShardNotOpen"
  | "UnknownId"
  | "Unsupported"
  | "VectorValue";

export class NearcutError extends Error {
  readonly code: ErrorCode;
}
