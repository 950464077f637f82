#include "check.h"

// Wide enough to get codes, and too many to be scanned.
enum { ROWS = 3000, QUERIES = 50, DIMENSIONS = 96, K = 10, DOCUMENTS = 100 };

static float vectors[ROWS + QUERIES][DIMENSIONS];
static char json[ROWS][48];
static nearcut_index *reader;

// Ids that a double or a signed integer would spoil.
static uint64_t id_of(size_t row) { return UINT64_MAX - row; }
static size_t row_of(uint64_t id) { return (size_t)(UINT64_MAX - id); }
static int year_of(size_t row) { return 2000 + (int)(row % 25); }

static float distance(const float *query, size_t row) {
    float sum = 0;
    for (int at = 0; at < DIMENSIONS; at++) {
        sum += (query[at] - vectors[row][at]) * (query[at] - vectors[row][at]);
    }
    return sum;
}

static void build(void) {
    static uint64_t ids[ROWS];
    static nearcut_bytes payloads[ROWS];
    static const char *attributes[ROWS];
    uint32_t random = 1;
    for (size_t row = 0; row < ROWS + QUERIES; row++) {
        for (int at = 0; at < DIMENSIONS; at++) {
            random = random * 1664525 + 1013904223;
            float noise = (float)(random >> 8) / (1 << 24);
            vectors[row][at] = at < 12 ? noise : vectors[row][at % 12] + noise / 10;
        }
    }
    for (size_t row = 0; row < ROWS; row++) {
        ids[row] = id_of(row);
        payloads[row] = (nearcut_bytes){(const char *)&ids[row], sizeof ids[row]};
        sprintf(json[row], "{\"doc\":%zu,\"year\":%d}", row % DOCUMENTS, year_of(row));
        attributes[row] = json[row];
    }
    nearcut_rows rows = {ROWS, DIMENSIONS, vectors[0], ids, NULL, payloads, NULL, attributes};
    OK(nearcut_build("built", &rows, "{\"shards\": 3}"));
    OK(nearcut_open("built", NULL, &reader));
    OK(nearcut_verify(reader));

    nearcut_info info;
    OK(nearcut_describe(reader, &info));
    CHECK(info.rows == ROWS && info.dimensions == DIMENSIONS && info.shards == 3);
    CHECK(!strcmp(info.metric, "l2") && !strcmp(info.ids, "numbers"));
    CHECK(!strcmp(info.payloads, "bytes"));
}

static void a_batch_and_single_searches_find_the_nearest_matching_rows(const char *where,
                                                                       int from) {
    nearcut_search_options options = {.recall = 0.99f, .where = where};
    nearcut_hit batch[QUERIES][K], hits[K];
    size_t lengths[QUERIES], found, right = 0;
    OK(nearcut_search_batch(reader, vectors[ROWS], QUERIES, DIMENSIONS, K, &options, batch[0],
                            lengths, NULL));
    for (size_t number = 0; number < QUERIES; number++) {
        const float *query = vectors[ROWS + number];
        OK(nearcut_search(reader, query, DIMENSIONS, K, &options, hits, &found, NULL));
        CHECK(found == K && lengths[number] == K);
        size_t closer[K] = {0};
        for (size_t row = 0; row < ROWS; row++) {
            float away = distance(query, row);
            for (int rank = 0; rank < K && year_of(row) >= from; rank++) {
                closer[rank] += away < hits[rank].distance - 1e-4f;
            }
        }
        for (int rank = 0; rank < K; rank++) {
            size_t row = row_of(hits[rank].id);
            CHECK(hits[rank].id == batch[number][rank].id && row < ROWS && year_of(row) >= from);
            float error = distance(query, row) - hits[rank].distance;
            CHECK(error * error < 1e-6f && !hits[rank].payload.data && !hits[rank].text_id.data);
            right += closer[rank] < K;
        }
    }
    CHECK(right >= 0.97 * QUERIES * K);
}

static void a_buffer_says_what_it_needs_and_is_never_overrun(void) {
    nearcut_search_options options = {.payloads = true, .attributes = true};
    nearcut_hit hits[K];
    nearcut_buffer buffer = {0};
    size_t found;
    FAILS(nearcut_search(reader, vectors[5], DIMENSIONS, K, &options, hits, &found, &buffer),
          NEARCUT_NO_ROOM, "buffer");
    size_t needed = buffer.needed;
    for (size_t capacity = needed - 2; capacity <= needed; capacity++) {
        buffer = (nearcut_buffer){malloc(capacity), capacity, 0};
        nearcut_status status =
            nearcut_search(reader, vectors[5], DIMENSIONS, K, &options, hits, &found, &buffer);
        CHECK(status == (capacity < needed ? NEARCUT_NO_ROOM : NEARCUT_OK));
        for (int rank = 0; rank < K && status == NEARCUT_OK; rank++) {
            nearcut_hit hit = hits[rank];
            CHECK(hit.payload.length == 8 && !memcmp(hit.payload.data, &hit.id, 8));
            CHECK(is(hit.attributes, json[row_of(hit.id)]));
        }
        CHECK(buffer.needed == needed && hits[0].id == id_of(5));
        free(buffer.data);
    }
}

