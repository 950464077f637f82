"""Provides the nearcut under test, and another commit's to compare it with."""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import zlib
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from .files import ROOT, BenchError, files_under

REPOSITORY = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Packages:
    fingerprint: str = "peers alone"  # changes with the code of either package
    baseline: Path | None = None


def _install(source: Path, *flags: str) -> None:
    pip = [sys.executable, "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--force-reinstall", "--no-deps", *flags, str(source)]).returncode:
        raise BenchError("pip could not install nearcut; --no-nearcut runs the peers alone")


def _assemble(source: Path, module: Path, folder: Path) -> None:
    """Make a package of a source tree's Python files and a native module compiled beforehand."""
    ignored = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(source / "python/nearcut", folder / "nearcut", ignore=ignored)
    shutil.copy(module, folder / "nearcut/_native.abi3.so")


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", str(REPOSITORY), *arguments], capture_output=True)
    if done.returncode:
        raise BenchError(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def _baseline(revision: str, module: Path | None, scratch: Path) -> Path:
    """A folder, named after the commit, that holds its package. What pip compiles is kept."""
    commit = _git("rev-parse", "--short", "--verify", f"{revision}^{{commit}}").decode().strip()
    folder = (scratch if module else ROOT / "packages") / commit
    if not folder.exists():
        source, archive = scratch / "source", scratch / "source.tar"
        archive.write_bytes(_git("archive", commit))
        shutil.unpack_archive(archive, source)
        if module:
            _assemble(source, module, folder)
        else:
            print(f"Compiling nearcut at {commit}", flush=True)
            folder.parent.mkdir(parents=True, exist_ok=True)
            partial = tempfile.mkdtemp(dir=folder.parent)
            _install(source, "--target", partial)
            os.rename(partial, folder)
    return folder


def _checksum(package: Path) -> str:
    checksum = 0
    for path in files_under(package):
        if path.suffix in (".py", ".so"):
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"{checksum:08x}"


def provide(options: Namespace, scratch: Path) -> Packages:
    """Make `import nearcut` work in child processes, for as long as `scratch` exists."""
    if options.no_nearcut:
        return Packages()
    if options.module:
        folder = scratch / "tested"
        _assemble(REPOSITORY, options.module, folder)
        sys.path.insert(0, str(folder))
        os.environ["PYTHONPATH"] = os.pathsep.join([str(folder), str(REPOSITORY / "benches")])
    elif not options.no_install:
        print("Installing nearcut", flush=True)
        _install(REPOSITORY)
    importlib.invalidate_caches()
    if not (found := importlib.util.find_spec("nearcut")) or not found.origin:
        raise BenchError("nearcut is not installed: leave out --no-install, or give --module")
    tested = _checksum(Path(found.origin).parent)
    if not options.baseline:
        return Packages(tested)
    baseline = _baseline(options.baseline, options.baseline_module, scratch)
    return Packages(f"{tested}-{_checksum(baseline / 'nearcut')}", baseline)
