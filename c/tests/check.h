// What the tests share. They run in an empty folder, under AddressSanitizer.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <nearcut.h>

#define CHECK(holds) ((holds) ? (void)0 : fail(__FILE__, __LINE__, #holds))
#define OK(call) CHECK((call) == NEARCUT_OK)
// The call fails with this status, and its message has these words.
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(nearcut_error(), words))
#define REFUSED(call, words) FAILS(call, NEARCUT_ARGUMENT, words)

static inline void fail(const char *file, int line, const char *check) {
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, check, nearcut_error());
    exit(EXIT_FAILURE);
}

static inline bool is(nearcut_bytes bytes, const char *text) {
    return bytes.data && bytes.length == strlen(text) && strcmp(bytes.data, text) == 0;
}

static inline size_t count_of(const nearcut_index *index, const char *where) {
    size_t count;
    OK(nearcut_count(index, where, &count));
    return count;
}

void test_searching(void);
void test_changing(void);
void test_refusals(void);
