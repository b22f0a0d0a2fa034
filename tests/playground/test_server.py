"""The playground's server. test_browser.py drives the page."""

import io
import shlex

import numpy as np
import pytest
from PIL import Image

import morphkit as mk
from morphkit.pipeline.steps import step_table
from morphkit.playground.controls import RANGES
from morphkit.playground.server import create_app
from tests.samples import DATA, ROOT, picture, same

DRAWING = {
    "image": ["0000000", "0111110", "0100010", "0111110", "0011100", "0011100", "1000000"],
    "marker": ["0000000"] * 5 + ["0001000", "0000000"],
    "element": ["110", "011"],
    "elementOrigin": [0, 1],
    "pattern": [".0", "10"],
    "patternOrigin": [1, 0],
    "rotations": True,
    "seed": [2, 2],
    "offset": [1, 0],
    "mode": "constant",
    "method": "hit_or_miss",
    **{name: values[2] for name, values in RANGES.items()},
}
STEP = DRAWING | {"shape": "line", "size": 3, "angle": 30, "level": "otsu", "pattern": "110", "seed": [0, 0]}


@pytest.fixture(scope="module")
def client():
    app = create_app(8765)
    app.config["SERVER_NAME"] = "127.0.0.1:8765"
    return app.test_client()


def ask(client, path, operator, **changes):
    seed = [1, 1] if operator == "extract_component" else DRAWING["seed"]
    return client.post(path, json=DRAWING | {"operator": operator, "seed": seed} | changes).json


def upload(client, image, name="a.npy"):
    file = io.BytesIO()
    np.save(file, image)
    return client.post("/api/images", query_string={"name": name}, data=file.getvalue()).json["id"]


@pytest.mark.parametrize(
    "name", [name for name, entry in step_table().items() if entry.family.title != "Conversions"]
)
def test_the_python_shown_gives_the_output_shown(client, name):
    rounds = ask(client, "/api/draw", name)["rounds"]
    outputs = []
    for at in [None] if rounds is None else [*range(rounds + 1), None]:
        answer, names = ask(client, "/api/draw", name, round=at), {}
        exec(answer["python"], names)
        np.testing.assert_allclose(np.array(answer["output"], float), names["result"], rtol=0.05)
        outputs.append(str(answer["output"]))
    assert len(set(outputs)) == (rounds or 0) + 1  # every round changes something, and the last is the result
    assert "1" in "".join(ask(client, "/api/why", name, cell=[3, 3])["read"])


def test_which_cells_decided(client):
    def cells(rows):
        return np.argwhere(np.array([list(row) for row in rows]) == "1").tolist()

    eroded, dilated = (ask(client, "/api/why", name, cell=[4, 2]) for name in ("erosion", "dilation"))
    assert cells(eroded["read"]) == [[4, 1], [4, 2], [5, 2], [5, 3]]
    assert cells(eroded["deciding"]) == [[4, 1]]
    assert cells(dilated["read"]) == [[3, 1], [3, 2], [4, 2], [4, 3]]
    path = cells(ask(client, "/api/why", "reconstruction_by_dilation", cell=[2, 1])["deciding"])
    assert (len(path), path[0], path[-1]) == (4, [2, 1], [5, 3])


@pytest.mark.parametrize("name", step_table())
def test_the_command_shown_gives_the_download(client, name):
    image = np.pad(picture("text.png")[:20, :30], 1) if name != "extract_component" else np.ones((4, 4), "u1")
    message = {"id": upload(client, image, "-it's $(a).png"), "steps": [STEP | {"operator": name}]}
    code = client.post("/api/code", json=message).json
    *_, text, source, _, output = shlex.split(code["command"])
    assert source == "./-it's $(a).png"
    downloaded = (
        Image.open(io.BytesIO(client.post("/api/download", json=message).data)) if "png" in output else None
    )
    assert client.post("/api/view", json=message).mimetype == "image/bmp"
    if downloaded:
        np.testing.assert_array_equal(np.array(downloaded) * 1, mk.Pipeline(text)(image))


def test_a_changed_step_reruns_itself_and_those_after(client):
    key, coins = upload(client, picture("coins.png")), picture("coins.png")
    for first, second in [(3, 2), (3, 5), (4, 5)]:
        steps = [
            {"operator": name, "shape": "disk", "size": size}
            for name, size in [("erosion", first), ("closing", second)]
        ]
        shown = Image.open(io.BytesIO(client.post("/api/view", json={"id": key, "steps": steps}).data))
        same(np.array(shown), mk.closing(mk.erosion(coins, mk.disk(first)), mk.disk(second)))


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example:8765"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://evil.example"},
        {"Origin": "null"},
    ],
)
def test_foreign_requests_are_refused(client, headers):
    assert client.get("/", headers=headers).status_code == 403
    assert client.post("/api/images?sample=coins.png", headers=headers).status_code == 403


def test_no_request_reads_a_path(client):
    path = str(DATA / "coins.png")
    assert "must be one of" in client.post("/api/images", query_string={"sample": path}).json["error"]
    assert "empty" in client.post("/api/images", query_string={"name": path}).json["error"]
    assert client.get("/static/../server.py").status_code == 404
    key = upload(client, np.eye(3))
    for step in (
        {"operator": f"leveling {path}"},
        {"operator": "hit_or_miss", "pattern": f"1 | leveling {path}"},
    ):
        assert "error" in client.post("/api/view", json={"id": key, "steps": [step]}).json


def test_oversized_requests_get_a_clear_message(client):
    assert "up to 64 MB" in client.post("/api/images", data=bytes(64 * 2**20 + 1)).json["error"]
    assert "1 to 48 rows" in ask(client, "/api/draw", "erosion", image=["0" * 49])["error"]
    assert "1 to 11 rows" in ask(client, "/api/draw", "erosion", element=["1"] * 12)["error"]
    step = {"operator": "erosion", "shape": "disk", "size": 8000}
    assert (
        "from 1 to 100"
        in client.post("/api/view", json={"id": upload(client, np.eye(3)), "steps": [step]}).json["error"]
    )


@pytest.mark.parametrize("junk", [None, [], "x", 1e300, [[]], {"a": 1}, [10**30, 1]])
def test_malformed_requests_never_fail_the_server(client, junk):
    for path in ("/api/draw", "/api/why", "/api/shape", "/api/view"):
        assert client.post(path, json=junk).status_code < 500
    for key in [*DRAWING, "round"]:
        for name in (
            "erosion",
            "hit_or_miss",
            "fill_region",
            "translate",
            "leveling",
            "area_opening",
            "convex_hull",
        ):
            assert client.post("/api/draw", json=DRAWING | {"operator": name, key: junk}).status_code == 200


def test_the_bundled_samples_are_those_in_data():
    bundled = ROOT / "morphkit" / "playground" / "samples"
    assert {file.name: file.read_bytes() for file in bundled.iterdir()} == {
        file.name: file.read_bytes() for file in DATA.iterdir()
    }
