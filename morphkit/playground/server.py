"""The web application and its guards."""

import socket
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from morphkit.pipeline.steps import step_table
from morphkit.playground import controls, drawing, examples, images, sketches

MAX_UPLOAD_BYTES, _MAX_MESSAGE_BYTES = 64 * 2**20, 2**16
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def create_app(port: int) -> Flask:
    app = Flask(__name__)
    app.register_blueprint(drawing.routes)
    app.register_blueprint(images.routes)
    hosts = {name + ("" if port == 80 else f":{port}") for name in ("127.0.0.1", "localhost")}

    @app.before_request
    def guard() -> None:
        # Other sites can reach 127.0.0.1 through the visitor's browser, or by rebinding their own name.
        host = request.headers.get("Host", "").lower()
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, f"the playground answers only its own page, at http://127.0.0.1:{port}/")
        request.max_content_length = (
            MAX_UPLOAD_BYTES if request.endpoint == "images.add" else _MAX_MESSAGE_BYTES
        )

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/api/catalogue")
    def catalogue() -> dict[str, Any]:
        limits = {"grid": drawing.MAX_GRID, "element": drawing.MAX_ELEMENT, "upload": MAX_UPLOAD_BYTES}
        return controls.catalogue() | {
            "samples": images.SAMPLES,
            "limits": limits,
            "examples": {name: examples.step_example(name) for name in step_table()},
            "figure": sketches.as_rows(sketches.sketches_for("horse")[0]()),
        }

    @app.errorhandler(ValueError)
    @app.errorhandler(TypeError)
    def refuse(error: Exception) -> dict[str, str]:
        # Not a 400: an element with no cells yet is part of drawing, and browsers log every 400 as an error.
        return {"error": str(error)}

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> tuple[dict[str, Any], int]:
        too_large = "too large: the playground takes files of up to 64 MB; use morphkit run for larger ones"
        return {
            "error": too_large if isinstance(error, RequestEntityTooLarge) else error.description
        }, error.code or 500

    return app


class _Quiet(WSGIRequestHandler):
    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """A line for every drawn cell would bury the address."""


def listen(port: int) -> BaseWSGIServer:
    """A server on the loopback address. Raises OSError if the port cannot be had."""
    # Bound here, because Werkzeug ends the process when its own attempt fails.
    with socket.create_server(("127.0.0.1", port)) as bound:
        port = bound.getsockname()[1]
        return make_server(
            "127.0.0.1", port, create_app(port), True, request_handler=_Quiet, fd=bound.fileno()
        )
