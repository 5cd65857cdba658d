"""Ties routes to pydantic models, which both check requests and make the OpenAPI document."""

import json
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from flask import Request, current_app
from pydantic import BaseModel, ValidationError
from spectree import Response, SpecTree
from spectree.plugins.base import Context
from spectree.plugins.flask_plugin import FlaskPlugin
from werkzeug.exceptions import BadRequest, UnsupportedMediaType

from greente_app.web.access import too_large
from greente_app.web.errors import Problem
from planner.errors import InputError
from planner.files.documents import validated

BODY_ERRORS = (400, 409, 413, 415, 422)


class _StrictRequests(FlaskPlugin):
    """Spectree alone reads a broken body as `{}`, which here could clear every pin."""

    def request_validation(self, request: Any, query: Any, json: Any, *_: Any) -> None:  # type: ignore[override]
        request.context = Context(
            query and validated(query, request.args.to_dict(), "query"),
            json and _read_body(request, json),
            None,
            None,
            None,
        )


def _read_body(request: Request, model: type[BaseModel]) -> BaseModel:
    body, limit = request.get_data(), current_app.config["API"].max_body_bytes
    if len(body) > limit:  # a chunked body states no length
        raise too_large(limit)
    if not body and request.method == "POST":
        return validated(model, {}, "body")
    if not request.is_json:
        raise UnsupportedMediaType("send the body as JSON, with Content-Type: application/json")
    try:
        return model.model_validate_json(body, strict=True)
    except ValidationError as failure:
        error = failure.errors()[0]
    if error["type"] == "json_invalid":
        raise BadRequest(f"body: {error['msg']}")
    validated(model, json.loads(body), "body")  # words most faults better, but forgives "1" for 1
    raise InputError(f"body: {'.'.join(map(str, error['loc']))}: {error['msg'].removeprefix('Input ')}")


_spec = SpecTree(
    backend=_StrictRequests,
    mode="strict",
    title="GreenTE",
    description="Watch and steer the controller. Power and energy figures come from a power model.",
    version=version("greente"),
    security_schemes=[{"name": "token", "data": {"type": "http", "scheme": "bearer"}}],
    validation_error_model=Problem,
    naming_strategy=lambda model: model.__name__,
    nested_naming_strategy=lambda _parent, child: child,
)


def answers(model: type[BaseModel], *errors: int, status: int = 200, public: bool = False) -> Callable:
    """Declare a view's answer and its own errors. Its `json` and `query` arguments declare the request."""

    def declare(view: Callable) -> Callable:
        problems = {f"HTTP_{code}": Problem for code in sorted({401, 403, 503, *errors})}
        return _spec.validate(
            resp=Response(**{f"HTTP_{status}": model}, **problems),
            validation_error_status=403,  # spectree would list a 422 even where there is no input
            operation_id=view.__name__,
            security=[] if public else [{"token": []}, {}],
        )(view)

    return declare


def openapi_document() -> dict[str, Any]:
    """Needs an application context."""
    document = _spec.spec
    for operations in document["paths"].values():
        if "requestBody" in operations.get("post", {}):
            operations["post"]["requestBody"]["required"] = False
    return document
