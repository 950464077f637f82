#include "check.h"

int main(void) {
    CHECK(strcmp(nearcut_version(), VERSION) == 0 && strcmp(nearcut_error(), "") == 0);
    test_searching();
    test_changing();
    test_refusals();
    puts("the C API's tests passed");
}
