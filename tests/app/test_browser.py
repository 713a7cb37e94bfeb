"""The app in a real browser. Every test also checks that no page asks for anything off this machine."""

import contextlib
import io
import re
import shlex

import numpy as np
import pandas as pd
import psutil
import pytest

import acmest as ac
from acmest import limits
from acmest.display import deaths
from tests.app.running import PATIENCE, Server, chromium, chromium_path, drop, files_in
from tests.support import GENEST_NAMES, invoke, site_tables, write_site, years_table

SITE = site_tables()
MARKUP = "<img src=x onerror=document.title=1>"


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright", reason="the app's browser tests need Playwright")
    if not chromium_path():
        pytest.skip("the app's browser tests need Chromium, on the PATH or named by ACMEST_CHROMIUM")
    with chromium() as launched:
        yield launched


@pytest.fixture
def context(browser):
    asked = []
    faults = []
    with browser.new_context() as opened:
        opened.set_default_timeout(PATIENCE)
        opened.on("request", lambda request: asked.append(request.url))
        opened.on("weberror", lambda error: faults.append(str(error.error)))
        opened.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        yield opened
    assert asked
    assert [url for url in asked if not re.match(r"data:|http://(127\.0\.0\.1|(other\.)?localhost):", url)] == []
    assert faults == []


@pytest.fixture
def page(context, server):
    return opened(context, server.address)


def opened(context, address):
    page = context.new_page()
    page.goto(address)
    return page


def finished(page):
    page.wait_for_selector("#job:not([data-active])", state="attached")
    return page


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.click()
    return finished(page)


def set_options(page, **texts):
    for name, text in texts.items():
        field = page.locator(f"#option-{name}")
        field.wait_for(state="attached")
        for fold in field.locator("xpath=ancestor::details").all():
            if fold.get_attribute("open") is None:
                fold.locator("summary").first.click()
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(text)
        else:
            field.fill(text)
    with page.expect_navigation():
        page.get_by_role("button", name="Update the result").first.click()


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("link", name=label, exact=True).click()
    return download.value.path().read_bytes()


def as_files(tables):
    return {f"{GENEST_NAMES.get(role, role)}.csv": table.to_csv(index=False).encode() for role, table in tables.items()}


def total_on(page):
    return page.locator(".figures div").first.locator("dd").all_inner_texts()


def total_in(printed):
    return [deaths(printed["point"]), f"90% interval {deaths(printed['low'])} to {deaths(printed['high'])}"]


def marked_cells(page):
    """The table, row, column and text of each."""
    return sorted(
        map(
            tuple,
            page.evaluate("""() => [...document.querySelectorAll("#questions td:has(mark)")].map((cell) => [
        cell.closest(".scroll").ariaLabel.replace("Cells of ", ""), cell.parentElement.cells[0].innerText,
        cell.closest("table").rows[0].cells[cell.cellIndex].innerText, cell.innerText])"""),
        )
    )


def doubtful_site():
    """Its dates fit both orders, and its column Bats may be a count."""
    days = [f"{day}/{month}/2021" for month in (4, 5, 6) for day in (1, 8, 12)]
    finds = SITE["carcasses"].assign(DateFound=np.resize(days[1:], 24), Bats=np.resize([1, 1, 2], 24))
    return SITE | {"schedule": SITE["schedule"][:9].assign(SearchDate=days), "carcasses": finds}


def test_one_drop_of_wind_rp_gives_the_commands_numbers(page, data, tmp_path):
    folder = data / "genest" / "wind_RP"
    drop(page, files_in(folder))
    page.wait_for_selector("#lead")
    assert total_on(page) == total_in(invoke("estimate", folder, "--export", tmp_path / "t.xlsx"))
    assert page.inner_text("#lead") == finished(page).frame_locator("iframe").locator(".lead").inner_text()
    of_app = pd.read_excel(io.BytesIO(downloaded(page, "The workbook")), sheet_name=None)
    for title, table in pd.read_excel(tmp_path / "t.xlsx", sheet_name=None).items():
        if title != "Run":
            pd.testing.assert_frame_equal(of_app[title], table)


