"""The typed settings of each command. Hydra checks the types, and these classes the values."""

from dataclasses import dataclass, field
from typing import Any

from jaxpack.compute import Compute
from jaxpack.errors import check_choice, check_integer, check_seed, require
from jaxpack.formats.tables.item_list import ReadOptions
from jaxpack.instances.onedim.bounds import BOUNDS
from jaxpack.jobs.data.settings import Data
from jaxpack.jobs.data.shards import parse_shard
from jaxpack.jobs.settings import GP, Tuning, check_time_limit, check_timeout
from jaxpack.programs.catalog import general


@dataclass
class EngineConfig:
    seed: int = 0
    engine: str = "auto"
    workers: int | None = None
    data: Data = field(default_factory=Data)

    def __post_init__(self) -> None:
        check_seed(self.seed)
        Compute(self.engine, self.workers)


@dataclass
class TrainConfig(EngineConfig):
    gp: GP = field(default_factory=GP)
    resume: str | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_time_limit(self.time_limit)


@dataclass
class TuneConfig(EngineConfig):
    heuristic: str | None = None
    tune: Tuning = field(default_factory=Tuning)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.heuristic is None and (problem := self.data.problem()) != "lengths":
            self.heuristic = f"linear-{problem}"
        require(self.heuristic, "tune needs heuristic=NAME_OR_PATH, such as heuristic=general.")


@dataclass
class ScoreConfig(EngineConfig):
    heuristic: Any = None  # one, or a list; None for the shipped rule that suits the data
    bound: str = "l2"
    optima: str | None = None
    shard: str | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("bound", self.bound, BOUNDS)
        parse_shard(self.shard)
        check_timeout(self.timeout)
        if self.heuristic is None:
            self.heuristic = general(self.data.problem())


@dataclass
class CompareConfig(EngineConfig):
    heuristics: Any = None
    sweep: str | None = None
    bound: str = "l2"
    timeout: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("bound", self.bound, BOUNDS)
        check_timeout(self.timeout)


_PACK_CLASHES = {
    "capacity": "stock num_bins",
    "num_bins": "stock group kerf trim round_to max_items bins_multiple shuffle heuristic plan "
    "min_offcut",
}


@dataclass
class PackConfig(ReadOptions):
    size: Any = None  # a column, or one for each side or resource
    input: str | None = None
    capacity: Any = None  # a size, sides such as 2440x1220, or resources by name
    stock: Any = None  # in place of the capacity: sizes and table files
    num_bins: int | None = None  # in place of the capacity, to balance
    group: Any = None  # a column, a list of them, or "none"
    kerf: Any = 0
    trim: Any = 0
    rotate: Any = None  # true, false, upright, any, or the column that says
    support: bool | None = None  # true for boxes, unless it is set
    weight: str | None = None  # the column of the boxes' weights, or "none"
    max_weight: Any = None
    round_to: Any = None
    max_items: int | None = None
    bins_multiple: int | None = None
    shuffle: bool = False
    plan: bool | None = None  # whether to write the page and the offcuts; None goes by the job
    min_offcut: Any = 0
    output: str | None = None
    heuristic: str | None = None
    time_limit: float | None = None
    instance: str | None = None  # of a file that holds several
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.size, list) and len(self.size) == 1:
            (self.size,) = self.size
        if self.size is not None and not isinstance(self.size, list):
            self.size = str(self.size)
        require(self.input, "pack needs a file, as in: jaxpack pack items.csv capacity=6000")
        for name, others in _PACK_CLASHES.items():
            for other in others.split() if self.is_set(name) else ():
                require(
                    not self.is_set(other),
                    f"{name} and {other} cannot go together. Leave out one of them.",
                )
        require(
            self.plan is not False or not self.is_set("min_offcut"),
            "min_offcut and plan=false cannot go together. Leave out one of them.",
        )

    def is_set(self, name: str) -> bool:
        value = getattr(self, name)
        off = (name, str(value).lower()) in (("group", "none"), ("plan", "false"))
        return value != getattr(PackConfig, name) and not off


@dataclass
class CheckConfig:
    population: int | None = None  # None for the paper's on an accelerator, and a few on a CPU
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        check_seed(self.seed)
        Compute(workers=self.workers)
        if self.population is not None:
            check_integer("population", self.population, 2, 100_000)


CONFIGS = {
    "train": TrainConfig,
    "tune": TuneConfig,
    "score": ScoreConfig,
    "compare": CompareConfig,
    "pack": PackConfig,
    "check": CheckConfig,
}
