"""Follow MATLAB's blocks far enough to know whether a statement is reached. None stands for `perhaps`."""

from collections.abc import Callable
from typing import NamedTuple

from zoo.matlab.source import Passage, Place
from zoo.matlab.syntax import BlockWord


class _Block(NamedTuple):
    place: Place
    runs: bool | None
    earlier_ran: bool | None = False


class Flow:
    """The open blocks. `holds` says whether the condition of an `if` is true."""

    def __init__(self, holds: Callable[[Passage], bool | None]) -> None:
        self.holds = holds
        self.blocks: list[_Block] = []

    @property
    def runs(self) -> bool | None:
        """Whether MATLAB would reach this point, exactly once."""
        verdicts = [block.runs for block in self.blocks]
        return False if False in verdicts else None if None in verdicts else True

    @property
    def doubtful(self) -> Place:
        """Where the outermost block starts that may or may not run."""
        return next(block.place for block in self.blocks if block.runs is None)

    def take(self, keyword: BlockWord, place: Place) -> None:
        role, word, rest = keyword
        if role == "opens":
            self.blocks.append(_Block(place, self.holds(rest) if word == "if" else None))
            return
        if not self.blocks:
            raise place.error(f"This `{word}` closes nothing. Check the spelling of the block above it.")
        block = self.blocks.pop()
        if role == "divides":
            verdicts = (block.earlier_ran, block.runs)
            ran = True if True in verdicts else None if None in verdicts else False
            holds = True if word == "else" else self.holds(rest)
            runs = False if ran or holds is False else None if ran is None else holds
            self.blocks.append(_Block(block.place, runs, ran))
