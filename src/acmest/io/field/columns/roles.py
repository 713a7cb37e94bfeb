"""The roles that a column can have in each kind of table. Every command and call reads them from here."""

from typing import NamedTuple

from acmest.io.tables import headings


class Role(NamedTuple):
    """`headings` are the usual ones, best first. A role with none is guessed from the contents, by its reader."""

    meaning: str
    headings: tuple[str, ...] = ()
    is_measure: bool = False  # a unit may follow the heading, as in "Radius (ft)"
    is_list: bool = False
    is_shared: bool = False  # one heading serves every table that has it
    is_guest: bool = False  # the role belongs to another kind of table first, so this one may lack the heading


def _measure(meaning: str, names: str) -> Role:
    return Role(meaning, tuple(names.split()), is_measure=True)


def _named(meaning: str, names: str) -> Role:
    return Role(meaning, tuple(names.split()))


def _guest(role: Role) -> Role:
    return role._replace(is_guest=True)


_UNIT = Role("the turbine or plot", headings.UNIT, is_shared=True)
_SIZE = Role("the size class", headings.SIZE, is_shared=True)
_SPECIES = Role("the species", headings.SPECIES)
_ID = Role("the carcass's ID", headings.ID, is_shared=True, is_guest=True)
_COUNT = Role("the number of carcasses that the row stands for")
_SHARE = Role("the area share", headings.SHARE, is_list=True, is_shared=True)
_GROUND = Role(
    "the class of ground",
    ("ground", "groundclass", "searchclass", "scvar", "visibility", "visibilityclass", "cover", "class"),
    is_shared=True,
    is_guest=True,
)
_X = _measure("the x coordinate", "x easting east utmx lon long longitude")._replace(is_shared=True)
_Y = _measure("the y coordinate", "y northing north utmy lat latitude")._replace(is_shared=True)
_GEOMETRY = Role("the shape, as well-known text", ("geometry", "wkt", "geom"), is_shared=True)
_DISTANCE = _measure("the distance from the turbine", "r distance dist radius")._replace(is_shared=True)

