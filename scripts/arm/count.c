// A qemu plugin that prints how many instructions the guest ran.
// Debian ships no header for plugins, so the few functions that this needs are declared here.

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

struct block;
size_t qemu_plugin_tb_n_insns(const struct block *);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t plugin, void (*)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*)(unsigned, void *), int flags, void *);
void qemu_plugin_register_atexit_cb(uint64_t plugin, void (*)(uint64_t, void *), void *);

int qemu_plugin_version = VERSION;
static _Atomic uint64_t total;

static void on_run(unsigned cpu, void *length) { total += (uintptr_t)length; }

static void on_translation(uint64_t plugin, struct block *block) {
  qemu_plugin_register_vcpu_tb_exec_cb(block, on_run, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void on_end(uint64_t plugin, void *unused) { fprintf(stderr, "instructions %" PRIu64 "\n", total); }

int qemu_plugin_install(uint64_t plugin, const void *info, int argc, char **argv) {
  qemu_plugin_register_vcpu_tb_trans_cb(plugin, on_translation);
  qemu_plugin_register_atexit_cb(plugin, on_end, NULL);
  return 0;
}
