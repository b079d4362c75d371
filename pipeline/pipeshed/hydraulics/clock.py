"""Times as EPANET writes them, and the times that a network states."""

from pipeshed.base.units import SECONDS_PER_DAY
from pipeshed.network.network import Network


def clock(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def time_of_day(seconds: int) -> tuple[str, str]:
    """With AM or PM, without which WNTR reads 12:30 as half past midnight."""
    half, rest = divmod(seconds % SECONDS_PER_DAY, SECONDS_PER_DAY // 2)
    return clock(rest if rest >= 3600 else rest + SECONDS_PER_DAY // 2), "PM" if half else "AM"


def stated_s(network: Network, key: str, default: int) -> int:
    """A time of the network's `[TIMES]`, such as `REPORT TIMESTEP`."""
    for section, words in reversed(network.statements):
        if section == "TIMES" and words[0] == key:
            hours, minutes, seconds = map(int, str(words[1]).split(":"))
            hours = hours % 12 + 12 * (words[2] == "PM") if len(words) > 2 else hours
            return hours * 3600 + minutes * 60 + seconds
    return default