def test_questions_are_settled_by_clicking_and_the_settings_repeat_the_result(page, tmp_path, monkeypatch):
    ac.export_tables(doubtful_site(), tmp_path / "North ridge.xlsx")
    drop(page, files_in(tmp_path))
    assert ("North ridge.xlsx, sheet schedule", "2", "SearchDate", "1/4/2021") in marked_cells(finished(page))
    press(page, "The dates are day first")
    assert page.locator("#questions th mark").all_inner_texts() == ["Bats"]
    press(page, "They are counts")
    assert "between 2021-04-01 and 2021-06-12, from 32 carcasses" in page.inner_text("#lead")
    (tmp_path / "acmest.toml").write_bytes(downloaded(page, "The settings"))
    monkeypatch.chdir(tmp_path)
    assert total_on(page) == total_in(invoke(*shlex.split(page.text_content(".command"))[1:]))
    assert total_on(page) == total_in(invoke("estimate", "North ridge.xlsx", "--settings", "acmest.toml"))


def test_a_bad_file_shows_every_fault_at_its_cell_and_the_rest_is_kept(page):
    tables = doubtful_site()
    drop(page, as_files(tables))
    press(finished(page), "The dates are day first")
    press(page, "It is only a label")
    total = total_on(page)
    finds = tables["carcasses"].copy()
    finds.loc[[3, 20], "Turbine"] = "t9"
    finds.loc[7, "DateFound"] = "soon"
    trial = tables["efficiency"].astype(object)
    trial.loc[2, "s1"] = trial.loc[5, "s2"] = "maybe"
    drop(page, as_files({"carcasses": finds, "efficiency": trial}))
    assert marked_cells(finished(page)) == [
        ("CO.csv", "22", "Turbine", "t9"),
        ("CO.csv", "5", "Turbine", "t9"),
        ("CO.csv", "9", "DateFound", "soon"),
        ("SE.csv", "4", "s1", "maybe"),
        ("SE.csv", "7", "s2", "maybe"),
    ]
    assert page.locator("#lead").count() == 0
    drop(page, as_files({role: tables[role] for role in ("carcasses", "efficiency")}))
    assert total_on(finished(page)) == total


def test_a_folder_names_its_project_and_says_what_it_left_behind(page, tmp_path):
    folder = write_site(tmp_path / "South ridge", SITE)
    (folder / "carcass.jpg").write_bytes(b"a photograph")
    (folder / ".DS_Store").write_bytes(b"")
    with page.expect_navigation():
        page.set_input_files("input[webkitdirectory]", folder)
    assert finished(page).inner_text("h1") == "South ridge"
    assert page.inner_text("#notice").endswith("not tables: carcass.jpg.")
    assert total_on(page) == total_in(invoke("estimate", folder))


def test_a_permits_folder_keeps_each_years_site_apart(page, tmp_path):
    (folder := tmp_path / "permit").mkdir()
    (folder / "years.csv").write_text("Year,Folder\n2021,first\n2022,second\n")
    write_site(folder / "first", SITE)
    write_site(folder / "second", site_tables(finds=10, seed=1))
    with page.expect_navigation():
        page.set_input_files("input[webkitdirectory]", folder)
    set_options(finished(page), limit="100", project="5")
    printed = invoke("permit", folder / "years.csv", "--limit", 100)
    assert finished(page).locator(".figures .value").all_inner_texts() == [f"{printed['bound']:,.0f}", "Fired"]
    assert "Projection" in page.inner_text("#sections")


