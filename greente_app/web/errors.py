"""The one form that every refusal and failure takes."""

import logging
from http import HTTPStatus

from flask import Response, request
from pydantic import BaseModel
from werkzeug.exceptions import HTTPException

from greente_app.model.errors import BusyError, NotFoundError, NotLeaderError, NotStoredError, QueueFullError
from planner.errors import InputError

log = logging.getLogger(__name__)

_STATUSES = {
    InputError: 422,
    NotFoundError: 404,
    NotLeaderError: 409,
    QueueFullError: 429,
    BusyError: 503,
    NotStoredError: 503,
}
_RETRY_SECONDS = "5"


class Problem(BaseModel):
    """What went wrong, with the field names of RFC 9457."""

    status: int
    title: str
    detail: str


def error_response(error: Exception) -> Response:
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), None)
    detail, headers = str(error), []
    if isinstance(error, HTTPException):
        status, detail, headers = error.code or 500, error.description or "", error.get_headers()
    elif status is None:
        log.error("An API request failed", exc_info=error)
        status, detail = 500, "the request failed inside the controller; its log has the cause"
    elif isinstance(error, NotLeaderError):  # no redirect: a client would drop its token on the way
        headers = [("Location", error.leader_url + request.path)]
    elif status in (429, 503):
        headers = [("Retry-After", _RETRY_SECONDS)]
    printable = detail.encode(errors="backslashreplace").decode()  # JSON can carry half a surrogate pair
    problem = Problem(status=status, title=HTTPStatus(status).phrase, detail=printable)
    return Response(problem.model_dump_json(), status, headers, mimetype="application/json")
