from typer.testing import CliRunner

from greente_cli.main import build_app


def greente(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