def test_a_refused_option_keeps_what_was_typed(page):
    drop(page, as_files(SITE))
    set_options(finished(page), fraction_searched="25", threshold="60", formulas="p ~ Cover\nl ~ Season")
    assert "“Share of deaths at the searched turbines” must be" in page.inner_text("#notice")
    assert page.input_value("#option-formulas") == "p ~ Cover\nl ~ Season"
    set_options(page, fraction_searched="0.25")
    assert "above 60" in finished(page).inner_text("#sections")
    set_options(page, formulas="p ~ Nothing")
    assert "Nothing" in finished(page).inner_text("#questions")
    assert page.locator("#option-formulas").is_visible()


def cancel(page, server):
    child = server.job_process()
    page.click("#cancel")
    child.wait(timeout=2)
    page.wait_for_selector("#again")
    page.reload()
    assert "You cancelled this run" in page.inner_text("#stage")


def test_the_first_compile_shows_its_progress_and_can_be_cancelled(context, tmp_path):
    with Server(tmp_path / "projects", NUMBA_CACHE_DIR=str(tmp_path / "kernels")) as server:
        page = opened(context, server.address)
        page.click("text=Try the example")
        page.wait_for_selector("#stage:has-text('only the first time')")
        page.wait_for_selector("#meter:has-text('pieces ready')")
        cancel(page, server)


def start_a_long_job(page):
    drop(page, as_files({role: SITE[role] for role in ("efficiency", "persistence")}))
    set_options(finished(page), replicates=str(limits.REPLICATES), formulas="p ~ Cover + Season\nl ~ Cover + Season")
    page.wait_for_selector("progress[value]")


def test_a_long_job_shows_its_progress_outlives_a_reload_and_can_be_cancelled(page, context, server):
    start_a_long_job(page)
    child = server.job_process()
    page.reload()
    page.wait_for_selector("progress[value]")
    assert server.job_process() == child
    other = opened(context, server.address)
    drop(other, as_files({"years": years_table()}))
    assert "waiting for a run of" in other.inner_text("#stage")
    cancel(page, server)
    assert total_on(finished(other))[0] == "26"
    set_options(page, replicates="100")
    assert "at the first try" in finished(page).inner_text("#lead")


def test_a_long_job_gives_way_when_another_tab_changes_or_renames_its_project(page, context):
    start_a_long_job(page)
    other = opened(context, page.url)
    set_options(other, replicates="100")
    assert "at the first try" in finished(page).inner_text("#lead")
    set_options(page, replicates=str(limits.REPLICATES))
    page.wait_for_selector("progress[value]")
    other.click("#tab-files")
    other.fill("#name", "Renamed")
    with other.expect_navigation():
        other.click("text=Rename it")
    page.wait_for_selector("#stage:has-text('moved or renamed')")
    other.click("#tab-result")
    set_options(other, replicates="200")
    assert "--replicates 200" in finished(other).text_content(".command")


def test_a_download_is_never_of_another_run_than_its_page_shows(page):
    drop(page, as_files(SITE))
    address = finished(page).get_by_role("link", name="The report", exact=True).evaluate("link => link.href")
    set_options(page, seed="2")
    page.goto(address)
    assert "out of date" in page.inner_text("#notice")


def test_a_reload_keeps_what_was_typed_and_says_that_it_is_not_applied(page):
    drop(page, as_files(SITE))
    assert not finished(page).is_visible("#unapplied")
    page.click("#options-summary")
    page.click("details.group:has(#option-by) > summary")
    page.select_option("#option-by", "Species")
    page.reload()
    assert (finished(page).input_value("#option-by"), page.is_visible("#unapplied")) == ("Species", True)
    assert "Species" not in page.inner_text("#sections")
    press(page, "Update the result")
    assert "Species" in page.inner_text("#sections")
    set_options(page, by="")
    page.reload()
    assert (finished(page).input_value("#option-by"), page.is_visible("#unapplied")) == ("", False)


