"""The headings that each kind of column goes by, best first, in lower case and without punctuation."""

import re
from functools import lru_cache

ID = (
    "id",
    "carcassid",
    "carcid",
    "cpid",
    "seid",
    "pkid",
    "specimenid",
    "fatalityid",
    "findid",
    "carcassno",
    "carcassnumber",
    "carcass",
    "specimen",
    "tagid",
    "tag",
    "trialid",
)
DATE = ("date", "datetime", "timestamp")
TIME = ("time",)
EVENT = ("event",)
FOUND = ("found", "detected")
SPECIES = ("species", "speciescode", "spp")
SIZE = ("size", "sizeclass", "carcasssize", "class", "sizecategory")
UNIT = ("unit", "turbine", "unitid", "turbineid", "turbineno", "turbinenumber", "wtg", "plot", "plotid", "tower")
DATE_FOUND = ("datefound", "founddate", "finddate", "discoverydate", *DATE, "searchdate", "datesearched")
DATE_SEARCHED = ("searchdate", "datesearched", "surveydate", *DATE)
SHARE = ("dwp", "share", "areashare", "proportion", "fraction")

KNOWN = frozenset((*ID, *TIME, *EVENT, *FOUND, *SPECIES, *SIZE, *UNIT, *DATE_FOUND, *DATE_SEARCHED, *SHARE)) - {"tag"}
KNOWN |= {"lastpresent", "lastseen", "left", "cpmin", "firstabsent", "firstmissing", "right", "cpmax"}
KNOWN |= {"season", "visibility", "day", "days", "weight", "s1", "search1", "missed"}

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+|[%#]")


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """ "DWP_small", "dwpSmall" and "DWP (small)" have the same."""
    return tuple(word.casefold() for word in _WORD.findall(heading))
