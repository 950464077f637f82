// nearcut: an embedded vector index. docs/c.md is the manual.
//
// - A function returns NEARCUT_OK, or another status whose message nearcut_error() has.
// - A pointer may be NULL where its comment says so, or if it is to no items. Any other NULL is an
//   error. A pointer that is not NULL must lead to as many items as the call is told.
// - Text is UTF-8 that ends with a zero byte. The library keeps no pointer past the end of a call.
// - The caller owns all results. Only an index has to be given back, to nearcut_close().
// - Threads may share an index. None may be using it when it is closed.

#ifndef NEARCUT_H
#define NEARCUT_H

// Written by cbindgen from c/src; c/write-header writes it again.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// How a call ended. A later release may add values.
typedef enum nearcut_status {
  NEARCUT_OK = 0,
  // The result does not fit. The call has said how much room it needs.
  NEARCUT_NO_ROOM = 1,
  // An argument is NULL, out of range or malformed, or conflicts with another.
  NEARCUT_ARGUMENT = 2,
  // A vector has the wrong number of dimensions.
  NEARCUT_DIMENSIONS = 3,
  // A vector holds NaN, an infinity, or a value that is too large.
  NEARCUT_VECTOR_VALUE = 4,
  // Two rows have the same id, or a new row has one that is taken.
  NEARCUT_DUPLICATE_ID = 5,
  NEARCUT_UNKNOWN_ID = 6,
  // A file is missing.
  NEARCUT_NOT_FOUND = 7,
  // The operating system refused a read or a write.
  NEARCUT_IO = 8,
  // A file of the index is damaged.
  NEARCUT_CORRUPT = 9,
  // The index needs a newer release.
  NEARCUT_UNSUPPORTED = 10,
  NEARCUT_SHARD_NOT_OPEN = 11,
  // The directory holds something that is not part of an index.
  NEARCUT_OCCUPIED = 12,
  // Another writer has the directory.
  NEARCUT_BUSY = 13,
  // A bug in nearcut.
  NEARCUT_INTERNAL = 14,
} nearcut_status;

// An open index: a reader, or a collection, which also takes changes.
typedef struct nearcut_index nearcut_index;

// A run of bytes. In a result it is followed by a zero byte, and `data` is NULL if there is none.
typedef struct nearcut_bytes {
  const char *data;
  size_t length;
} nearcut_bytes;

// `count` rows. Each array but `vectors` may be NULL.
typedef struct nearcut_rows {
  size_t count;
  size_t dimensions;
  // `count * dimensions` values, one row after another.
  const float *vectors;
  // Give at most one kind of id. Without any, the rows are numbered.
  const uint64_t *ids;
  const char *const *text_ids;
  // Give at most one kind of payload.
  const struct nearcut_bytes *payloads;
  const char *const *text_payloads;
  // A JSON object for each row, or NULL for a row that has no attributes.
  const char *const *attributes;
} nearcut_rows;

// `count` ids, in one of the two arrays; the other is NULL.
typedef struct nearcut_ids {
  size_t count;
  const uint64_t *numbers;
  const char *const *texts;
} nearcut_ids;

// A field that is zero or NULL has its default. Give at most one of `recall`, `ef` and `exact`.
typedef struct nearcut_search_options {
  // The share of the true neighbours to find. The default is 0.95.
  float recall;
  // The beam width.
  size_t ef;
  // Whether to score every vector.
  bool exact;
  // A condition on the attributes: SQL such as `year >= 2020`, or a JSON object such as
  // `{"year": {"$gte": 2020}}`.
  const char *where;
  // An attribute. The hits are then the best row of each of the closest groups of its values.
  const char *group_by;
  // The only ids that may be returned.
  const struct nearcut_ids *allow;
  // Whether each hit has its payload.
  bool payloads;
  // Whether each hit has all its attributes.
  bool attributes;
  // Further options as a JSON object, such as `{"radius": 0.5, "attributes": ["year"]}`.
  const char *more;
} nearcut_search_options;

// A row in a result. Its bytes lie in the call's buffer.
typedef struct nearcut_hit {
  // 0 if the ids are text.
  uint64_t id;
  // Smaller is closer. It is 0 in a result that is not of a search.
  float distance;
  struct nearcut_bytes text_id;
  struct nearcut_bytes payload;
  // A JSON object.
  struct nearcut_bytes attributes;
} nearcut_hit;

// Room for the text ids, payloads and attributes of a result. Each call fills it from its start.
typedef struct nearcut_buffer {
  char *data;
  size_t capacity;
  // Set by the call to the bytes that the result takes, whether or not they fit.
  size_t needed;
} nearcut_buffer;

// A description of an index.
typedef struct nearcut_info {
  // Those that are live.
  size_t rows;
  size_t dimensions;
  size_t shards;
  // 1 after a build or a compaction.
  size_t parts;
  // Rows whose space a merge has yet to give back.
  size_t deleted;
  // The size of all files.
  uint64_t bytes;
  // "l2", "cosine" or "ip".
  char metric[16];
  // "rows" if the index numbered them, "numbers" or "text".
  char ids[16];
  // "none", "bytes" or "text".
  char payloads[16];
} nearcut_info;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Why this thread's last failed call failed, or "" if none has. It is valid until another fails.
const char *nearcut_error(void);

// The warnings of this thread's last call, a line each, or NULL. They tell of an attribute that no
// row has, or of a recall that may not be reached, and are valid until the next call.
const char *nearcut_warning(void);

