#include <math.h>

#include "check.h"

typedef const char *Texts[];

static const float points[] = {1, 0, 0, 1};
static const nearcut_rows two = {.count = 2, .dimensions = 2, .vectors = points};
static const nearcut_ids first = {1, (const uint64_t[]){0}, NULL};
static nearcut_hit hits[2];
static size_t found;

static void a_closed_index_is_null_and_every_call_says_so(void) {
    nearcut_index *db;
    nearcut_info info;
    OK(nearcut_open_collection("refusing", NULL, &db));
    OK(nearcut_close(&db));
    CHECK(db == NULL);
    OK(nearcut_close(&db));
    nearcut_status (*const calls[])(nearcut_index *) = {
        nearcut_begin, nearcut_commit, nearcut_rollback, nearcut_wait, nearcut_compact};
    for (size_t at = 0; at < sizeof calls / sizeof *calls; at++)
        REFUSED(calls[at](db), "index: is NULL");
    REFUSED(nearcut_search(db, points, 2, 1, NULL, hits, &found, NULL), "index: is NULL");
    REFUSED(nearcut_search_batch(db, points, 1, 2, 1, NULL, hits, &found, NULL), "index: is NULL");
    REFUSED(nearcut_count(db, NULL, &found), "index: is NULL");
    REFUSED(nearcut_list(db, NULL, hits, 2, &found, NULL), "index: is NULL");
    REFUSED(nearcut_get(db, &first, NULL, 0, hits, NULL), "index: is NULL");
    REFUSED(nearcut_describe(db, &info), "index: is NULL");
    REFUSED(nearcut_verify(db), "index: is NULL");
    REFUSED(nearcut_refresh(db, NULL), "index: is NULL");
    REFUSED(nearcut_add(db, &two, NULL), "index: is NULL");
    REFUSED(nearcut_upsert(db, &two), "index: is NULL");
    REFUSED(nearcut_update(db, &(nearcut_rows){0}), "index: is NULL");
    REFUSED(nearcut_delete(db, &first, NULL, NULL), "index: is NULL");
}

static void other_null_pointers_are_named(nearcut_index *db) {
    nearcut_index *other = db;
    REFUSED(nearcut_open(NULL, NULL, &other), "path: is NULL");
    CHECK(other == NULL);
    REFUSED(nearcut_open("refusing", NULL, NULL), "index: is NULL");
    REFUSED(nearcut_close(NULL), "index: is NULL");
    REFUSED(nearcut_build(NULL, &two, NULL), "path: is NULL");
    REFUSED(nearcut_build("unbuilt", NULL, NULL), "rows: is NULL");
    REFUSED(nearcut_search(db, NULL, 2, 1, NULL, hits, &found, NULL), "query: is NULL");
    REFUSED(nearcut_search(db, points, 2, 1, NULL, NULL, &found, NULL), "hits: is NULL");
    REFUSED(nearcut_search(db, points, 2, 1, NULL, hits, NULL, NULL), "found: is NULL");
    REFUSED(nearcut_search(db, points, 2, 1, NULL, hits, &found, &(nearcut_buffer){NULL, 8, 0}),
            "buffer: is NULL");
    REFUSED(nearcut_search_batch(db, NULL, 1, 2, 1, NULL, hits, &found, NULL), "queries: is NULL");
    REFUSED(nearcut_count(db, NULL, NULL), "count: is NULL");
    REFUSED(nearcut_list(db, NULL, NULL, 2, &found, NULL), "rows: is NULL");
    REFUSED(nearcut_get(db, NULL, NULL, 0, hits, NULL), "ids: is NULL");
    REFUSED(nearcut_describe(db, NULL), "info: is NULL");
    REFUSED(nearcut_add(db, &(nearcut_rows){.count = 1, .dimensions = 2}, NULL),
            "vectors: is NULL");
    REFUSED(nearcut_add(db, &(nearcut_rows){2, 2, points, .text_ids = (Texts){"a", NULL}}, NULL),
            "ids: row 1: is NULL");
    REFUSED(nearcut_delete(db, &(nearcut_ids){.count = 1}, NULL, NULL), "both arrays are NULL");
    REFUSED(nearcut_delete(db, NULL, NULL, NULL), "give the ids");
}