static void options_choose_groups_ids_names_and_a_radius(void) {
    nearcut_hit hits[2 * DOCUMENTS];
    char bytes[64];
    nearcut_buffer buffer = {bytes, sizeof bytes, 0};
    size_t found;
    nearcut_search_options options = {.exact = true, .group_by = "doc"};
    OK(nearcut_search(reader, vectors[5], DIMENSIONS, 2 * DOCUMENTS, &options, hits, &found, NULL));
    CHECK(found == DOCUMENTS && hits[0].id == id_of(5));

    nearcut_ids allowed = {2, (uint64_t[]){id_of(8), 1}, NULL};
    options = (nearcut_search_options){.allow = &allowed, .more = "{\"attributes\": [\"year\"]}"};
    OK(nearcut_search(reader, vectors[5], DIMENSIONS, K, &options, hits, &found, &buffer));
    CHECK(found == 1 && hits[0].id == id_of(8) && is(hits[0].attributes, "{\"year\":2008}"));

    options = (nearcut_search_options){.more = "{\"radius\": 0}"};
    OK(nearcut_search(reader, vectors[5], DIMENSIONS, K, &options, hits, &found, NULL));
    CHECK(found == 1 && hits[0].id == id_of(5));
    OK(nearcut_search(reader, vectors[5], DIMENSIONS, 0, NULL, NULL, &found, NULL));
    CHECK(found == 0);
}

static void rows_are_counted_listed_and_fetched(void) {
    enum { MATCHING = ROWS / DOCUMENTS };
    nearcut_hit rows[MATCHING], too_few[MATCHING - 1];
    size_t found;
    CHECK(count_of(reader, NULL) == ROWS && count_of(reader, "doc = 7") == MATCHING);
    FAILS(nearcut_list(reader, "doc = 7", too_few, MATCHING - 1, &found, NULL), NEARCUT_NO_ROOM,
          "30 match");
    OK(nearcut_list(reader, "doc = 7", rows, found, &found, NULL));
    CHECK(found == MATCHING && rows[MATCHING - 1].id == id_of(7));

    float fetched[2][DIMENSIONS];
    char bytes[128];
    nearcut_buffer buffer = {bytes, sizeof bytes, 0};
    nearcut_ids ids = {2, (uint64_t[]){id_of(3), id_of(4)}, NULL};
    OK(nearcut_get(reader, &ids, fetched[0], DIMENSIONS, rows, &buffer));
    CHECK(!memcmp(fetched, &vectors[3], sizeof fetched) && is(rows[1].attributes, json[4]));
}

static void a_misspelt_name_is_a_warning_of_that_call_alone(void) {
    nearcut_search_options options = {.where = "yaer > 0"};
    nearcut_hit hit;
    size_t found;
    OK(nearcut_search(reader, vectors[0], DIMENSIONS, 1, &options, &hit, &found, NULL));
    CHECK(found == 0 && strstr(nearcut_warning(), "did you mean \"year\""));
    CHECK(count_of(reader, "dog = 1") == 0 && strstr(nearcut_warning(), "\"doc\""));
    CHECK(count_of(reader, "doc = 1") > 0 && !nearcut_warning());
}

void test_searching(void) {
    build();
    a_batch_and_single_searches_find_the_nearest_matching_rows(NULL, 0);
    a_batch_and_single_searches_find_the_nearest_matching_rows("year >= 2020", 2020);
    a_batch_and_single_searches_find_the_nearest_matching_rows("{\"year\": {\"$gt\": 2009}}", 2010);
    a_buffer_says_what_it_needs_and_is_never_overrun();
    options_choose_groups_ids_names_and_a_radius();
    rows_are_counted_listed_and_fetched();
    a_misspelt_name_is_a_warning_of_that_call_alone();
    OK(nearcut_close(&reader));

    OK(nearcut_open("built", "{\"shards\": [1], \"access\": \"cold\"}", &reader));
    CHECK(count_of(reader, NULL) > 0 && count_of(reader, NULL) < ROWS / 2);
    OK(nearcut_close(&reader));
}