// The library's version, such as "0.1.0".
const char *nearcut_version(void);

// Builds an index of `rows` in the directory `path`, and replaces any that is there atomically.
// `options` is NULL or a JSON object, such as `{"metric": "cosine", "store": "f16"}`.
enum nearcut_status nearcut_build(const char *path,
                                  const struct nearcut_rows *rows,
                                  const char *options);

// Opens the last commit for reading, and sets `*index`: to NULL after a failure.
// `options` is NULL or a JSON object, such as `{"access": "cold", "shards": [0, 3]}`.
enum nearcut_status nearcut_open(const char *path,
                                 const char *options,
                                 struct nearcut_index **index);

// Like nearcut_open(), for changes too. Reads are always of the last commit. With options such as
// `{"dimensions": 384, "metric": "cosine"}`, an index is created if there is none.
enum nearcut_status nearcut_open_collection(const char *path,
                                            const char *options,
                                            struct nearcut_index **index);

// Moves a reader to the last commit, while other threads go on searching. `moved` may be NULL.
enum nearcut_status nearcut_refresh(struct nearcut_index *index, bool *moved);

// Frees `*index` and sets it to NULL, even after a failure; if it is NULL, does nothing.
// A collection discards any open transaction, waits for its merges, and unlocks the directory.
enum nearcut_status nearcut_close(struct nearcut_index **index);

// Writes the `k` closest rows to `hits`, closest first, and their number to `*found`, which is less
// than `k` if fewer match. `options` may be NULL, and so may `buffer` if the hits have no bytes.
enum nearcut_status nearcut_search(const struct nearcut_index *index,
                                   const float *query,
                                   size_t dimensions,
                                   size_t k,
                                   const struct nearcut_search_options *options,
                                   struct nearcut_hit *hits,
                                   size_t *found,
                                   struct nearcut_buffer *buffer);

// Like nearcut_search(), for `count` queries on several threads. Query `i` has `found[i]` hits,
// from `hits[i * k]` on.
enum nearcut_status nearcut_search_batch(const struct nearcut_index *index,
                                         const float *queries,
                                         size_t count,
                                         size_t dimensions,
                                         size_t k,
                                         const struct nearcut_search_options *options,
                                         struct nearcut_hit *hits,
                                         size_t *found,
                                         struct nearcut_buffer *buffer);

// Counts the rows that meet `where`, or all if that is NULL.
enum nearcut_status nearcut_count(const struct nearcut_index *index,
                                  const char *where,
                                  size_t *count);

// Writes the ids of the rows that nearcut_count() counts to `rows`, in ascending order, and their
// number to `*found`. If that is more than `capacity`, the status is NEARCUT_NO_ROOM.
enum nearcut_status nearcut_list(const struct nearcut_index *index,
                                 const char *where,
                                 struct nearcut_hit *rows,
                                 size_t capacity,
                                 size_t *found,
                                 struct nearcut_buffer *buffer);

// For each of `ids`, writes its vector to `vectors`, and its payload and attributes to `rows`.
// Either may be NULL. An unknown id is an error.
enum nearcut_status nearcut_get(const struct nearcut_index *index,
                                const struct nearcut_ids *ids,
                                float *vectors,
                                size_t dimensions,
                                struct nearcut_hit *rows,
                                struct nearcut_buffer *buffer);

// Describes the whole index.
enum nearcut_status nearcut_describe(const struct nearcut_index *index, struct nearcut_info *info);

// Reads every open file, and checks all checksums and the structure.
enum nearcut_status nearcut_verify(const struct nearcut_index *index);

// Adds rows to a collection. An id that is taken is an error. `ids` is NULL, or gets each row's
// number. Outside a transaction, this and each other change is one commit, on the disk on return.
enum nearcut_status nearcut_add(struct nearcut_index *index,
                                const struct nearcut_rows *rows,
                                uint64_t *ids);

// Adds rows that have ids, each in place of the whole of any row that has its id.
enum nearcut_status nearcut_upsert(struct nearcut_index *index, const struct nearcut_rows *rows);

// Changes the payloads or attributes of rows that exist; `rows->vectors` must be NULL. Attributes
// that a row is not given stay as they are, and JSON's null removes one.
enum nearcut_status nearcut_update(struct nearcut_index *index, const struct nearcut_rows *rows);

// Deletes the rows of `ids`, those that meet `where`, or with both those that both name. Unknown
// ids are ignored. `deleted` is NULL, or gets how many rows there were.
enum nearcut_status nearcut_delete(struct nearcut_index *index,
                                   const struct nearcut_ids *ids,
                                   const char *where,
                                   size_t *deleted);

// Makes one commit of this thread's next changes. Each sees those before it, but reads do not.
// Other threads' changes wait until this thread calls nearcut_commit() or nearcut_rollback().
enum nearcut_status nearcut_begin(struct nearcut_index *index);

// Ends this thread's transaction with all its changes, or after a failure with none.
enum nearcut_status nearcut_commit(struct nearcut_index *index);

// Ends this thread's transaction, and discards its changes.
enum nearcut_status nearcut_rollback(struct nearcut_index *index);

// Returns once no background merge is running or due, or with the error of one that failed.
enum nearcut_status nearcut_wait(struct nearcut_index *index);

// Rebuilds a collection as one part without deleted rows. Other threads go on meanwhile.
enum nearcut_status nearcut_compact(struct nearcut_index *index);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* NEARCUT_H */
