"""The usual greedy rules of several dimensions: the baselines that evolved ones have to beat."""

# By name: the problem, the item program and the gap program.
WRITTEN: dict[str, tuple[str, list[str], list[str]]] = {
    # Panigrahy, Talwar, Uyeda and Wieder's three (2011). Filling one bin at a time with the
    # largest item that fits gives the same bins as first fit decreasing.
    "dot-product": ("vectors", ["A=A+dot"], []),
    "l2-norm": ("vectors", ["A=A-rest2"], []),
    "ffd-sum": ("vectors", ["A=A+size"], []),
    "largest-rectangle": ("rectangles", ["A=A+size"], ["A=A+biggest"]),
    "shelves": ("rectangles", ["A=A+height", "A=A+0.001*size"], ["A=A+shelf"]),
    "largest-box": ("boxes", ["A=A+size"], ["A=A+biggest"]),
    "layers": ("boxes", ["A=A+height", "A=A+0.001*size"], ["A=A+shelf", "A=A+0.5*biggest"]),
    # Ties go to the lowest y and then x, so this is the usual deepest-bottom-left rule.
    "lowest-first": ("online-boxes", [], ["A=A-z"]),
}

# The first of each is its field's usual rule.
BASELINES: dict[str, tuple[str, ...]] = {
    geometry: tuple(name for name, row in WRITTEN.items() if row[0] == geometry)
    for geometry, _, _ in WRITTEN.values()
}
