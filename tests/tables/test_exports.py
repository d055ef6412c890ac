"""Ordinary exports of many trades. They are made up, and their answers are model-labelled."""

import csv
import io
import tomllib

import pytest
from conftest import ROOT
from small_tables import mixes

from jaxpack import InputError, pack_table

EXPORTS = tomllib.loads((ROOT / "tests/fixtures/exports.toml").read_text("utf-8"))


def judged(path, export):
    """Return whether there is a needless message. A silently wrong plan fails."""
    path.write_text(export["table"], "utf-8")
    try:
        plan = pack_table(path, **export["settings"])
    except InputError as error:
        return "may count the items" not in str(error)
    roles, said = plan.columns, " ".join(plan.warnings)
    assert {key for key in roles if roles[key] in ("size", "inches")} == {*export["size"]}
    is_short = plan.packing.num_items != export["items"]
    assert not is_short or f"there are {export['items']}: set 'quantity=" in said
    assert all(repr(key) in said for key in export["apart"] if mixes(plan, key))
    again = pack_table(path, columns=roles, **export["settings"])
    assert (again.rows, again.columns) == (plan.rows, roles)
    needed = [*map(repr, export["apart"] + export["matters"]), *["'quantity="] * is_short]
    needed += ["rotate=upright"] * ("rotate" in export["matters"])
    return any(all(name not in warning for name in needed) for warning in plan.warnings)


def test_none_is_silently_wrong_and_few_get_a_needless_message(tmp_path):
    noisy = [name for name, export in EXPORTS.items() if judged(tmp_path / f"{name}.csv", export)]
    assert len(EXPORTS) == 40 and len(noisy) <= 4, noisy


@pytest.mark.parametrize(
    "name", [name for name in EXPORTS if EXPORTS[name]["table"].isascii()][::3]
)
def test_another_separator_case_or_title_reads_alike(read_order, name):
    table, settings = EXPORTS[name]["table"], EXPORTS[name]["settings"]
    separator = max(",;|\t", key=table.count)
    rows = list(csv.reader(io.StringIO(table), delimiter=separator))
    at = next(at for at, row in enumerate(rows) if EXPORTS[name]["size"][0] in row)

    def read(rows, separator):
        csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(rows)
        order = read_order(text.getvalue().replace(" | ", "|"), **settings)
        roles = {at: [*own] for at, own in order.items.roles.items()}
        return roles, order.request.problem.sizes.tolist(), order.request.problem.counts.tolist()

    shouted = [*rows[:at], [text.upper() for text in rows[at]], *rows[at + 1 :]]
    titled = [["Job 4711", "", "printed on Monday"], [], *rows]
    for variant in (rows, "\t"), (shouted, separator), (titled, separator):
        assert read(*variant) == read(rows, separator)
