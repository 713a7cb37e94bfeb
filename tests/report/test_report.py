import base64
import hashlib
import html
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

import acmest as ac
from tests.area.fields import ROADS, site_with_distances
from tests.support import FIXTURES, date, estimate, run, run_json, site_tables, write_site

NAMES = ["<b>", "=1+1", "[red]", r"$x$ $\nope{$", "\x1b[2J", "蝙蝠"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_each_plot_takes_and_returns_axes_with_labels(fitted, boot):
    site, study = ac.estimate(ac.read_site(**site_tables()), replicates=50), ac.simulate(FIXTURES / "study-v1.toml")
    for plot, *arguments in [
        (ac.plot_persistence, fitted, boot),
        (ac.plot_proficiency, fitted, boot),
        (ac.plot_proficiency, ac.fit(fitted.trial, "exponential", "search_decay")),
        (ac.plot_posterior, ac.mortality_posterior(100_000, 0.25, 0.17)),
        (ac.plot_detection, boot),
        (ac.plot_mortality, site, ["Size", "Season"]),
        (ac.plot_mortality, site),
        (ac.plot_frontier, ac.sweep_designs(boot, budget=3000, min_detection=0.2)),
        (ac.plot_bias, study),
        (ac.plot_coverage, study),
    ]:
        ax = Figure().subplots()
        assert plot(*arguments, ax=ax) is ax
        assert "(" in ax.get_xlabel()
        assert ax.get_legend().get_texts()
        plot(*arguments).figure.canvas.draw()
        plt.close("all")


def test_plots_draw_the_results_own_numbers(fitted):
    lines = {line.get_label(): line.get_data() for line in ac.plot_persistence(fitted, ax=Figure().subplots()).lines}
    ages, remaining = lines["Weibull (fitted)"]
    np.testing.assert_allclose(remaining, fitted.model.persistence.survival(ages))
    lines = {
        line.get_label(): line.get_xdata()
        for line in ac.plot_posterior(ac.mortality_posterior(5, 0.2496, 0.174), ax=Figure().subplots()).lines
    }
    assert lines["90% HPD set: 8 to 35"].tolist() == list(range(8, 36))


def test_a_sites_report_is_whole_and_keeps_users_text_as_text(tmp_path):
    tables = site_tables()
    tables["carcasses"]["Species"] = np.resize(NAMES, 24)
    tables["carcasses"].loc[0, ["carcID", "DateFound"]] = ["<script>x</script>", date(0)]
    result = ac.estimate(ac.read_site(write_site(tmp_path / "<i>", tables)), replicates=50, seed=770077)
    ac.write_report(result, tmp_path / "r.html", by="Species", command="acmest estimate '<u>'")
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"b", "script", "u", "link"}
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.text.split("</style>")[-1].index("An estimated") < page.text.split("</style>")[-1].index("By group")
    digest = hashlib.sha256((tmp_path / "<i>" / "CO.csv").read_bytes()).hexdigest()
    for text in (
        *NAMES[:4],
        "<script>x</script>",
        *(note.replace(f"{tmp_path / '<i>'}/", "") for note in result.warnings),
        "Model comparison",
        "arXiv:1507.00749",
        ac.__version__,
        "Seed770077",
        digest,
        "'<u>'",
    ):
        assert text in page.text
    chart = "".join(base64.b64decode(link.split(",")[1]).decode() for link in page.links if link.startswith("data:"))
    assert {*NAMES[:4], NAMES[5]} <= set(map(html.unescape, re.findall(r">([^<]+)</text>", chart)))
    assert "\x1b" not in page.text + chart


@pytest.mark.parametrize(
    ("count", "lead"), [(5, "An estimated"), (0, "No carcass was found"), (None, "each carcass found stands for")]
)
def test_a_trials_report_leads_with_a_sentence(tmp_path, fitted, boot, count, lead):
    ac.write_report(ac.estimate_search(fitted, count=count, bootstrap=boot), tmp_path / "r.html")
    assert lead in re.search('class="lead">(.*)</p>', (tmp_path / "r.html").read_text("utf-8"))[1]


