// Builds the addon, and puts it and the licences where `npm pack` finds them.
// NEARCUT_BUILT names a folder of cargo's whose addon is taken in place of a release build.
"use strict";

const { execFileSync } = require("node:child_process");
const { copyFileSync, rmSync } = require("node:fs");
const { join, resolve } = require("node:path");

const folder = join(__dirname, "..");

function buildRelease() {
  const target = resolve(process.env.CARGO_TARGET_DIR ?? join(folder, "..", "target"));
  const flags = ["build", "--locked", "--release", "--target-dir", target];
  execFileSync("cargo", flags, { cwd: folder, stdio: "inherit" });
  return join(target, "release");
}

/** @type {Record<string, string>} */
const libraries = { darwin: "libnearcut_node.dylib", win32: "nearcut_node.dll" };
const built = process.env.NEARCUT_BUILT || buildRelease();
const addon = join(folder, `nearcut.${process.platform}-${process.arch}.node`);
// Writing over it would crash a process that has it loaded.
rmSync(addon, { force: true });
copyFileSync(join(built, libraries[process.platform] ?? "libnearcut_node.so"), addon);
for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
  copyFileSync(join(folder, "..", licence), join(folder, licence));
}
