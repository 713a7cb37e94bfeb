import base64
import hashlib
import html
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

import acmest as ac
from tests.support import FIXTURES, date, site_tables, write_site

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
    result = ac.estimate(ac.read_site(write_site(tmp_path / "<i>", tables)), replicates=50, seed=77)
    ac.write_report(result, tmp_path / "r.html", by="Species", command="acmest estimate '<u>'")
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"b", "script", "u", "link"}
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.text.split("</style>")[-1].index(result.sentence()) < page.text.index("By group")
    digest = hashlib.sha256((tmp_path / "<i>" / "CO.csv").read_bytes()).hexdigest()
    for text in (
        *NAMES[:4],
        "<script>x</script>",
        *result.warnings,
        "Model comparison",
        "arXiv:1507.00749",
        ac.__version__,
        "77",
        digest,
        "'<u>'",
    ):
        assert text in page.text
    chart = base64.b64decode(next(link for link in page.links if link.startswith("data:")).split(",")[1]).decode()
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
