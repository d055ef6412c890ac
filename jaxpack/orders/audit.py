"""The last step of reading: every column of the items is used, a label, or named in a warning."""

from collections.abc import Sequence

from jaxpack.errors import InputError, Unheeded, naming, unknown
from jaxpack.formats.tables import accounting, ignored
from jaxpack.formats.tables import groups as grouping
from jaxpack.formats.tables.accounting import Scope
from jaxpack.formats.tables.headings import is_called, role_of
from jaxpack.formats.tables.table import SAMPLE_ROWS
from jaxpack.formats.tables.weights import weight_columns
from jaxpack.orders.inputs import Inputs

_LONG = 10 * SAMPLE_ROWS  # This many rows are looked at in a job that gets no page.


def audit(
    inputs: Inputs, whole: bool, turns: Sequence[bool] = (), carries: Sequence[bool] = ()
) -> list[int]:
    """Add the warnings and put them first, or refuse them if `strict`. Return the label columns.

    `whole` asks to look at every row. The others say whether each row may turn and carry others.
    """
    items, settings = inputs.items, inputs.settings
    problem = inputs.problem
    _refuse_unknown(inputs)
    items.heeded.update(inputs.groups.columns, _settled(inputs))
    sized_by = items.header[items.size_column].casefold() if items.header else ""
    is_data = inputs.of_tokens or "token" in sized_by
    unit = items.units[0] if items.units else items.unit
    is_data |= problem == "lengths" and bool(unit and unit.dimension == "data")
    rows = None if whole else SAMPLE_ROWS if is_data else _LONG
    scope = Scope(problem, "items", rows, not is_data, turns, carries)
    with naming(inputs.source):
        labels = accounting.account_for(items, scope) if len(items.rows) else []
    if settings.unit is None and items.headed:
        weights = set(weight_columns(items)) & items.heeded
        measures = [items.size_column, *items.measures, *weights]
        accounting.warn_of_units(items, measures, inputs.stock_headings)
    items.notes.sort(key=lambda note: not isinstance(note, Unheeded))
    if settings.strict and (warnings := [n for n in items.notes if isinstance(n, Unheeded)]):
        raise InputError(" ".join(["strict=true allows no warning.", *warnings]))
    return labels


def _settled(inputs: Inputs) -> list[int]:
    """Return the columns that a setting has named or waived."""
    items, settings = inputs.items, inputs.settings
    headings = list(enumerate(items.header))
    columns = []
    if (settings.enabled or "").lower() == "none":
        switches = [i for i, h in headings if is_called(h, "enabled") or is_called(h, "disabled")]
        columns += switches[:1] + [i for i, text in headings if is_called(text, "choice")]
    if (settings.quantity or "").lower() == "none":
        columns += [i for i, text in headings if role_of(text)[0] == "quantity"]
    if grouping.named_columns(settings.group) == []:
        columns += grouping.recognised(items)
    return columns + [i for i in [items.id_column] if i is not None and settings.id is not None]


def _refuse_unknown(inputs: Inputs) -> None:
    """Refuse a name in `ignore` that no table has, as it is likely misspelt."""
    header = [*inputs.items.typed_header, *inputs.stock_headings]
    for name in ignored.names_in(inputs.settings.ignore) if len(inputs.items.rows) else ():
        if not ignored.columns_named([name], header):
            raise unknown("column in ignore:", name, header[:60])
