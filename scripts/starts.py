"""Write the starts of `forecast-2` and `general-3`, and the latter's fitness, for make_shipped.sh.

Their forms and round weights were found by trial runs of `train` and `tune` on generated instances,
none of them with Weibull sizes. Terms that those runs could spare were left out.
"""

from typing import Any

from jaxpack import Heuristic


def fitness(outcome: Any, cases: Any) -> Any:
    """Count the bins, and break the many ties in favour of bins that are full or nearly empty."""
    return ((outcome.bins - 0.5 * outcome.squared_fill) / cases.lower_bound).mean(axis=1) + 0.5


def _sum(terms: str) -> list[str]:
    return [f"A=A{term}" for term in terms.split()]


def forecast_2() -> Heuristic:
    own = {
        "far_ahead": "where(new, bins > 1.18*best_fit_bins, 0)",
        "exposed": "where(new, bins > max(1.06*best_fit_bins, 1.06*(volume/S + 0.02*to_come), "
        "best_fit_bins + 2000/(seen + to_come)), 0)",
        "needless": "where(new, bins + 1 > best_fit_bins + 50*volume/(seen*S), 0)",
        "trend": "abs(falls - rises) > max(1.2*seen^1.5, 0.15*(falls + rises))",
        "speck": "8*item < largest",
        "hole": "(snug == 0)*(gap > 2*smallest)*(3*(seen - fitting)*gap > volume)",
        "opening": "new",
        "opener": "where(new, 2 - 4*gap/S, 0)",
        "surplus": "where(new, 1 + log_room_over_need/2, 0)",
        "time_left": "where(new, log_items_to_come/2 - 3, 0)",
        "lead": "where(new, 3*(bins + 1 - best_fit_bins)/min(1 + 0.18*best_fit_bins, 8) - 2, 0)",
        "lopsided": "8*(share_that_fit - 0.5)^2 - 1",
        "late_similar": "(log_similar_gaps - 1)*(log_room_over_need + 2.5)/2",
        "late_snug": "(log_snug_items - 1)*(log_room_over_need + 2.5)/2",
    }
    terms = """-1.7*log_gap_size -4*share_that_fit -0.8*log_snug_items +0.9*log_similar_gaps
        +0.65*log_equal_gaps +9*too_small +10*unfillable +0.6*misfit +0.4*log_mean_item
        -0.2*log_items_to_come +1.15*log_room_over_need -0.2*log_items_seen
        -0.55*log_room_over_past +11*early -0.9*opening -0.8*opener +1.6*surplus -1.2*time_left
        +0.5*lead -0.4*lopsided +0.3*late_similar -0.4*late_snug +60*far_ahead +60*exposed
        +60*needless +60*trend +60*speck +60*hole -1"""
    return Heuristic.from_instructions(waste=_sum(terms), online=True, own_registers=own)


def general_3() -> Heuristic:
    fill = "log2(1 + 8*{}*(largest - smallest + 1)/(wanted*wanted))".format
    own = {
        "log_clash": "log(max(o - g, 1))/6",
        "position": "(s - s_min)/(s_max - s_min + 1)/2",
        "off_middle": "abs(2*s - s_min - s_max)/(s_max - s_min + 1)/3",
        "over_third": "(3*s > S)/4",
        "fill_gap": "(1 - new)*" + fill("pairs_here"),
        "fill_rest": "(1 - match/2)*" + fill("pairs_rest"),
        "unpaired": "(1 - match)*(1 - shut)*(pairs_rest == 0)",
        "stranded": "(1 - match)*(1 - shut)*(pairs_rest == 0)*(leftover < 3*smallest)",
        "log_demand": "log2(1 + demand)",
        "opener": "3*new*item",
        "long_job": "new*log2(wanted/100)/3",
        "covered": "5*rest*min(room/volume, 2)",
    }
    item = _sum("+15*big +2*over_third +9*log_clash -9*position -4*off_middle +5")
    terms = """+20*need -80*cover +12*early +46*uneven -42*opener +34*long_job -48*covered -62*loss
        +26*dead +20*demand +35*log_demand -42*fill_gap -22*pair +16*fill_rest +24*unpaired
        -56*stranded -74*misfit +15*roomy +15*narrow +43*log_gap -10*glut"""
    gap = [*_sum(terms), "A=A/(1+abs(1e9*sand))", "A=A-23*rest"]
    return Heuristic.from_instructions(["A=29*R1", *item, "A=exp(A)"], gap=gap, own_registers=own)


if __name__ == "__main__":
    forecast_2().save("start-forecast-2.json")
    general_3().save("start-general-3.json")
