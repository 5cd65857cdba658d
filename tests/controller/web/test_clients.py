"""`greente status` and `greente replan`, against a real server."""

import json
import socket
import sys
import threading

import pytest
from werkzeug import Response
from werkzeug.serving import make_server

from greente_app.replan.solver import Failed
from greente_cli.main import main
from tests.controller.web.support import TOKEN, serving


@pytest.fixture
def greente(monkeypatch, capsys):
    """Runs the command, and gives its exit code, output and error output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["greente", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    for name in ("GREENTE_URL", "GREENTE_TOKEN", "GREENTE_CA_FILE"):
        monkeypatch.delenv(name, raising=False)
    return run


def test_status_for_people_and_for_programs(bench, greente):
    with serving(bench) as url:
        code, text, _ = greente("status", "--url", url.removeprefix("http://"))
        document = json.loads(greente("status", "--url", f"{url}/api/v1/", "--json")[1])
    assert code == 0
    assert "Cards on    4 of 8" in text and "340 W against 480 W always on (modelled)" in text
    assert document["cards_on"] == 4


def test_replan_waits_for_its_job(bench, greente):
    with serving(bench) as url:
        code, output, progress = greente(
            "replan", "--url", url, "--engine", "exact", "--time-limit", 9, "--json"
        )
        assert "kWh a day (modelled)" in greente("replan", "--url", url)[1]
        assert "is queued" in greente("replan", "--url", url, "--no-wait")[1]
    job = json.loads(output)
    assert (code, job["state"], job["engine"], job["time_limit"]) == (0, "done", "exact", 9)
    assert "queued" in progress


@pytest.mark.parametrize(("failure", "exit_code"), [("solver", 1), ("input", 2), ("no_plan", 3)])
def test_a_failed_replan_has_the_exit_code_of_its_cause(bench, greente, failure, exit_code):
    bench.solver.answer = lambda problem: Failed(failure, "the reason")
    with serving(bench) as url:
        code, output, errors = greente("replan", "--url", url)
    assert (code, output) == (exit_code, "")
    assert "the replan failed: the reason" in errors


def test_token_and_certificate_mistakes_are_named(bench, greente, certificates, tmp_path, monkeypatch):
    (tmp_path / "token").write_text(f"\ufeff{TOKEN}\r\n")
    token, trust = ("--token-file", tmp_path / "token"), ("--ca-file", certificates / "ca.pem")
    tls = {"tls_cert": certificates / "cert.pem", "tls_key": certificates / "key.pem"}
    with serving(bench, token=TOKEN, **tls) as url:
        monkeypatch.setenv("GREENTE_URL", url)
        assert greente("status", *token, *trust)[0] == 0
        for arguments, exit_code, words in [
            (["status", *trust], 2, "needs a bearer token"),
            (["status", *trust, "--token", "other"], 2, "the token is wrong"),
            (["status", *trust, "--token", "a\nb"], 2, "one line"),
            (["status", *token], 1, "not trusted"),
            (["status", *token, "--ca-file", tmp_path / "token"], 1, "--ca-file"),
            (["status", *token, "--ca-file", tmp_path / "none"], 2, "no file"),
            (["status", "--url", url.replace("https", "http")], 1, "use https://"),
            (["status", "--url", "ftp://127.0.0.1"], 2, "not an address"),
            (["replan", *token, *trust, "--engine", "fast"], 2, "'ea-sth'"),
            (["replan", *token, *trust, "--gamma", "nan"], 2, "finite"),
        ]:
            code, output, errors = greente(*arguments)
            assert (code, output) == (exit_code, ""), arguments
            assert words in errors


def test_no_controller(greente):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        code, _, errors = greente("status", "--url", f"127.0.0.1:{unused.getsockname()[1]}")
    assert code == 1
    assert "no controller answers (Connection refused)" in errors


@pytest.mark.parametrize(("code", "answer"), [(404, {"detail": ["Not Found"]}), (200, {"ok": True})])
def test_another_service_is_not_taken_for_a_controller(greente, code, answer):
    server = make_server("127.0.0.1", 0, Response(json.dumps(answer), code))
    threading.Thread(target=server.handle_request, daemon=True).start()
    exit_code, _, errors = greente("replan", "--url", f"127.0.0.1:{server.port}")
    server.server_close()
    assert exit_code == 1 and "is not a GreenTE API" in errors
