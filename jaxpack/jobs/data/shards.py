"""Splitting a set of instances among jobs."""

from typing import NamedTuple

from jaxpack.errors import require


class Shard(NamedTuple):
    part: int = 0
    parts: int = 1

    def of(self, total: int) -> range:
        return range(total * self.part // self.parts, total * (self.part + 1) // self.parts)


def parse_shard(text: str | None) -> Shard:
    """`i/n`. Shard 0 is shard n, so numbering from 0 and from 1 both cover the whole."""
    if text is None:
        return Shard()
    part, _, parts = str(text).partition("/")
    require(
        part.isdecimal() and parts.isdecimal() and len(text) < 20 and int(part) <= int(parts) > 0,
        f"shard is {text!r}. Write it as i/n, such as 2/8, with i from 1 to n.",
    )
    return Shard((int(part) - 1) % int(parts), int(parts))
