"""Fetches the packages and models that the sets are made from, once each."""

from __future__ import annotations

import os
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

from .files import ROOT, BenchError

DOWNLOADS = ROOT / "downloads"


def run(*command: str) -> None:
    try:
        subprocess.run(command, cwd=DOWNLOADS, check=True, stdout=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError) as error:
        raise BenchError(f"cannot fetch a data set: {error}") from error


@cache
def refresh_apt() -> None:
    if os.geteuid() == 0:
        run("apt-get", "update", "-qq")


def debian(package: str) -> Path:
    folder = DOWNLOADS / package
    if not folder.exists():
        refresh_apt()
        run("apt-get", "download", "-qq", "-o", "APT::Sandbox::User=root", package)
        run("dpkg-deb", "-x", str(next(DOWNLOADS.glob(f"{package}_*.deb"))), package)
    return folder


def wheel(package: str) -> zipfile.ZipFile:
    pattern = package.replace("-", "_") + "-*.whl"
    if not list(DOWNLOADS.glob(pattern)):
        run(
            sys.executable,
            "-m",
            "pip",
            "download",
            "-q",
            "--no-deps",
            "--only-binary=:all:",
            package,
        )
    return zipfile.ZipFile(next(DOWNLOADS.glob(pattern)))


def model_file(model: str, revision: str, name: str) -> Path:
    from huggingface_hub import hf_hub_download

    try:
        return Path(hf_hub_download(model, name, revision=revision, cache_dir=DOWNLOADS / "models"))
    except OSError as error:
        raise BenchError(f"cannot fetch {model}: {error}") from error
