// Builds an index, searches it under a condition, and changes it.
//
//     cc search.c $(pkg-config --cflags --libs nearcut) -o search && ./search index

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <nearcut.h>

enum { ROWS = 2000, DIMENSIONS = 96, K = 3 };

static void check(nearcut_status status) {
    if (status != NEARCUT_OK) {
        fprintf(stderr, "%s\n", nearcut_error());
        exit(EXIT_FAILURE);
    }
}

static uint64_t print_nearest(const nearcut_index *index, const float *query) {
    nearcut_search_options options = {.where = "year >= 2020", .attributes = true};
    nearcut_hit hits[K] = {{0}};
    char bytes[256];
    nearcut_buffer buffer = {.data = bytes, .capacity = sizeof bytes};
    size_t found;
    check(nearcut_search(index, query, DIMENSIONS, K, &options, hits, &found, &buffer));
    for (size_t rank = 0; rank < found; rank++) {
        const nearcut_hit *hit = &hits[rank];
        printf("%" PRIu64 "\t%.3f\t%s\n", hit->id, hit->distance, hit->attributes.data);
    }
    return hits[0].id;
}

int main(int argc, char **argv) {
    const char *path = argc > 1 ? argv[1] : "index";
    static float vectors[ROWS][DIMENSIONS];
    static const char *years[ROWS];
    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column < DIMENSIONS; column++) {
            vectors[row][column] = (float)rand() / (float)RAND_MAX - 0.5f;
        }
        years[row] = row % 2 ? "{\"year\": 2024}" : "{\"year\": 2012}";
    }
    nearcut_rows rows = {
        .count = ROWS, .dimensions = DIMENSIONS, .vectors = vectors[0], .attributes = years};
    check(nearcut_build(path, &rows, "{\"metric\": \"cosine\"}"));

    nearcut_index *reader, *db;
    check(nearcut_open(path, NULL, &reader));
    uint64_t before = print_nearest(reader, vectors[7]);

    // Row 7 gives way to a copy of itself, in one commit.
    nearcut_ids old = {.count = 1, .numbers = &before};
    nearcut_rows copy = {
        .count = 1, .dimensions = DIMENSIONS, .vectors = vectors[7], .attributes = &years[7]};
    uint64_t added;
    check(nearcut_open_collection(path, NULL, &db));
    check(nearcut_begin(db));
    check(nearcut_delete(db, &old, NULL, NULL));
    check(nearcut_add(db, &copy, &added));
    check(nearcut_commit(db));
    check(nearcut_close(&db));

    check(nearcut_refresh(reader, NULL));
    uint64_t after = print_nearest(reader, vectors[7]);
    check(nearcut_close(&reader));
    return before == 7 && after == added ? EXIT_SUCCESS : EXIT_FAILURE;
}
