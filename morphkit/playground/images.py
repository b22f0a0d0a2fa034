"""The Your image tab's requests. Images live in memory, and no request names a path."""

import io
import re
import secrets
import shlex
import threading
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from flask import Blueprint, Response, request
from PIL import Image

from morphkit.base.checks import number, one_of
from morphkit.calling.levels import METHODS
from morphkit.io import Picture
from morphkit.io.reading import decode
from morphkit.io.screen import for_screen, value_range
from morphkit.io.stored import Request
from morphkit.io.writing import encode, first_fitting
from morphkit.pipeline.pipeline import Pipeline, stages
from morphkit.pipeline.steps import holds_labels, step_table
from morphkit.playground import controls

SAMPLES = ("coins.png", "gravel.png", "horse.png", "text.png")
_MAX_DECODED_BYTES, _MAX_IMAGES, _MAX_STEPS, _SCREEN_PIXELS = 2**28, 4, 12, 2048
_OUTPUT_NAMES = ("result.png", "result.tif", "result.npy")
routes = Blueprint("images", __name__)


@dataclass
class _Upload:
    name: str
    picture: Picture
    # The last run's steps with their results, so that a slider reruns only from its own step on.
    done: list[tuple[str, Picture]] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)


_uploads: dict[str, _Upload] = {}


@routes.post("/api/images")
def add() -> dict[str, Any]:
    if (sample := request.args.get("sample")) is not None:
        name = one_of(sample, "sample", SAMPLES)
        data = (resources.files(__package__) / "samples" / name).read_bytes()
    else:
        name, data = request.args.get("name", "image")[:255], request.get_data()
    picture = decode(io.BytesIO(data), name, Request(False, None, _MAX_DECODED_BYTES))
    key = secrets.token_urlsafe(12)
    _uploads[key] = _Upload(name, picture)
    for old in list(_uploads)[:-_MAX_IMAGES]:
        _uploads.pop(old, None)
    array = picture.array
    about = f"{'×'.join(map(str, array.shape))} {picture.axes}, {array.dtype}"
    return {
        "id": key,
        "name": name,
        "about": about,
        "range": value_range(array),
        "isFloat": array.dtype.kind == "f",
    }


@routes.post("/api/view")
def view() -> Response:
    _, steps, result = _run(request.get_json())
    file = io.BytesIO()
    pixels = for_screen(result, bool(steps) and holds_labels(steps[-1]), _SCREEN_PIXELS)
    Image.fromarray(np.ascontiguousarray(pixels)).save(
        file, "BMP"
    )  # compressing would take longer than sending
    return Response(file.getvalue(), mimetype="image/bmp")


@routes.post("/api/code")
def code() -> dict[str, str]:
    upload, steps, result = _run(request.get_json())
    text, output = " | ".join(steps), first_fitting(result, _OUTPUT_NAMES)
    source = f"./{upload.name}" if upload.name.startswith("-") else upload.name
    python = f"import morphkit as mk\n\npipeline = mk.Pipeline({text!r})\n"
    python += f"mk.io.write({output!r}, pipeline(mk.io.read({upload.name!r})))"
    return {
        "command": shlex.join(["morphkit", "run", text, source, "-o", output]),
        "python": python,
        "output": output,
    }


@routes.post("/api/download")
def download() -> Response:
    _, _, result = _run(request.get_json())
    file, name = io.BytesIO(), first_fitting(result, _OUTPUT_NAMES)
    encode(file, Path(name), result)
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return Response(file.getvalue(), mimetype="application/octet-stream", headers=headers)


def _run(message: Any) -> tuple[_Upload, list[str], Picture]:
    if (upload := _uploads.get(controls.field(message, "id", str))) is None:
        raise ValueError("the server no longer has this image; open it again")
    if len(given := controls.field(message, "steps", list)) > _MAX_STEPS:
        raise ValueError(f"the playground runs at most {_MAX_STEPS} steps; use morphkit run for more")
    texts = [_step_text(step) for step in given]
    if not texts:
        return upload, texts, upload.picture
    pipeline = Pipeline(" | ".join(texts), load=_no_files)
    with upload.lock:
        kept = 0
        while kept < min(len(texts), len(upload.done)) and upload.done[kept][0] == texts[kept]:
            kept += 1
        known = [picture for _, picture in upload.done[:kept]]
        upload.done = list(zip(texts, [*known, *stages(pipeline, upload.picture, known=known)], strict=True))
        return upload, texts, upload.done[-1][1]


def _step_text(step: Any) -> str:
    name = controls.operator_name(step, list(step_table()))
    words = [name]
    for key in controls.controls_of(name):
        if key == "element":
            shape = one_of(step.get("shape"), "shape", list(controls.IMAGE_SHAPES))
            size = controls.in_range(step.get("size"), f"the {shape}'s size", 1, controls.IMAGE_SHAPES[shape])
            angle = f",{controls.in_range(step.get('angle'), 'angle', 0, 180)}" if shape == "line" else ""
            words.append(f"{shape}:{size}{angle}")
        elif key in ("marker", "markers", "mask"):
            words.append("input")
        elif key == "level":
            level = step.get("level")
            words.append(
                one_of(level, "level", list(METHODS))
                if isinstance(level, str)
                else str(number(level, "level"))
            )
        elif key == "pattern":
            if not re.fullmatch(r"[01./]{1,140}", pattern := controls.field(step, "pattern", str)):
                raise ValueError("a pattern is up to 140 characters of 1, 0, . and /, as in .00/110/.1.")
            words.append(pattern)
        elif key in ("metric", "compactness"):
            if (value := controls.plain_value(key, step)) not in ("euclidean", 0):
                words.append(f"{key}={value}")
        elif key not in ("patterns", "mode"):
            value = controls.plain_value(key, step)
            words.append(",".join(map(str, value)) if isinstance(value, tuple) else str(value))
    return " ".join(words)


def _no_files(name: str) -> NoReturn:
    raise ValueError("the playground reads no files by name")
