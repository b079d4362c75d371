"""The report, in a real browser with no network."""

import shutil

import pytest

from support import hazen_williams_m


@pytest.fixture(scope="module")
def opened(published):
    """The page, and everything that it complained of or asked the network for."""
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, faults = browser.new_context(offline=True).new_page(), []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
        )
        page.goto((published.folder / "report.html").as_uri())
        page.wait_for_selector("#map-plot[data-ready]", timeout=120_000)
        yield page, faults
        browser.close()


def hover(page, x_m):
    """Point at the row of pipes, which is 420 m long and spans the map but for its margin."""
    page.click("#map-all")
    size = page.locator("#map-plot").bounding_box()
    page.hover("#map-plot", position={"x": size["width"] * (0.5 + (x_m - 210) / 420 / 1.12), "y": size["height"] / 2})
    labels, values = (page.locator(f"#map-tip {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return page.inner_text("#map-tip b"), dict(zip(labels, values, strict=True))


def test_switching_scenario_changes_the_hovered_pressure(opened):
    page, faults = opened
    page.select_option("#map-scenario", label="Static")
    name, values = hover(page, 150)
    assert (name, values["Pressure"]) == ("Junction =2+2", "35.00 m")
    page.select_option("#map-scenario", label="$p$ <b>")
    assert hover(page, 150)[1]["Pressure"] == f"{35 - hazen_williams_m(10, 150, 150, 130):.2f} m"
    assert faults == []


def test_a_pipe_shows_its_id_as_text_and_its_flow(opened):
    page, faults = opened
    page.select_option("#map-scenario", label="$p$ <b>")
    name, values = hover(page, 225)
    assert (name, values["Flow"]) == ("Pipe </script>", "6.00 L/s")
    assert faults == []


def test_the_map_zooms_pans_and_finds_an_id(opened):
    page, faults = opened
    hover(page, 300)
    scale = page.inner_text("#map-scale")
    page.mouse.down()
    box = page.locator("#map-plot").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + box["height"] / 2, steps=4)
    page.mouse.up()
    for _ in range(4):
        page.mouse.wheel(0, -600)
    page.wait_for_function("(was) => document.getElementById('map-scale').textContent !== was", arg=scale)
    page.fill("#map-find", "$x$")
    page.press("#map-find", "Enter")
    assert page.inner_text("#map-tip b") == "Pipe $x$"
    assert faults == []


def test_the_verdict_comes_first_and_names_the_worst_places(opened):
    page, _ = opened
    assert page.inner_text("h1") == "</script><i>$z$"
    verdict = page.inner_text("#section-1")
    assert "breaks its limits in these scenarios: Static, $p$ <b>." in verdict
    assert "$y_$" in verdict  # 42 m up, under a head of 50 m
    assert "120 m" in verdict  # 2 L/s in 50 mm is 1.02 m/s


def test_defaults_are_listed_with_the_given_settings(opened):
    rows = opened[0].locator("section:last-of-type tr").all_inner_texts()
    assert "topology.snap_m\t0.1\tDefault" in rows
    assert "scenarios.static.limits.min_pressure_m\t10\tProject file" in rows
    assert "pipes.path\tpipes.gpkg\tProject file" in rows