def test_a_killed_job_loses_nothing(page, server):
    start_a_long_job(page)
    server.job_process().kill()
    page.wait_for_selector("#stage:has-text('stopped early')")
    page.click("#again")
    page.wait_for_selector("progress[value]")
    set_options(page, replicates="100")
    assert "Cover" in finished(page).text_content(".command")
    idle = server.job_process()
    idle.kill()
    set_options(page, seed="2")
    assert "--seed 2" in finished(page).text_content(".command")


def test_two_tabs_keep_each_others_changes(page, context, server):
    drop(page, as_files(SITE))
    other = opened(context, finished(page).url)
    set_options(page, threshold="60")
    set_options(other, megawatts="8")
    text = finished(other).inner_text("#sections")
    assert ("above 60" in text, "Per MW" in text) == (True, True)
    page.evaluate("window.dispatchEvent(new Event('focus'))")
    page.wait_for_selector("#sections:has-text('Per MW')")

    for tab in (page, other):
        tab.click("#tab-files")
        tab.click("#as-text-summary")
    page.fill("#settings-text", "seed = 2\n")
    other.fill("#settings-text", "seed = 3\n")
    press(page, "Save the settings")
    press(other, "Save the settings")
    assert "another tab" in other.inner_text("#notice")
    assert (other.inner_text("#settings .rows code"), other.input_value("#settings-text")) == ("seed = 2", "seed = 3\n")


def test_a_restart_loses_nothing_and_leaves_no_process(context, tmp_path):
    with Server(tmp_path) as server:
        page = opened(context, server.address)
        drop(page, as_files(doubtful_site()))
        press(finished(page), "The dates are day first")
        press(page, "They are counts")
        set_options(page, by="Cover", title="Autumn")
        shown = finished(page).inner_text("main")
        child = server.job_process()
        server.process.kill()
        while child.is_running() and child.status() != psutil.STATUS_ZOMBIE:
            page.wait_for_timeout(50)
        page.evaluate("window.dispatchEvent(new Event('focus'))")
        page.wait_for_selector("#stage:has-text('not answering')")
    with Server(tmp_path) as server:
        page.goto(server.address)
        page.get_by_role("link", name="Project", exact=True).click()
        assert finished(page).inner_text("main") == shown
        assert page.frame_locator("iframe").locator("h1").first.inner_text() == "Autumn"
        child = server.job_process()
    assert (server.process.returncode, child.is_running()) == (0, False)


def test_the_browser_is_refused_without_the_token_or_from_another_host_or_origin(page, server):
    assert page.goto(server.origin).status == 403
    assert page.goto(server.address.replace("127.0.0.1", "other.localhost")).status == 403
    elsewhere = f"{server.origin.replace('127.0.0.1', 'localhost')}/another-site"  # the test answers for it
    form = f'<form method="post" action="{server.address}example"><button>Send</button></form>'
    page.route(elsewhere, lambda route: route.fulfill(body=form, content_type="text/html"))
    page.goto(elsewhere)
    with page.expect_navigation() as sent:
        page.click("button")
    assert sent.value.status == 403


def test_the_page_refuses_an_oversized_drop_and_a_path(page, server):
    before = sorted(server.folder.parent.rglob("*"))
    page.evaluate(
        """(size) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File(Array(1000).fill(new Blob([new Uint8Array(size / 1000 + 1)])), "large.csv"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }""",
        limits.FILE_BYTES,
    )
    page.wait_for_selector("#notice:has-text('more than 200 MB')")
    drop(page, {"../x.csv": b"a,b\n1,2\n"})
    assert "'../x.csv' cannot be used" in page.inner_text("#notice")
    assert sorted(server.folder.parent.rglob("*")) == before


