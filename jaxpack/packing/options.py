"""Which options suit which problems. The `pack` and `data` settings are checked against this."""

_LENGTHS = ("lengths",)
PROBLEMS_OF = {
    **dict.fromkeys(["kerf", "trim", "min_offcut"], ("lengths", "rectangles")),
    **dict.fromkeys("num_bins round_to max_items bins_multiple shuffle instance".split(), _LENGTHS),
    "rotate": ("rectangles", "boxes"),
    **dict.fromkeys(["support", "weight", "max_weight"], ("boxes",)),
    "resources": ("vectors",),
    "classes": ("vectors", "rectangles", "boxes"),
    "order": _LENGTHS,
}
