import json

import pytest
from click.testing import CliRunner

from mixsubmod.cli.main import main


class Command:
    """`mixsubmod solve ...`, run in an empty folder."""

    def run(self, *arguments, status=0, stdin=None):
        result = CliRunner().invoke(main, ["solve", *map(str, arguments)], stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments, stdin=None):
        def not_json(word):
            raise AssertionError(f"{word} is not valid JSON")

        return json.loads(self.run(*arguments, "--json", stdin=stdin).stdout, parse_constant=not_json)

    def refusal(self, *arguments):
        result = self.run(*arguments, status=2)
        assert result.stdout == ""
        return result.stderr


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()