def test_markup_stays_text(page):
    finds = SITE["carcasses"].assign(Species=MARKUP, **{f"{MARKUP}</table>": "<script>document.title=1</script>"})
    others = {role: table for role, table in SITE.items() if role != "carcasses"}

    def shows_it_as_text(where):
        assert where.locator("main img, section img[src=x], main script, section script").count() == 0
        assert MARKUP in where.locator("body").text_content()

    drop(
        page,
        as_files(others | {f"finds {MARKUP}": finds.assign(Turbine=finds["Turbine"].mask(finds.index == 0, MARKUP))}),
    )
    shows_it_as_text(finished(page))
    drop(page, as_files({f"finds {MARKUP}": finds}))
    set_options(finished(page), by=f"{MARKUP}</table>", title=MARKUP)
    shows_it_as_text(finished(page))
    page.frame_locator("iframe").locator("#warnings").wait_for()
    shows_it_as_text(page.frame_locator("iframe"))
    page.click("#tab-files")
    page.fill("#name", f"{MARKUP} #1?%20")
    shows_it_as_text(press(page, "Rename it"))
    page.click(".brand")
    shows_it_as_text(page)
    page.get_by_role("link", name=f"{MARKUP} #1?%20").click()
    assert finished(page).title().startswith(MARKUP)


def tab_to(page, words):
    """It gives up if Tab goes all round the page without reaching it."""
    for _ in range(150):
        page.keyboard.press("Tab")
        name = page.evaluate("""() => {
            const focused = document.activeElement;
            if (focused === document.body) return "";
            return focused.ariaLabel || focused.labels?.[0]?.innerText || focused.innerText || "";
        }""")
        if name.strip().startswith(words):
            return
    raise AssertionError(f"The keyboard cannot reach {words!r}.")


def enter(page, words, navigates=True):
    tab_to(page, words)
    with page.expect_navigation() if navigates else contextlib.nullcontext():
        page.keyboard.press("Enter")
    return finished(page)


def test_every_step_works_by_keyboard(page, tmp_path):
    ac.export_tables(doubtful_site(), tmp_path / "site.xlsx")
    with page.expect_file_chooser() as chooser:
        tab_to(page, "Choose files")
        page.keyboard.press("Space")
    with page.expect_navigation():
        chooser.value.set_files(tmp_path / "site.xlsx")
    enter(finished(page), "The dates are day first")
    enter(page, "They are counts")
    enter(page, "Options", navigates=False)
    enter(page, "A threshold", navigates=False)
    tab_to(page, "Threshold")
    page.keyboard.type("60")
    enter(page, "Update the result")
    assert "above 60" in page.inner_text("#sections")
    with page.expect_download() as download:
        enter(page, "The report", navigates=False)
    assert b"above 60" in download.value.path().read_bytes()
    enter(page, "Files")
    enter(page, "Take back threshold")
    assert "threshold" not in page.inner_text("#settings .rows")
    enter(page, "Search design")
    tab_to(page, "Least detection")
    page.keyboard.type("0.1")
    enter(page, "Update the result")
    assert page.inner_text("#lead").startswith("The cheapest design that meets the target searches")


def test_it_works_without_scripts(browser, server, tmp_path):
    years_table().to_csv(tmp_path / "years.csv", index=False)
    with browser.new_context(java_script_enabled=False) as context:
        context.set_default_timeout(PATIENCE)
        page = opened(context, server.address)
        page.set_input_files("input[name=files]", tmp_path / "years.csv")
        page.click("noscript button")
        assert "at most 26 animals" in page.inner_text("#lead")


@pytest.mark.parametrize("width", [360, 1280])
def test_each_page_fits_its_screen_and_names_its_controls(page, width):
    def check():
        page.evaluate("document.querySelectorAll('details').forEach((details) => { details.open = true; })")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        controls = page.locator("input:not([type=hidden]), select, textarea")
        assert controls.evaluate_all("(all) => all.filter((each) => !each.labels.length && !each.ariaLabel)") == []

    page.set_viewport_size({"width": width, "height": 800})
    check()
    assert "An estimated" in press(page, "Try the example").inner_text("#lead")
    check()
    for tab in ("files", "design"):
        with page.expect_navigation():
            page.click(f"#tab-{tab}")
        finished(page)
        check()
