from .candidates.evaluator import Evaluator as Evaluator
from .core.settings import GP as GP
from .data.settings import Data as Data
from .engine.onedim.functions import offline_bins as offline_bins
from .engine.onedim.functions import online_bins as online_bins
from .errors import InputError as InputError
from .evolution.run import evolve as evolve
from .evolution.settings import Tuning as Tuning
from .evolution.tuning import tune_heuristic as tune_heuristic
from .packing.container_loading.pack import pack_boxes as pack_boxes
from .packing.guillotine_cutting.pack import pack_rectangles as pack_rectangles
from .packing.makespan.balance_items import balance_items as balance_items
from .packing.online.online_packer import OnlinePacker as OnlinePacker
from .packing.online.stream import PackStream as PackStream
from .packing.online.stream import pack_stream as pack_stream
from .packing.pack_items import pack_items as pack_items
from .packing.result import Packing as Packing
from .packing.stock import Stock as Stock
from .packing.vector_packing.pack import pack_vectors as pack_vectors
from .plans import Plan as Plan
from .plans import pack_table as pack_table
from .programs.catalog import load_heuristic as load_heuristic
from .programs.heuristic import Heuristic as Heuristic
from .scoring.comparison import compare_heuristics as compare_heuristics
from .scoring.count import count_bins as count_bins
from .scoring.scorer import score_heuristics as score_heuristics

__version__: str
