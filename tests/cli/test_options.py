import pytest

from planner.errors import InputError
from tests.cli.support import greente


def test_no_command_overwrites_its_input(risky):
    before = risky[0].read_bytes()
    for command, flag in (("import", "-o"), ("sweep", "--csv")):
        with pytest.raises(InputError, match="would overwrite"):
            greente(command, risky[0], flag, risky[0])
    assert risky[0].read_bytes() == before