static void wrong_lengths_are_refused_before_anything_is_read(nearcut_index *db) {
    float vector[2];
    FAILS(nearcut_search(db, points, 999, 1, NULL, hits, &found, NULL), NEARCUT_DIMENSIONS,
          "expected 2 dimensions, found 999");
    FAILS(nearcut_search_batch(db, points, 1, 0, 1, NULL, hits, &found, NULL), NEARCUT_DIMENSIONS,
          "found 0");
    FAILS(nearcut_get(db, &first, vector, 1, NULL, NULL), NEARCUT_DIMENSIONS, "found 1");
    FAILS(nearcut_add(db, &(nearcut_rows){.count = 1, .dimensions = 4, .vectors = points}, NULL),
          NEARCUT_DIMENSIONS, "found 4");
    FAILS(nearcut_add(db, &(nearcut_rows){.count = 1, .vectors = points}, NULL), NEARCUT_DIMENSIONS,
          "found 0");
    REFUSED(nearcut_search(db, points, 2, SIZE_MAX, NULL, hits, &found, NULL), "hits: its length");
    REFUSED(nearcut_search_batch(db, points, SIZE_MAX / 2 + 1, 2, 2, NULL, hits, &found, NULL),
            "queries: its length");
    REFUSED(nearcut_build("unbuilt", &(nearcut_rows){.count = 1, .vectors = points}, NULL),
            "dimensions");
}

static void bad_values_are_named(nearcut_index *db) {
    FAILS(nearcut_search(db, (float[]){0, NAN}, 2, 1, NULL, hits, &found, NULL),
          NEARCUT_VECTOR_VALUE, "column 1");
    FAILS(nearcut_get(db, &(nearcut_ids){1, (uint64_t[]){9}, NULL}, NULL, 0, hits, NULL),
          NEARCUT_UNKNOWN_ID, "9");
    REFUSED(nearcut_count(db, "year >", &found), "where");
    REFUSED(nearcut_count(db, "{\"year\"", &found), "where");
    REFUSED(nearcut_count(db, "\xff", &found), "where: is not UTF-8");
    REFUSED(nearcut_add(db, &(nearcut_rows){2, 2, points, .attributes = (Texts){"{}", "[]"}}, NULL),
            "attributes: row 1: expected a JSON object");
    REFUSED(nearcut_add(db, &(nearcut_rows){1, 2, points, first.numbers, .text_ids = (Texts){"a"}},
                        NULL),
            "only one kind");
    REFUSED(nearcut_update(db, &two), "vectors");
    REFUSED(nearcut_update(db, &(nearcut_rows){1, .ids = first.numbers}), "nothing to change");
    REFUSED(nearcut_delete(db, NULL, "{}", NULL), "it is empty");
    REFUSED(nearcut_build("unbuilt", &two, "{\"shard\": 2}"), "no option \"shard\"");
    REFUSED(nearcut_build("unbuilt", &two, "{\"shards\": -2}"), "\"shards\": expected a whole");
    REFUSED(nearcut_build("unbuilt", &two, "{\"metric\": \"l3\"}"), "\"l3\" is not one of");
    nearcut_search_options options = {.more = "{\"k\": 2}"};
    REFUSED(nearcut_search(db, points, 2, 1, &options, hits, &found, NULL), "k is an argument");
    options = (nearcut_search_options){.ef = 5, .exact = true};
    REFUSED(nearcut_search(db, points, 2, 1, &options, hits, &found, NULL), "at most one");
}

static void the_state_of_a_directory_has_its_status(void) {
    nearcut_index *index;
    FAILS(nearcut_open("unbuilt", NULL, &index), NEARCUT_NOT_FOUND, "unbuilt");
    FAILS(nearcut_open_collection("refusing", "{\"timeout\": 0}", &index), NEARCUT_BUSY,
          "refusing");
    FAILS(nearcut_build(".", &two, NULL), NEARCUT_OCCUPIED, "not part of an index");
    OK(nearcut_build("damaged", &two, NULL));
    OK(nearcut_open("damaged", NULL, &index));
    REFUSED(nearcut_add(index, &two, NULL), "open for reading");
    OK(nearcut_close(&index));
    FILE *manifest = fopen("damaged/MANIFEST", "r+b");
    CHECK(manifest && !fseek(manifest, -8, SEEK_END) && fputs("damage", manifest) >= 0);
    CHECK(!fclose(manifest));
    FAILS(nearcut_open("damaged", NULL, &index), NEARCUT_CORRUPT, "MANIFEST");
}

void test_refusals(void) {
    nearcut_index *db;
    OK(nearcut_build("refusing", &two, NULL));
    a_closed_index_is_null_and_every_call_says_so();
    OK(nearcut_open_collection("refusing", NULL, &db));
    other_null_pointers_are_named(db);
    wrong_lengths_are_refused_before_anything_is_read(db);
    bad_values_are_named(db);
    the_state_of_a_directory_has_its_status();
    CHECK(count_of(db, NULL) == 2);
    OK(nearcut_close(&db));
}
