"""The headings that each kind of column goes by, best first, in lower case and without punctuation."""

ID = ("id", "carcassid", "carcid", "trialid", "carcass")
DATE = ("date", "datetime", "timestamp")
TIME = ("time",)
EVENT = ("event",)
FOUND = ("found",)
SPECIES = ("species", "speciescode", "spp")
SIZE = ("size", "sizeclass", "carcasssize", "class", "sizecategory")
UNIT = ("unit", "turbine", "unitid", "turbineid", "turbineno", "turbinenumber", "wtg", "plot", "plotid", "tower")
DATE_FOUND = ("datefound", "founddate", "finddate", "discoverydate", *DATE, "searchdate", "datesearched")
DATE_SEARCHED = ("searchdate", "datesearched", "surveydate", *DATE)
SEARCHED = ("searched", "surveyed")
INCIDENTAL = ("incidental", "isincidental", "incidentalfind")
SHARE = ("dwp", "share", "areashare", "proportion", "fraction")
LAST_PRESENT = ("lastpresent", "lastseen", "left", "cpmin")  # these two also match as the start of a heading
FIRST_ABSENT = ("firstabsent", "firstmissing", "right", "cpmax")

KNOWN = frozenset(
    (
        *ID,
        *TIME,
        *EVENT,
        *FOUND,
        *SPECIES,
        *SIZE,
        *UNIT,
        *DATE_FOUND,
        *DATE_SEARCHED,
        *SHARE,
        *LAST_PRESENT,
        *FIRST_ABSENT,
    )
) | {"season", "visibility", "day", "weight", "s1", "search1", "seid", "pkid", "cpid"}
