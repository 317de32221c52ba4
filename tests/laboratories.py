"""One PMMA as several laboratories and sample masses measured it, and two holds on it."""

from functools import cache

import tgalife

PMMA, MASSES = ("pmma-umet", "pmma-lcpp"), ("1mg", "2mg", "3mg")
LEVELS = (10, 20, 50)


@cache
def curves(folder, name):
    paths = (folder / "series" / name).glob("*.csv")
    if name in MASSES:  # the few runs at 60 K/min belong to no set
        paths = [p for p in (folder / "masses").glob(f"*_{name}_*") if "dyn60" not in p.name]
    return [tgalife.read(path) for path in sorted(paths)]


def life(folder, name, level_percent):
    runs = curves(folder, name)
    result = tgalife.analyze(runs, level_percent=level_percent, service_temperatures_c=[250])
    return result.lifetimes[0].life_h


def agree(lives):
    return max(one.overall_low for one in lives) <= min(one.overall_high for one in lives)


def hold_times(folder):
    """The times to 20, 30 and 50 % in both holds, as each set of masses predicts them."""
    holds = [tgalife.read(path) for path in sorted((folder / "holds").glob("tga_isotherm_*"))]
    return [
        row
        for name in MASSES
        for hold in tgalife.predict(
            curves(folder, name), holds=holds, levels_percent=[20, 30, 50]
        ).holds
        for row in hold.levels
    ]