def test_results_display_in_a_terminal_and_a_notebook(fitted, boot):
    site = ac.read_site(**site_tables(sizes=["<b>", "\x1b[31m"]))
    results = (
        fitted.trial,
        fitted,
        boot,
        ac.mortality_posterior([0, 5], 0.25, 0.17),
        ac.estimate_search(fitted),
        site,
        ac.estimate(site, replicates=16),
    )
    for result in results:
        assert len(repr(result).splitlines()) >= 3
        assert "\x1b" not in repr(result)
        assert result._repr_html_().startswith("<h4>")
    assert "&lt;b&gt;" in results[-1]._repr_html_()


def report_text(result, folder, **options):
    ac.write_report(result, folder / "r.html", **options)
    return Page(folder / "r.html").text.split("</style>")[-1]


def test_a_sites_report_leads_with_bats_and_birds_apart(data, tmp_path):
    folder = data / "genest" / "wind_RP"
    run(
        "estimate",
        folder,
        "--report",
        tmp_path / "r.html",
        "--turbines",
        100,
        "--megawatts",
        200,
        "--title",
        "Ridge <A>",
    )
    text = Page(tmp_path / "r.html").text
    bats = ac.estimate(ac.read_site(folder), seed=1).table("Size").iloc[0]
    ordered = [
        "Ridge <A>",
        f"An estimated 1,298 bats (90% interval {bats.low:,.0f} to {bats.high:,.0f}) and 761 birds",
        "between 1955-04-15 and 1955-11-01",
    ]
    ordered += [
        "100 searched units",
        "Deaths by size class",
        "Per turbinePer MW",
        "13.06.49",
        "Deaths by species",
        "Deaths over time",
    ]
    ordered += [
        "4,734 searches",
        "Searcher efficiency",
        "The count of finds",
        "not the best by AICc: for lrg",
        "Appendix",
        "Model comparison",
        "CO.csv is the",
    ]
    places = [text.index(words) for words in ordered]
    assert places == sorted(places)
    assert str(folder.parent) not in text
    assert not re.search("delta_aicc|bleed_through|search_decay", text)


def test_the_steps_of_detection_against_their_closed_forms():
    result = estimate(site_tables(sizes=("bat",)), persistence="exponential", fraction_searched=0.5)
    fitted, steps = result.parameters().set_index("parameter"), result.detection_steps().set_index("step")
    rate, figures = fitted["estimate"]["rate"], ["estimate", "low", "high"]
    assert steps.loc["efficiency", figures].tolist() == pytest.approx(fitted.loc["p", figures].tolist())
    expected = [np.log(2) / rate, -np.expm1(-7 * rate) / (7 * rate), result.site.area.mean()]
    assert steps["estimate"][["median_days", "lasts_to_search", "area_share"]].tolist() == pytest.approx(
        expected, rel=1e-5
    )
    model = ac.Model(ac.Exponential(rate), ac.SearchDecay(*fitted["estimate"][["p", "k"]]))
    assert steps["estimate"]["detection"] == pytest.approx(
        ac.detection_probability(model, range(0, 85, 7)) * expected[2] / 2
    )


@pytest.mark.parametrize(
    ("finds", "rows", "largest"),
    [(6, {}, "count"), (900, {"persistence": 15}, "persistence"), (900, {"efficiency": 15}, "proficiency")],
)
def test_the_smallest_sample_is_the_largest_source(finds, rows, largest):
    tables = site_tables(sizes=("bat",), finds=finds, trial=1500)
    result = estimate(tables | {role: tables[role][:size] for role, size in rows.items()}, replicates=2000)
    sources = result.uncertainty().set_index("source")
    assert (sources["share"].idxmax(), sources["share"]["area"], sources["share"].sum()) == (
        largest,
        0,
        pytest.approx(1),
    )
    assert np.hypot.reduce(sources["width"]) == pytest.approx(np.ptp(result.interval()), rel=0.15)


def test_drawn_area_shares_are_a_source():
    tables, rng = site_tables(sizes=("bat",), finds=900, trial=1500), np.random.default_rng(1)
    draws = pd.DataFrame({"Turbine": [*tables["area"]["Turbine"]] * 200, "bat": rng.uniform(0.2, 0.6, 200).repeat(4)})
    assert estimate(tables | {"area": draws}).uncertainty().set_index("source")["share"]["area"] > 0.9


def test_an_older_estimator_with_fewer_deaths_than_finds_is_flagged(tmp_path):
    tables = site_tables(days=range(40))
    assert "Erickson gives fewer deaths than the 24 carcasses found" in report_text(estimate(tables), tmp_path)
    assert "fewer deaths than" not in report_text(estimate(site_tables(days=range(0, 200, 14))), tmp_path)


