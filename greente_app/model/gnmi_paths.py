"""gNMI paths as people write them: `origin:/list[key=value]/leaf`."""

import re
from collections.abc import Callable
from typing import NamedTuple

_ORIGIN = re.compile(r"([\w.-]+):(?=/)")
_KEY = r"\[([\w:.-]+)=((?:[^\]\\]|\\.)+)\]"
_STEP = re.compile(rf"/([\w:.-]+)((?:{_KEY})*)")


class Step(NamedTuple):
    name: str
    keys: tuple[tuple[str, str], ...] = ()


class GnmiPath(NamedTuple):
    origin: str
    steps: tuple[Step, ...]

    @classmethod
    def parse(cls, text: str) -> "GnmiPath":
        """Raises ValueError."""
        origin = _ORIGIN.match(text)
        at = origin.end() if origin else 0
        steps: list[Step] = []
        while at < len(text) or not steps:
            if not (step := _STEP.match(text, at)):
                raise ValueError(f"{text!r} is not a path such as /components/component[name=X]/state")
            keys = ((key, re.sub(r"\\(.)", r"\1", value)) for key, value in re.findall(_KEY, step[2]))
            steps.append(Step(step[1], tuple(keys)))
            at = step.end()
        return cls(origin[1] if origin else "", tuple(steps))

    def filled(self, fill: Callable[[str], str]) -> "GnmiPath":
        """Names go into the keys of a path that is already parsed, so that none can change its shape."""
        steps = (Step(name, tuple((key, fill(value)) for key, value in keys)) for name, keys in self.steps)
        return self._replace(steps=tuple(steps))
