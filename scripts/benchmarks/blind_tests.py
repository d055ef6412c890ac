"""Whether each row of the results page is a blind test. The page defines the verdicts."""

_UNTRAINED = "Not trained"
_BASELINES = dict.fromkeys(["`first-fit`", "`best-fit`", "`sum-of-squares`"], _UNTRAINED)
_FORECASTS = dict.fromkeys(["`forecast`", "`forecast-endless`"], "Yes")
_FORECASTS["`forecast-2`"] = "Partly on OR, else yes"
_QUOTED = dict.fromkeys(["FunSearch", "MCTS-AHD", "HMACE", "FWSS"], "Not checked")

# Each section maps a row's first cell to its verdict, and None to that of its other rows.
_VERDICTS: dict[str, dict[str | None, str]] = {
    "offline": {"The paper's 32 conditions": "Partly", None: "Not of `general-3`"}
    | dict.fromkeys(["Weibull", "Triplets"], "Yes"),
    "online": {**_BASELINES, **_FORECASTS, **_QUOTED, "`online-weibull`": "Partly", None: "No"},
    "online_generated": {**_BASELINES, None: "Partly"},
    "online_lengths": {None: "Partly"},
    "online_classic": {"Falkenauer U": "Not of `online-or`", None: "Yes"},
    "online_sorted": {None: "Partly"},
    "online_changing": {"`forecast-2`": "Partly", None: "Yes"},
    "wrong_count": {None: "Partly"},
    "trained_timed": {None: "Partly"},
    "stress_timed": {"`forecast-2`": "Partly", "`general-3`": "Partly", None: "Yes"},
    "stacking_timed": {None: "Partly"},
    "stacking": {None: "Partly"},
    "stacking_untrained": {None: "Yes"},
}


def with_verdicts(section: str, text: str) -> str:
    """Add a last column to the section's table. A section that is not listed is no blind test."""
    verdicts, lines = _VERDICTS.get(section, {None: "No"}), text.splitlines()
    for at, line in enumerate(lines):
        if line.startswith("|"):
            verdict = verdicts.get(line.split("|")[1].strip(), verdicts[None])
            lines[at] += f" {('Blind test', '---', verdict)[min(at, 2)]} |"
    return "\n".join(lines) + "\n"
