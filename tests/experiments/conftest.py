import pytest

from tests.experiments.lab import Gate, Lab


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


@pytest.fixture
def gate(tmp_path):
    gate = Gate(tmp_path)
    yield gate
    gate.open()


@pytest.fixture
def undisturbed(tmp_path_factory):
    """What a lab's config stores if nothing gets in its way."""

    def contents(lab):
        other = Lab(tmp_path_factory.mktemp("undisturbed"))
        assert other.run(config=lab.config).exit_code == 0
        return other.contents()

    return contents
