import io
import json
from contextlib import redirect_stdout
from functools import cache

import pytest

from cabsig.cli.main import main


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """The JSON of `cabsig export` with these words. Each file is written once."""

    @cache
    def export(words):
        path = tmp_path_factory.mktemp("export") / "core.v"
        with redirect_stdout(io.StringIO()) as out:
            assert main(["export", *words.split(), "--json", "-o", str(path)]) == 0
        return json.loads(out.getvalue())

    return export
