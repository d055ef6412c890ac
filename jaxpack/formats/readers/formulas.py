"""Finding the formulas of a sheet that no spreadsheet has computed.

A library that writes a formula stores no value for it (openpyxl) or a 0 (XlsxWriter), and asks
in the workbook for a calculation on opening. A spreadsheet drops that request when it saves.
"""

import re
from typing import NamedTuple

_ASKS_TO_COMPUTE = re.compile(
    rb"""calcPr\b[^>]*(?:fullCalcOnLoad=["'](?:1|true)|calcCompleted=["'](?:0|false)"""
    rb"""|calcId="124519"[^>]*calcOnSave="0")"""  # XlsxWriter's manual mode
)
_PREFIX = re.compile(rb"<(\w+:)?sheetData\b")
_FORMULA = rb"<%bf(?:\s[^>]*?)?(?:/>|>[^<]*</%bf>)\s*(?:<%b(v|is)\b[^>]*>([^<]*))?"
_ADDRESS = re.compile(rb"""\br=["'](\w{1,12})""")
_IS_TEXT = re.compile(rb"""\bt=["']str["']""")


class Formulas(NamedTuple):
    uncomputed: list[str]  # the cells' addresses
    doubt: str | None  # a note on the values of the others


def awaits_computing(workbook: bytes) -> bool:
    return bool(_ASKS_TO_COMPUTE.search(workbook))


def check_formulas(sheet: bytes, awaited: bool) -> Formulas:
    """From the sheet's XML, as openpyxl gives either formulas or values, and is slow for each."""
    root = _PREFIX.search(sheet)
    prefix = (root and root[1]) or b""
    uncomputed, count, zeros = [], 0, 0
    for formula in re.finditer(_FORMULA % (prefix, prefix, prefix), sheet):
        count += 1
        value = (formula[2] or b"").strip()
        zero = value in (b"0", b"0.0")
        zeros += zero
        if formula[1] == b"is" or (value and not (zero and awaited)):
            continue
        cell = sheet[sheet.rfind(b"<", 0, formula.start()) : formula.start()]
        if formula[1] and not awaited and _IS_TEXT.search(cell):
            continue  # its result is the empty text
        address = _ADDRESS.search(cell)
        uncomputed.append(address[1].decode() if address else "a cell")
    doubt = None
    if count and (awaited or zeros == count):  # LibreOffice may save a library's zeros unchanged
        cause = "were stored by a program, not a spreadsheet" if awaited else "are all 0"
        doubt = f"The values of its formulas {cause}. If that is wrong, recalculate and save it."
    return Formulas(uncomputed, doubt)
