#include <pthread.h>

#include "check.h"

typedef const char *Texts[];

static const float points[] = {1, 0, 0, 1, -1, 0};

static nearcut_index *created(const char *path) {
    nearcut_index *db;
    OK(nearcut_open_collection(path, "{\"dimensions\": 2, \"metric\": \"cosine\"}", &db));
    return db;
}

static void check_row(const nearcut_index *db, const char *id, float x, const char *payload,
                      const char *attributes) {
    float vector[2];
    nearcut_hit row;
    char bytes[128];
    nearcut_buffer buffer = {bytes, sizeof bytes, 0};
    OK(nearcut_get(db, &(nearcut_ids){1, NULL, &id}, vector, 2, &row, &buffer));
    CHECK(vector[0] == x && is(row.text_id, id));
    CHECK(is(row.payload, payload) && is(row.attributes, attributes));
}

static void changes_last_and_readers_follow_them(void) {
    nearcut_index *db = created("changed"), *reader;
    OK(nearcut_open("changed", NULL, &reader));
    nearcut_rows rows = {3,
                         2,
                         points,
                         .text_ids = (Texts){"east", "north", "wëst"},
                         .text_payloads = (Texts){"E", "N", "W"},
                         .attributes = (Texts){"{\"a\": 1, \"b\": [true]}", NULL, "{\"a\": 3}"}};
    OK(nearcut_add(db, &rows, NULL));
    FAILS(nearcut_add(db, &rows, NULL), NEARCUT_DUPLICATE_ID, "\"east\"");
    check_row(db, "north", 0, "N", "{}");

    OK(nearcut_update(db, &(nearcut_rows){1, .text_ids = (Texts){"east"},
                                          .attributes = (Texts){"{\"a\": null, \"c\": 0.5}"}}));
    OK(nearcut_upsert(db, &(nearcut_rows){1, 2, points, .text_ids = (Texts){"wëst"}}));
    size_t deleted;
    nearcut_ids some = {2, NULL, (Texts){"north", "nowhere"}};
    OK(nearcut_delete(db, &some, "c = 0.5", &deleted));
    CHECK(deleted == 0);
    OK(nearcut_delete(db, &some, NULL, &deleted));
    CHECK(deleted == 1);
    OK(nearcut_wait(db));
    OK(nearcut_compact(db));
    OK(nearcut_close(&db));

    bool moved;
    CHECK(count_of(reader, NULL) == 0);
    OK(nearcut_refresh(reader, &moved));
    CHECK(moved && nearcut_refresh(reader, &moved) == NEARCUT_OK && !moved);
    check_row(reader, "east", 1, "E", "{\"b\":[true],\"c\":0.5}");
    check_row(reader, "wëst", 1, "", "{}");
    OK(nearcut_close(&reader));

    nearcut_info info;
    OK(nearcut_open_collection("changed", NULL, &db));
    OK(nearcut_describe(db, &info));
    CHECK(info.rows == 2 && info.parts == 1 && info.deleted == 0 && !strcmp(info.metric, "cosine"));
    OK(nearcut_delete(db, NULL, "{\"c\": 0.5}", &deleted));
    CHECK(deleted == 1 && count_of(db, NULL) == 1);
    OK(nearcut_close(&db));
}

static void a_transaction_is_whole_or_nothing(void) {
    nearcut_index *db = created("transactions");
    nearcut_rows rows = {.count = 3, .dimensions = 2, .vectors = points};
    uint64_t ids[3];
    OK(nearcut_begin(db));
    REFUSED(nearcut_begin(db), "open already");
    OK(nearcut_add(db, &rows, ids));
    OK(nearcut_delete(db, &(nearcut_ids){1, &ids[2], NULL}, NULL, NULL));
    CHECK(ids[2] == 2 && count_of(db, NULL) == 0);
    OK(nearcut_commit(db));
    REFUSED(nearcut_commit(db), "none has been begun");

    OK(nearcut_begin(db));
    OK(nearcut_add(db, &rows, NULL));
    OK(nearcut_rollback(db));
    OK(nearcut_begin(db));
    OK(nearcut_add(db, &rows, NULL));
    OK(nearcut_close(&db));
    db = created("transactions");
    CHECK(count_of(db, NULL) == 2);
    OK(nearcut_close(&db));
}

enum { THREADS = 4, ROUNDS = 20 };

// Of the three rows of a round, one is rolled back.
static void *add_and_search(void *db) {
    nearcut_rows row = {.count = 1, .dimensions = 2, .vectors = points};
    for (int round = 0; round < ROUNDS; round++) {
        nearcut_hit hit;
        size_t found;
        OK(nearcut_add(db, &row, NULL));
        for (int keep = 0; keep < 2; keep++) {
            OK(nearcut_begin(db));
            OK(nearcut_add(db, &row, NULL));
            OK(keep ? nearcut_commit(db) : nearcut_rollback(db));
        }
        OK(nearcut_search(db, points, 2, 1, NULL, &hit, &found, NULL));
        CHECK(found == 1 && !*nearcut_error());
    }
    return NULL;
}

static void each_thread_has_its_own_transactions_and_errors(void) {
    nearcut_index *db;
    pthread_t threads[THREADS];
    OK(nearcut_open_collection("shared", "{\"dimensions\": 2, \"sync\": false}", &db));
    REFUSED(nearcut_rollback(db), "none has been begun");
    for (int at = 0; at < THREADS; at++)
        CHECK(!pthread_create(&threads[at], NULL, add_and_search, db));
    for (int at = 0; at < THREADS; at++) CHECK(!pthread_join(threads[at], NULL));
    CHECK(count_of(db, NULL) == 2 * THREADS * ROUNDS);
    OK(nearcut_close(&db));
}

void test_changing(void) {
    changes_last_and_readers_follow_them();
    a_transaction_is_whole_or_nothing();
    each_thread_has_its_own_transactions_and_errors();
}
