"""Other projects' source distributions, fetched by pip from whatever index it is configured with."""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

# pip asks a build backend for the metadata of whatever source it downloads, and Meson's would compile the
# whole package to answer. A source distribution has the answer in PKG-INFO, which this backend passes on.
_BACKEND = """
import pathlib, shutil

def prepare_metadata_for_build_wheel(metadata_directory, config_settings=None):
    folder = pathlib.Path(metadata_directory, "{name}.dist-info")
    folder.mkdir()
    shutil.copy("PKG-INFO", folder / "METADATA")
    return folder.name
"""


def fetch(name: str, version: str, folder: Path, backend: str) -> Path:
    """The source tree, unpacked in `folder`. `backend` is the module that its pyproject.toml builds with."""
    home = folder / f"{name}-{version}"
    if not home.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            _download(name, version, Path(scratch), backend).rename(home)
    return home


def _download(name: str, version: str, scratch: Path, backend: str) -> Path:
    module = scratch / "backend"
    for part in backend.split("."):
        module /= part
        module.mkdir(parents=True)
        (module / "__init__.py").write_text(_BACKEND.format(name=name.replace("-", "_")), "utf-8")
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-binary", name, "--dest", str(scratch)]
    done = subprocess.run(
        [sys.executable, "-m", "pip", "download", *options, f"{name}=={version}"],
        env=os.environ | {"PYTHONPATH": str(scratch / "backend")},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"pip could not fetch the source of {name} {version}:\n{done.stderr}")
    (archive,) = scratch.glob("*.tar.gz")
    with tarfile.open(archive) as packed:
        packed.extractall(scratch / "source", filter="data")
    (tree,) = (scratch / "source").iterdir()
    return tree
