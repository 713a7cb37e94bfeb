"""Every layout of one plot gives one share, and each fault its own message."""

import contextlib
import json
import sqlite3
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import acmest as ac
from acmest.area.geometry import Square
from tests.area.fields import CIRCLES, ROADS, UNITS, finds_on, site_with_distances
from tests.support import estimate, write_site

SQUARES = CIRCLES.assign(shape="square")
FINDS = finds_on(CIRCLES, 150)
PLACES = np.array([(500_000.0 + 900 * i, 4_400_000.0) for i in range(4)])
CORNERS = pd.DataFrame(
    [
        (unit, half * x, half * y)
        for unit, half in zip(UNITS, SQUARES["radius"], strict=True)
        for x, y in ((1, 1), (1, -1), (-1, -1), (-1, 1))
    ],
    columns=["turbine", "x", "y"],
)


def shares(plots, finds=FINDS, **options):
    return ac.fit_area(finds, plots, "gamma", 1, **options).table().set_index("unit")["share"][UNITS].to_numpy()


def rings(width):
    outer = np.arange(width, 160 + width, width, dtype=float)
    return pd.concat(
        pd.DataFrame(
            {"Unit": unit, "Outer radius": outer, "Searched area": np.diff(Square(half).within(outer), prepend=0)}
        )
        for unit, half in zip(UNITS, SQUARES["radius"], strict=True)
    )


def write_layer(path, shapes, crs="EPSG:32614", names=UNITS, **options):
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        [np.array(names, dtype=object)],
        ["Turbine"],
        geometry_type=kind,
        crs=crs,
        **options,
    )
    return path


def write_maps(folder, suffix, crs="EPSG:32614", scale=1.0, places=PLACES):
    boxes = [
        shapely.box(*(place - half * scale), *(place + half * scale))
        for place, half in zip(places, SQUARES["radius"], strict=True)
    ]
    return write_layer(folder / f"plots{suffix}", boxes, crs), write_layer(
        folder / f"turbines{suffix}", shapely.points(places), crs
    )


def test_corners_and_rings_equal_the_simple_layout():
    expected, fine = shares(SQUARES), rings(1)
    as_share = fine.assign(**{"Searched area": 100 * fine["Searched area"] / (np.pi * (2 * fine["Outer radius"] - 1))})
    on_map = CORNERS.assign(x=CORNERS["x"] + PLACES[:, 0].repeat(4), y=CORNERS["y"] + PLACES[0, 1])
    points = pd.DataFrame({"Turbine": ["T01", "T02", "T03", "T04"], "Easting": PLACES[:, 0], "Northing": PLACES[:, 1]})
    in_feet = fine.assign(
        **{"Outer radius": fine["Outer radius"] / 0.3048, "Searched area": fine["Searched area"] / 0.3048**2}
    )
    for plots in (
        CORNERS,
        fine[fine["Searched area"] > 0],
        as_share.rename(columns={"Searched area": "Percent searched"}),
        in_feet.rename(columns={"Outer radius": "Radius (ft)"}),
    ):
        np.testing.assert_allclose(shares(plots), expected, rtol=1e-6)
    np.testing.assert_allclose(shares(on_map, turbine_points=points), expected, rtol=1e-6)
    np.testing.assert_allclose(shares(rings(10)), expected, rtol=0.01)
    with pytest.raises(ac.InputError, match="from its turbine.*turbine_points"):
        shares(on_map)


def test_a_ring_with_no_row_is_unsearched():
    whole = rings(1).reset_index(drop=True)
    gap, finds = whole["Outer radius"].between(21, 25), FINDS[~FINDS["Distance"].between(20, 25)]
    zeroed = whole.assign(**{"Searched area": whole["Searched area"] * ~gap})
    np.testing.assert_allclose(shares(whole[~gap], finds), shares(zeroed, finds))
    with pytest.raises(ac.InputError, match="no searched ground at that distance"):
        shares(zeroed)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_gis_files(tmp_path, suffix):
    plots, turbines = write_maps(tmp_path, suffix)
    np.testing.assert_allclose(shares(plots, turbine_points=turbines), shares(SQUARES), rtol=1e-6)
    tables = site_with_distances(SQUARES, 60)
    write_site(tmp_path, {role: table for role, table in tables.items() if role != "plots"})
    result = ac.estimate(ac.read_site(tmp_path), replicates=8)
    assert result.point == pytest.approx(estimate(tables).point)
    assert not {"file"} & set(result.unused["kind"])
    ac.save_settings(result, tmp_path / "acmest.toml")
    assert ac.estimate_many([tmp_path], threads=1)["point"][0] == result.point


def test_one_geopackage_in_survey_feet(tmp_path):
    plots, _ = write_maps(tmp_path, ".gpkg", "EPSG:2276", 3937 / 1200, places := PLACES + np.array([1.5e6, 2.6e6]))
    write_layer(plots, shapely.points(places), "EPSG:2276", layer="towers", append=True)
    np.testing.assert_allclose(shares(plots), shares(SQUARES), rtol=1e-6)


