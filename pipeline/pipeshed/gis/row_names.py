"""The names that group the rows of a user's table."""

import re

import pandas as pd

from pipeshed.base.text import fold


def group_names(names: pd.Series) -> pd.Series:
    """Each as it is first spelt, whatever its case, accents and spacing. A blank is the name above.

    A mark between digits still counts, so that 1.5 hp is not 15 hp.
    """
    keys = names.map(lambda name: fold(re.sub(r"(?<=\d)\W+(?=\d)", "x", name)))
    return names.str.strip().groupby(keys).transform("first").mask(keys == "").ffill().fillna("")
