"""What the settings of every kind of problem have in common."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

from pydantic import Field

from mixsubmod.experiments.problems.instance import Instance
from mixsubmod.experiments.reading.fields import Section


class Settings(Section):
    """The settings of one kind of problem. A subclass's docstring is its line in `mixsubmod list`."""

    always_has_budget: ClassVar[bool] = False  # even without the setting `budget`

    seed: int = Field(0, ge=0, lt=2**63)

    @abstractmethod
    def build(self, data: Path | None) -> Instance:
        """The instance; `data` is where this machine holds the file that the setting `data` names."""

    def reads_file(self) -> bool:
        """Whether the setting `data` is a path."""
        return True

    def hidden_inputs(self) -> dict[str, str]:
        """Hashes of what the instance depends on, beside the settings, the user's files and the code."""
        return {}