@pytest.mark.parametrize(
    ("crs", "scale", "places", "message"),
    [("EPSG:4326", 1e-5, PLACES * 1e-5, "degrees.*UTM"), ("EPSG:3857", 1, PLACES, "distorts distances.*UTM")],
)
def test_a_map_that_does_not_measure_metres_is_refused(tmp_path, crs, scale, places, message):
    plots, turbines = write_maps(tmp_path, ".geojson", crs, scale, places)
    with pytest.raises(ac.InputError, match=message):
        shares(plots, turbine_points=turbines)


def test_only_the_three_formats_reach_gdal(tmp_path):
    (tmp_path / "plots.geojson").write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    (tmp_path / "other.json").write_text(json.dumps({"type": "gdal_streamed_alg"}))
    for name in ("plots.geojson", "other.json"):
        with pytest.raises(ac.InputError, match="not a shapefile"):
            shares(tmp_path / name)


def test_simple_and_ring_layouts_need_no_gis_library(tmp_path):
    for name, table in {"finds": FINDS, "simple": SQUARES, "rings": rings(5), "corners": CORNERS}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    code = (
        "import sys; sys.modules.update(shapely=None, pyogrio=None, pyproj=None); import acmest as ac\n"
        "for name in ('simple', 'rings', 'corners'): ac.fit_area('finds.csv', name + '.csv'); print(name)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    assert (done.stdout.split(), "[gis]" in done.stderr) == (["simple", "rings"], True)


def changed(table, row, **cells):
    table = table.astype(object)
    table.loc[row, list(cells)] = list(cells.values())
    return table


@pytest.mark.parametrize(
    ("finds", "plots", "message"),
    [
        (changed(FINDS, 3, Turbine="t1", Distance=51), CIRCLES, "row 3, column Distance: 51 m is outside.*t1.*50 m"),
        (changed(FINDS, 3, Distance=-4), CIRCLES, "row 3, column Distance.*below 0"),
        (changed(FINDS, 3, Distance="near"), CIRCLES, "row 3, column Distance.*not a number"),
        (changed(FINDS, 3, Turbine="t9"), CIRCLES, "row 3, column Turbine: 't9' is not in.*Add its plot"),
        (FINDS.assign(Distance=FINDS["Distance"] / 0.3048), CIRCLES, "look like feet.*distance_unit='feet'"),
        (FINDS.drop(columns="Distance"), CIRCLES, "no distance column"),
        (FINDS.rename(columns={"Distance": "Distance (yd)"}), CIRCLES, "in yd. Convert it"),
        (changed(FINDS.assign(Measure="m"), 3, Measure="ft"), CIRCLES, "column Measure: give all the lengths in"),
        (FINDS, CIRCLES.assign(**{"% searched": 60}), "column % searched: it could say how much"),
        (FINDS, changed(CIRCLES, 1, shape="oval"), "row 1, column shape"),
        (FINDS, changed(CIRCLES, 1, turbine="t1"), "row 1.*has another row"),
        (FINDS, changed(ROADS, 2, padrad=None), "row 2, column padrad"),
        (FINDS, CORNERS.iloc[[0, 2, 1, *range(3, 16)]], "crosses itself"),
        (FINDS, CORNERS.assign(x=CORNERS["x"] * 1e-5 - 97, y=CORNERS["y"] * 1e-5 + 40), "degrees"),
        (FINDS, rings(10).assign(**{"Searched area": lambda own: own["Searched area"].cumsum()}), "running total"),
        (FINDS, pd.DataFrame({"Turbine": UNITS, "DWP": 0.5}), "is an area table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults(finds, plots, message):
    with pytest.raises(ac.InputError, match=message):
        ac.fit_area(finds, plots)


def test_a_column_of_units_is_honoured():
    in_feet = FINDS.assign(Distance=FINDS["Distance"] / 0.3048, Measure="Feet")
    np.testing.assert_allclose(shares(CIRCLES, in_feet), shares(CIRCLES, FINDS))


def test_a_share_beside_simple_shapes_may_be_ignored_as_advised():
    area = ac.fit_area(FINDS, CIRCLES.assign(Searchable=0.6), ignore_columns=["Searchable"], seed=1)
    np.testing.assert_allclose(area.table()["share"], ac.fit_area(FINDS, CIRCLES, seed=1).table()["share"])


def test_a_plot_drawn_from_its_corner_brings_a_warning():
    with pytest.warns(ac.AcmestWarning, match="off one corner of its turbine"):
        shares(pd.DataFrame({"x": [0, 200, 200, 0], "y": [0, 0, 200, 200]}), FINDS)


def test_missing_incidental_and_counted_finds():
    expected = shares(CIRCLES, FINDS.drop(index=3))
    with pytest.warns(ac.AcmestWarning, match="row 3, column Distance: there is no distance for 1 carcass"):
        np.testing.assert_allclose(shares(CIRCLES, changed(FINDS, 3, Distance=None)), expected)
    incidental = changed(FINDS.assign(Incidental=False), 3, Distance=300, Incidental=True)
    np.testing.assert_allclose(shares(CIRCLES, incidental), expected)
    counted = changed(FINDS.assign(Count=1), 3, Count=4)
    np.testing.assert_allclose(shares(CIRCLES, counted), shares(CIRCLES, FINDS.loc[[3, 3, 3, *FINDS.index]]))


def test_feet_by_heading_and_the_doubt_about_the_plots():
    feet = pd.DataFrame(
        {
            "Turbine": FINDS["Turbine"],
            "Distance to turbine (ft)": FINDS["Distance"] / 0.3048,
            "Distance from observer": 2.5,
        }
    )
    np.testing.assert_allclose(shares(CIRCLES, feet), shares(CIRCLES))
    with pytest.warns(ac.AcmestWarning, match="If it is in feet too"):
        shares(CIRCLES.assign(radius=CIRCLES["radius"] / 0.3048), feet)


@pytest.mark.parametrize("areas", [["1,256.6", "900.5"], ["1.256,6", "900,5"], ["1\xa0256,6", "900,5"]])
def test_ring_areas_may_have_thousands_marks(areas):
    finds = pd.DataFrame({"Distance": np.linspace(1, 39, 40)})
    plain, marked = (
        ac.fit_area(finds, pd.DataFrame({"Radius": [20, 40], "Area": own}), replicates=8, seed=1).table()["share"][0]
        for own in ([1256.6, 900.5], areas)
    )
    assert marked == plain


def test_a_lone_mark_beside_thousands_marks_is_not_guessed():
    with pytest.raises(ac.InputError, match="decimals or thousands"):
        ac.fit_area(FINDS, pd.DataFrame({"Radius": [20, 40], "Area": ["1.256,6", "1.250"]}))


FEET = 3937 / 1200


def test_turbines_in_a_table_take_the_unit_of_the_layer(tmp_path):
    places = np.array([(6_200_000.0 + 3000 * i, 2_100_000.0) for i in range(4)])
    plots, points = write_maps(tmp_path, ".shp", "EPSG:2227", FEET, places)
    table = pd.DataFrame({"Turbine": UNITS, "x": places[:, 0], "y": places[:, 1]})
    expected = shares(plots, turbine_points=points)
    for options in ({}, {"plot_unit": "feet"}):
        assert shares(plots, turbine_points=table, **options) == pytest.approx(expected, rel=1e-9)
    in_metres = table.assign(x=table["x"] / FEET, y=table["y"] / FEET)
    assert shares(plots, turbine_points=in_metres) == pytest.approx(expected, rel=1e-6)
    frames = [geopandas.read_file(path) for path in (plots, points)]
    assert shares(frames[0], turbine_points=frames[1]) == pytest.approx(expected)
    with pytest.raises(ac.InputError, match="distorts distances"):
        shares(frames[0].to_crs(3857), turbine_points=frames[1].to_crs(3857))


def test_systems_are_judged_by_what_they_measure(tmp_path):
    expected = shares(SQUARES)
    plots, points = write_maps(tmp_path, ".gpkg", "EPSG:31281", places=PLACES - (500_000, -800_000))
    assert shares(plots, turbine_points=points) == pytest.approx(expected)
    plots, _ = write_maps(tmp_path, ".shp", "EPSG:6339")
    with_heights = write_layer(tmp_path / "high.gpkg", shapely.points(PLACES), "EPSG:6339+5703")
    assert shares(plots, turbine_points=with_heights) == pytest.approx(expected)
    grid = 'LOCAL_CS["Site grid",LOCAL_DATUM["Site",0],UNIT["Foot_US",0.3048006096012192]]'
    assert shares(write_maps(tmp_path, ".shp", grid, FEET, 0 * PLACES)[0]) == pytest.approx(expected)


def test_a_geopackage_is_read_with_its_saved_edits_and_without_its_other_layers(tmp_path):
    path = write_maps(tmp_path, ".gpkg")[0]
    write_layer(path, shapely.points(PLACES), layer="turbines")
    write_layer(path, [shapely.LineString([(-100, 40), (-100, 41)])] * 4, "EPSG:4326", layer="tracks")
    write_layer(path, [shapely.box(-101, 40, -100, 41)] * 4, "EPSG:4326", layer="county")
    assert shares(path) == pytest.approx(shares(SQUARES))
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("DELETE FROM turbines WHERE fid = 1")
        database.commit()
        with pytest.raises(ac.InputError, match="has no point"):
            shares(path)
