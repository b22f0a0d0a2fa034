"""Other packages' own tests, with their imports of SciPy and scikit-image swapped for the adapters."""

import json
import os
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import duration, markdown
from tests.upstream.sources import fetch

ROOT = Path(__file__).parents[1]


class Package(NamedTuple):
    name: str
    backend: str  # what its pyproject.toml builds with
    tests: list[str]
    options: tuple[str, ...] = ()


PORESPY = Package(
    "porespy",
    "hatchling.build",
    [f"test/unit/test_{name}.py" for name in ("filters", "tools")],
    ("-o", "python_classes=*Test"),
)
SKAN = Package(
    "skan",
    "setuptools.build_meta",
    [f"src/skan/test/test_{name}.py" for name in ("pre", "csr", "draw", "pipe", "skeleton_class")],
)


def report(side: int) -> str:
    packages = [PORESPY, SKAN] if side >= 2048 else [SKAN._replace(tests=SKAN.tests[:1])]
    lines = [line for package in packages if (line := _line(package))]
    header = ["Package", "Tests that hold", "Calls", "Differing", "In those calls", "Gain", "Whole run"]
    return markdown(header, lines)


def _line(package: Package) -> list[str] | None:
    try:
        version = metadata.version(package.name)
    except metadata.PackageNotFoundError:
        print(
            f"{package.name} is not installed, so it is skipped. The `bench` extra has it.", file=sys.stderr
        )
        return None
    with tempfile.TemporaryDirectory() as scratch:
        source, notes = (
            fetch(package.name, version, Path(scratch), package.backend),
            Path(scratch, "report.json"),
        )
        swapping = ["-p", "benchmarks.swapped", f"--swap-into={package.name}", f"--swap-report={notes}"]
        done = _pytest(package, source, *swapping, *package.tests)
        if done.returncode not in (0, 1) or not notes.exists():
            raise SystemExit(f"{package.name}'s tests did not run:\n{done.stdout[-3000:]}{done.stderr}")
        found = json.loads(notes.read_text("utf-8"))
        # A test that also fails as it came, as for want of an optional package, says nothing of the adapters.
        again = _pytest(package, source, "-rp", *found["failed"]).stdout if found["failed"] else ""
        broken = [line for line in again.splitlines() if line.startswith("PASSED")]
    if broken or not found["calls"]:
        raise SystemExit(
            f"{package.name}: no adapter was called, or these tests pass only as they came: {broken}"
        )
    for test in sorted(set(found["failed"])):
        print(f"{package.name}: {test} also fails without the adapters", file=sys.stderr)
    differing = [f"{name} {count}" for name, count in found["differing"].items() if count]
    seconds = found["seconds"]
    rest = seconds["tests"] - seconds["calls"]
    return [
        f"{package.name} {version}",
        f"{len(found['passed'])}" + f" ({len(set(found['failed']))} fail either way)" * bool(found["failed"]),
        f"{sum(found['calls'].values())} of {len(found['calls'])} functions",
        ", ".join(differing) or "0",
        f"{duration(seconds['theirs'])} → {duration(seconds['ours'])}",
        f"{seconds['theirs'] / seconds['ours']:.1f}×",
        f"{duration(rest + seconds['theirs'])} → {duration(rest + seconds['ours'])}",
    ]


def _pytest(package: Package, source: Path, *arguments: str) -> subprocess.CompletedProcess:
    (source / "pytest.ini").touch()  # in place of the package's own settings, which want its plugins
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-c", "pytest.ini", *package.options, *arguments],
        cwd=source,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join([str(source / "src"), str(ROOT)]), "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
