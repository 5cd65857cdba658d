"""The OpenAPI document covers the API, and the API keeps to it."""

import subprocess
import sys

from tests.controller.web.support import TOKEN, diamond_bench, serving


def test_the_document_has_every_route(client):
    documented = {
        (method.upper(), path.replace("{", "<").replace("}", ">"))
        for path, operations in client.get("/openapi.json").json["paths"].items()
        for method in operations
    }
    routes = [rule for rule in client.application.url_map.iter_rules() if rule.endpoint.startswith("api.")]
    assert documented == {
        (method, rule.rule) for rule in routes for method in rule.methods - {"HEAD", "OPTIONS"}
    }


def test_generated_requests_get_the_documented_answers(tmp_path):
    with serving(diamond_bench(tmp_path, limits={"queued_jobs": 1000}), token=TOKEN) as url:
        run = subprocess.run(
            [
                *(sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json"),
                *("--header", f"Authorization: Bearer {TOKEN}"),
                *("--seed", "1", "--max-examples", "10", "--generation-database", "none"),
                *("--phases", "coverage,fuzzing", "--suppress-health-check", "all", "--no-color"),
                # A body can fit the schema and still name a router that this network lacks.
                *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 17" in run.stdout