SITE_ROLES: dict[str, dict[str, Role]] = {
    "area": {"unit": _guest(_UNIT), "share": _SHARE, "size": _guest(_SIZE), "draw": Role("the number of the draw")},
    "carcasses": {
        "unit": _UNIT,
        "date_found": Role("the date of the find", headings.DATE_FOUND),
        "size": _SIZE,
        "species": _SPECIES,
        "incidental": Role("whether the find was incidental"),
        "count": _COUNT,
        "id": _ID,
        "distance": _DISTANCE,
        "x": _guest(_X)._replace(
            meaning="the offset east of the turbine", headings=("x", "dx", "xoffset", "offsetx", "east", "eastoffset")
        ),
        "y": _guest(_Y)._replace(
            meaning="the offset north of the turbine",
            headings=("y", "dy", "yoffset", "offsety", "north", "northoffset"),
        ),
        "ground": _GROUND,
        "share": _SHARE,
    },
    "schedule": {
        "date_searched": Role("the date of the search", headings.DATE_SEARCHED),
        "unit": _guest(_UNIT),
        "units": Role("a unit's searches", is_list=True),
        "searched": Role("whether the visit took place"),
        "skipped": Role("whether the visit was skipped"),
        "clearing": Role("whether the search only cleared the ground"),
        "share": _guest(_SHARE),
    },
    "plots": {
        "unit": _guest(_UNIT),
        "ground": _GROUND,
        "shape": _named("the plot's shape", "shape plotshape plottype type"),
        "radius": _measure("the radius of the plot, or of the ring", "radius r rad plotradius searchradius srad"),
        "distance": _guest(_DISTANCE)._replace(meaning="the outer radius of the ring", headings=()),
        "inner_radius": _measure(
            "the inner radius of the ring", "inner innerradius rinner rmin from fromdist mindistance"
        ),
        "searched_area": _measure("the area searched", "exposure area searchedarea areasearched searcharea shapearea"),
        "share": _measure(
            "the share of the ring that was searched",
            """pinc share searchedshare sharesearched fraction searchedfraction fractionsearched proportion prop
            proportionsearched propsearched searchedproportion percent percentsearched pct pctsearched %searched
            searched% % proportionareasearched propareasearched percentareasearched %areasearched""",
        )._replace(is_guest=True),
        "pad_radius": _measure("the radius of the pad", "padrad padradius pad"),
        "road_width": _measure("the width of the roads", "roadwidth road width"),
        "roads": _measure("the number of roads", "nroad nroads roads numroads numberofroads roadcount"),
        "x": _X,
        "y": _Y,
        "part": _measure("the piece of the plot that a corner belongs to", "part polygon poly piece polygonid partid"),
        "geometry": _GEOMETRY,
        "turbines": _named(
            "the number, or the share, of turbines that have the plot",
            """nturbines numturbines numberofturbines turbinecount shareofturbines proportionofturbines propturbines
            fractionofturbines percentofturbines""",
        ),
        "count": _guest(_COUNT),
    },
    "turbine_points": {"unit": _guest(_UNIT), "x": _guest(_X), "y": _guest(_Y), "geometry": _guest(_GEOMETRY)},
    "efficiency": {
        "searches": Role("a search's outcome", is_list=True),
        "search_number": Role("the number of the search"),
        "found": Role("whether the carcass was found, or how many were"),
        "missed": Role("the number missed"),
        "placed": Role("the number that could be found"),
        "id": _ID,
        "size": _guest(_SIZE),
        "count": _guest(_COUNT),
    },
    "persistence": {
        "last_present": Role("when the carcass was last there"),
        "first_absent": Role("when the carcass was first gone"),
        "time": Role("the time of the removal, or of the check"),
        "removed": Role("whether the carcass was removed"),
        "present": Role("whether the carcass was still there"),
        "date_placed": Role("the date of placement"),
        "id": _ID,
        "size": _guest(_SIZE),
        "count": _guest(_COUNT),
    },
    "trial": {
        "date": Role("the date of the event", headings.DATE),
        "time": Role("the time of the event", headings.TIME, is_guest=True),
        "id": _ID,
        "event": Role("the kind of event", headings.EVENT),
        "found": Role("whether the carcass was found", headings.FOUND, is_guest=True),
        "species": _guest(_SPECIES),
        "size": _guest(_SIZE),
    },
    "treatments": {
        "unit": _guest(_UNIT),
        "night": _named(
            "the evening on which the night, or the first of several, begins",
            "night nightof evening firstnight startnight start startdate from date",
        ),
        "last_night": _named("the evening of the last night", "lastnight endnight end enddate to until"),
    },
    "arrivals": {
        "date": Role("the date, or the first of several", is_guest=True),
        "weight": Role("the relative deaths"),
        "size": _guest(_SIZE),
    },
}

YEAR_ROLES: dict[str, dict[str, Role]] = {
    "years": {
        "year": _named("the year", "year yr period monitoringyear permityear"),
        "species": _SPECIES,
        "facility": _named("the facility", "facility site project windfarm farm"),
        "class": _named("the class of ground, or the season", "class stratum ground searchclass visibility season"),
        "rho": _named("the year's weight", "rho ρ weight relativeweight relwt relativemortality relativerate"),
        "count": _named("the carcasses found", "x count found carcasses carcassesfound carcasscount finds observed"),
        "a": _named("the first parameter of detection's Beta", "ba a alpha betaa shape1 galpha"),
        "b": _named("the second parameter of detection's Beta", "bb b beta betab shape2 gbeta"),
        "detection": _named("the detection probability", "g ghat ĝ detection detectionprobability detectionprob"),
        "low": _named(
            "the low end of detection's interval",
            "glwr glow glower gmin lwr low lower lcl lci detectionlow lower95 lo95 glo95 gl cilower cilow",
        ),
        "high": _named(
            "the high end of detection's interval",
            "gupr ghigh gupper gmax upr high upper ucl uci detectionhigh upper95 hi95 ghi95 gu ciupper cihigh",
        ),
        "deviation": _named("the standard deviation of detection", "gsd gse sd se"),
        "share": _named("the class's share of deaths", "dwp share proportion fraction coverage spatialcoverage"),
        "duration": _named("the years that the row lasts", "duration years"),
        "monitored": _named("whether the year was monitored", "monitored searched"),
        "limit": _named("the permit's limit", "limit takelimit permitlimit totallimit"),
        "annual_rate": _named("the permit's annual rate", "annualrate annuallimit ratelimit"),
        "folder": _named("the year's site", "folder path sitefolder workbook"),
    }
}

COLUMN_ROLES = SITE_ROLES | YEAR_ROLES