def test_warnings_concern_only_what_was_selected(data):
    selected = ac.read_trial(data / "altamont" / "altamont.csv", "BHCO")
    assert all("BHCO" in item for item in selected.left_out["item"])
    assert not any("21 carcasses" in note for note in selected.warnings)
    tables = site_tables()
    tables["carcasses"] = tables["carcasses"].assign(
        Species=["GOEA"] * 3 + ["HOBA"] * 21, Incidental=[1, 1, 0, 1] + [0] * 20
    )
    for species, words in ((None, "3 carcasses"), ("GOEA", "2 carcasses"), ("HOBA", "1 carcass "), ("MYSO", None)):
        result = estimate(tables, species=species)
        notes = [note for note in result.warnings if "incidental" in note]
        assert [note.startswith(words) for note in notes] == [True] * bool(words)
        assert len(result.provenance.left_out) == int((words or "0")[0])


@pytest.mark.parametrize("name", ["r.pdf", "r.docx", "r"])
def test_a_reports_name_should_say_html(tmp_path, name, fitted):
    with pytest.warns(ac.AcmestWarning, match="End it with .html"):
        ac.write_report(ac.estimate_search(fitted), tmp_path / name)
    assert (tmp_path / name).read_text().lower().startswith("<!doctype html>")


def test_reports_keep_the_users_settings_and_give_one_file_from_any_thread(tmp_path):
    tables = site_tables()
    tables["carcasses"]["Species"] = np.resize(NAMES, 24)
    result, paths = estimate(tables), [tmp_path / f"{number}.html" for number in range(5)]
    ac.write_report(result, paths[0], by="Species")
    own = {"text.usetex": True, "font.size": 30, "svg.fonttype": "path", "savefig.bbox": "tight", "axes.facecolor": "k"}
    with matplotlib.rc_context(own), warnings.catch_warnings(), ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("error")
        before = dict(matplotlib.rcParams), list(warnings.filters)
        list(pool.map(lambda path: ac.write_report(result, path, by="Species"), paths[1:]))
        assert (dict(matplotlib.rcParams), list(warnings.filters)) == before
    assert len({path.read_bytes() for path in paths}) == 1


def test_study_plots_name_their_scenarios():
    scenarios = [*ac.Scenario.grid(interval=[7, 14], deaths=30), ac.Scenario("easy", deaths=30)]
    study = ac.simulate(scenarios, 2, replicates=8, estimators="Huso", threads=1)
    for plot in (ac.plot_bias, ac.plot_coverage):
        labels = [label.get_text() for label in plot(study, ax=Figure().subplots()).get_yticklabels()]
        assert labels == ["1. interval 7", "2. interval 14", "3. easy"]


def test_every_kind_of_result_has_a_report(tmp_path):
    tables = site_with_distances(ROADS, 60)
    years, site = (
        pd.DataFrame({"year": [1, 2], "X": 1, "Ba": 30, "Bb": 70}),
        estimate(tables, formulas="p ~ Cover", inference="bayes"),
    )
    for result, options, words in [
        (
            site,
            {},
            [
                "the searched ground holds",
                "Poisson regression",
                "Distance families",
                "Search some plots in full",
                "Bayes' rule",
            ],
        ),
        (site.area, {}, ["Area shares", "Poisson regression"]),
        (ac.fit_efficiency(tables["efficiency"]), {}, ["Fitted trials", "efficiency (p)"]),
        (
            ac.permit_status(years, 5),
            {"projection": ac.project_permit(years, 5, runs=100)},
            ["Long-term trigger: FIRED", "Projection"],
        ),
    ]:
        text = report_text(result, tmp_path, **options)
        assert [each for each in words if each not in text] == []


def test_the_workbook_says_what_run_it_is_of(tmp_path):
    result = run_json("estimate", FIXTURES / "site", "--level", 0.8, "--seed", 2**70, "--export", tmp_path / "t.xlsx")
    facts = dict(pd.read_excel(tmp_path / "t.xlsx", "Run").to_numpy())
    assert (facts["Level of intervals"], facts["Seed"], facts["Version"]) == (
        0.8,
        str(2**70),
        f"acmest {ac.__version__}",
    )
    assert [str(facts[name].date()) for name in ("Period start", "Period end")] == [result["start"], result["end"]]
