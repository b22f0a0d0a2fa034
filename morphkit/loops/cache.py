"""Numba's cache on disk, made harmless: whatever is wrong with it, the loop is compiled anew."""

import contextlib
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from morphkit\.((?:loops|engine\.streamed)[\w.]*) import ([\w, ]*)", re.MULTILINE)


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """Each data file says what it is for. After a failed or a racing write, the index may not."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        stamp, own_key, data = super().load(key) or (None, None, None)
        return data if (stamp, own_key) == (self._source_stamp, key) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling raises anything at all; the next save mends the file
            return {}


class Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # Numba looks only at the function's own file, though what it calls is compiled into it.
        with contextlib.suppress(OSError):  # no source, as in a frozen program
            stamp = _fingerprint(Path(function.__code__.co_filename)), numba.__version__
            self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def holds(self, signature: Any, context: Any) -> bool:
        return self._index_key(signature, context.codegen()) in self._cache_file._load_index()

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), bool(numba.config.BOUNDSCHECK)


@cache
def _fingerprint(source: Path) -> str:
    """Of a module, and of the compiled modules that it imports."""
    text = source.read_bytes()
    digest = hashlib.sha256(text)
    for module, names in _IMPORT.findall(text):
        path = _ROOT.joinpath(*module.decode().split("."))
        for used in [path / name.strip() for name in names.decode().split(",")] if path.is_dir() else [path]:
            digest.update(_fingerprint(used.with_suffix(".py")).encode())
    return digest.hexdigest()
