"""What a report needs to know about the run of the command that made it."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Invocation:
    # The command line, after `zoo`.
    words: list[str]
    # The model's file and the data's, if the command line names them.
    files: list[Path] = field(default_factory=list)
    seed: int | None = None
    seed_was_drawn: bool = False
    was_resumed: bool = False
    # The zoo's warnings so far, each once.
    warnings: list[str] = field(default_factory=list)

    def ensure_seed(self, earlier: int | None = None) -> int:
        """A run with no seed takes an earlier run's or draws one, so that its report can say how to repeat it."""
        if self.seed is None:
            self.seed = secrets.randbelow(10**6) if earlier is None else earlier
            self.seed_was_drawn = True
        return self.seed
