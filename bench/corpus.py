"""The benchmark corpus: the HTML of six of Debian 12's documentation packages, a folder each."""

import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

PACKAGES = (
    "cppreference-doc-en-html",
    "linux-doc-6.1",
    "openjdk-17-doc",
    "postgresql-doc-15",
    "python3.11-doc",
    "rust-doc",
)


def debian_docs(folder: Path) -> Path:
    for package in PACKAGES:
        if not (folder / package).is_dir():
            _unpack(package, folder)
    return folder


def _unpack(package: str, folder: Path) -> None:
    if not shutil.which("apt-get"):
        raise SystemExit("The default corpus comes through apt-get. Name another with --corpus.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        subprocess.run(["apt-get", "download", "-qq", package], cwd=scratch, check=True)
        unpack = ["dpkg-deb", "--fsys-tarfile", *Path(scratch).glob("*.deb")]
        with (
            subprocess.Popen(unpack, stdout=subprocess.PIPE) as stream,
            tarfile.open(fileobj=stream.stdout, mode="r|") as archive,
        ):
            pages = (each for each in archive if each.isfile() and each.name.endswith(".html"))
            archive.extractall(Path(scratch, package), pages, filter="data")
        Path(scratch, package).rename(folder / package)
