"""Puts the API, the metrics and the dashboard together as one WSGI application."""

import mimetypes
from pathlib import Path
from typing import get_args

from flask import Flask, Response, render_template, send_from_directory
from jinja2 import FileSystemLoader
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from greente_app.config import ApiConfig
from greente_app.web.access import add_browser_rules, check_access
from greente_app.web.errors import error_response
from greente_app.web.metrics import metrics_registry
from greente_app.web.openapi import openapi_document
from greente_app.web.routes import api
from greente_app.web.service import Service
from planner.model.plan import Engine
from planner.reports import page

_HERE = Path(__file__).parent


def create_app(service: Service, config: ApiConfig) -> Flask:
    mimetypes.add_type("text/javascript", ".js")  # browsers refuse a module of any other type
    app = Flask(__name__, static_folder=None)
    app.jinja_loader = FileSystemLoader([_HERE / "templates", page.TEMPLATES])
    app.url_map.merge_slashes = False
    # A chunked body is cut off silently at this length, so the extra byte shows that it was too long.
    app.config.update(SERVICE=service, API=config, MAX_CONTENT_LENGTH=config.max_body_bytes + 1)
    app.before_request(lambda: check_access(config))
    app.after_request(add_browser_rules)
    app.register_error_handler(Exception, error_response)
    app.register_blueprint(api)
    registry = metrics_registry(service)
    with app.app_context():
        document = openapi_document()

    app.add_url_rule("/", "dashboard", lambda: render_template("dashboard.html", engines=get_args(Engine)))
    app.add_url_rule("/static/<path:filename>", "static", _static_file)
    app.add_url_rule("/openapi.json", "openapi", lambda: document)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), content_type=CONTENT_TYPE_PLAIN_0_0_4)

    return app


def _static_file(filename: str) -> Response:
    """The dashboard's own files, and the drawing code that it shares with the reports."""
    own = filename.startswith("dashboard/") or filename == "icon.svg"
    return send_from_directory(_HERE / "static" if own else page.STATIC, filename)
