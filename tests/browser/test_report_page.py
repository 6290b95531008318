import base64
import io

import cvxpy as cp
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from pytest import approx

import trppm_cvx as tr
from tests.study.pictures import HOSTILE, cone_runs, hostile_runs, random_gaps, random_runs

PPM, BPM, TRPPM = range(3)


@pytest.fixture(scope="module")
def report(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    cone_runs().to_html(path)
    return path.as_uri()


def readout(page, run):
    return page.locator("#readout tbody tr").nth(run).locator("td").all_inner_texts()


def box(page, figure, shape, run):
    """The centre and the width of a shape, in the page's pixels and without its outline."""
    return (
        page.locator(f"#{figure} {shape}")
        .nth(run)
        .evaluate(
            """shape => {
            const {x, y, width, height} = shape.getBoundingClientRect();
            return [x + width / 2 + scrollX, y + height / 2 + scrollY, width];
        }"""
        )
    )


def cursor(page, figure, run):
    return np.array(box(page, figure, ".cursor", run)[:2])


def test_the_slider_changes_the_numbers(page, report):
    page.goto(report)
    assert readout(page, TRPPM) == ["4.5", "4.5", "–", "–", "–", "–"]

    page.get_by_role("slider").fill("2")
    assert page.inner_text("#position") == "step 2 of 5"
    assert readout(page, PPM) == ["0.5", "0.5", "∞", "0.5", "2", "none"]
    assert readout(page, BPM) == ["2.5", "2.5", "1", "0", "1", "active"]
    assert readout(page, TRPPM) == ["2.5", "2.5", "1", "0.25", "1", "active"]

    page.get_by_role("slider").press("End")
    assert readout(page, TRPPM)[1:] == ["0", "1", "0.25", "0.5", "slack"]
    assert "ended at step" in page.locator("#readout tbody tr").nth(PPM).inner_text()


def test_the_buttons_take_one_step_and_stop_at_the_start(page, report):
    page.goto(report)
    for name in ["back", "forward", "forward", "forward", "back"]:
        page.get_by_role("button", name=f"One step {name}").click()
    assert page.inner_text("#position") == "step 2 of 5"
    assert readout(page, BPM)[0] == "2.5"


def test_the_slider_moves_the_points_and_the_ball(page, report):
    page.goto(report)
    page.get_by_role("slider").fill("1")
    before, gap_before = cursor(page, "path", TRPPM), cursor(page, "gap", TRPPM)
    page.get_by_role("slider").fill("2")
    after = cursor(page, "path", TRPPM)

    *centre, diameter = box(page, "path", ".ball", TRPPM)
    assert diameter > 50
    assert centre == approx(before, abs=0.5)
    # An active step goes one radius towards the origin: left, and down the screen.
    assert after - before == approx(diameter / 2 * np.array([-0.6, 0.8]), abs=1.5)
    assert cursor(page, "path", BPM) == approx(after, abs=0.5)
    assert (cursor(page, "gap", TRPPM) > gap_before).all()
    assert box(page, "path", ".ball", PPM)[2] == 0


def test_a_square_ball_moves_as_a_square(page):
    run = tr.minimize(cp.sum_squares(cp.Variable(2)), [3, 4], tr.BPM(1, norm=np.inf))
    page.set_content(run.to_html())
    before = cursor(page, "path", 0)
    page.get_by_role("slider").fill("1")
    *centre, side = box(page, "path", ".shaped", 0)
    assert side > 50 and centre == approx(before, abs=0.5)
    assert cursor(page, "path", 0) - before == approx([-side / 2, side / 2], abs=1.5)


@pytest.mark.parametrize("width", [1366, 360])
def test_the_moving_points_lie_on_the_plotted_lines(page, report, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(report)
    page.get_by_role("slider").fill("3")
    places = [
        cursor(page, figure, TRPPM).round().astype(int) for figure in ("gap", "path", "steps")
    ]
    colour = to_rgb(page.locator("#gap .track").nth(TRPPM).get_attribute("color"))

    bare = page.screenshot(
        full_page=True,
        style=".plot > svg, .controls { visibility: hidden; } .cursor { display: none; }",
    )
    pixels = imread(io.BytesIO(bare))[..., :3]
    for x, y in places:
        assert np.abs(pixels[y - 2 : y + 3, x - 2 : x + 3] - colour).max(axis=2).min() < 0.15


def test_the_page_fits_a_phone_and_asks_for_nothing(page, report):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(report)
    assert [url for url in requests if not url.startswith("data:")] == [report]
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (
        page.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.width > 300)")
        == [True] * 4
    )

    page.locator("#steps").scroll_into_view_if_needed()
    assert 0 <= page.get_by_role("slider").bounding_box()["y"] < 100


def test_labels_stay_text(page, tmp_path):
    hostile_runs().to_html(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_role("slider").fill("1")
    for part in ("#results", "#readout", "#verdicts"):
        assert page.locator(f"{part} .label").all_inner_texts() == HOSTILE
    assert page.locator("b").count() == 0
    assert readout(page, HOSTILE.index("</script>"))[0] == "2.5"


@pytest.mark.parametrize("size", [(1920, 1080), (390, 800)])
def test_a_plot_fills_the_screen_and_the_slider_still_moves_it(page, report, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.goto(report)
    page.get_by_role("button", name="Enlarge the path plot").click()
    plot = page.locator("#path .plot").bounding_box()
    screen = page.evaluate("[innerWidth, innerHeight]")
    assert max(plot["width"] / screen[0], plot["height"] / screen[1]) > 0.75
    numbers = page.locator("#numbers").bounding_box()
    assert plot["y"] + plot["height"] <= numbers["y"] + 1
    assert numbers["y"] + numbers["height"] == approx(screen[1], abs=1)
    assert plot["width"] > 0.85 * screen[0]

    before = cursor(page, "path", TRPPM)
    page.get_by_role("button", name="One step forward").click()
    page.keyboard.press("PageDown")
    assert page.inner_text("#position") == "step 2 of 5"
    assert cursor(page, "path", TRPPM)[0] < before[0] - 20
    page.keyboard.press("Escape")
    assert page.locator(".enlarged").count() == 0


def test_the_table_and_the_plots_are_on_the_first_screen(page, report):
    page.set_viewport_size({"width": 1024, "height": 768})
    page.goto(report)
    for part in ("#results", "#gap", "#path", "#steps"):
        place = page.locator(part).bounding_box()
        assert place["y"] + place["height"] <= 768 and place["width"] > 300


def test_a_row_of_the_theory_grid_unfolds(page, report):
    page.goto(report)
    row = page.locator("#verdicts details").nth(PPM)
    assert row.locator(".claim").all_inner_texts() == ["–", "–", *["holds on all 3 steps"] * 3]
    assert not row.get_by_text("no step reaches its radius").is_visible()
    row.locator("summary").click()
    assert row.get_by_text("no step reaches its radius").is_visible()


def test_the_presenter_sees_the_path_beside_the_gap_over_the_numbers(page, report):
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.goto(report)
    page.get_by_role("button", name="Present").click()
    parts = ("#path .plot", "#gap .plot", "#numbers")
    path, gap, numbers = (page.locator(part).bounding_box() for part in parts)
    assert path["x"] + path["width"] <= gap["x"] + 1 and path["width"] + gap["width"] > 1700
    assert gap["y"] + gap["height"] <= numbers["y"] + 1 < 1000
    page.keyboard.press("ArrowRight")
    assert readout(page, BPM)[0] == "3.5"
    page.get_by_role("button", name="Close").click()
    assert page.locator(".enlarged").count() == 0


def test_the_page_names_its_problem_and_plays_the_picture(page, tmp_path):
    problem = tr.load_problem("denoising")
    run = tr.minimize(problem, max_iter=2)
    run.to_html(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1").startswith("denoising")
    assert page.inner_text("#description") == problem.description
    assert page.locator("#problem img").count() == 2

    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.getElementById('step').value === '2'")
    encoded = page.locator(".film img").get_attribute("src").partition(",")[2]
    shown = imread(io.BytesIO(base64.b64decode(encoded)))
    assert np.corrcoef(shown.ravel(), run.x.ravel())[0, 1] > 0.9999


def test_the_title_and_the_formula_stay_text(page, tmp_path):
    run = tr.minimize(cp.norm1(cp.Variable(2, name="<b>z</b>")), 1, max_iter=1)
    run.to_html(tmp_path / "report.html", title="</title><b>Week 1")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == "</title><b>Week 1"
    assert "norm1(<b>z</b>)" in page.inner_text("#problem")
    assert page.locator("b").count() == 0


def test_two_pages_in_one_notebook_do_not_interfere(page):
    cell = cone_runs().to_html()._repr_html_()
    page.set_content(f"<h1>A notebook</h1>{cell}{cell}")
    first, second = (page.frame_locator("iframe").nth(k) for k in range(2))
    second.get_by_role("slider").fill("3")
    assert first.locator("#position").inner_text() == "step 0 of 5"
    assert second.locator("#position").inner_text() == "step 3 of 5"
    assert page.evaluate("getComputedStyle(document.body).maxWidth") == "none"


def test_with_seeds_the_slider_follows_the_medians(page, tmp_path):
    random_runs().to_html(tmp_path / "seeds.html")
    page.goto((tmp_path / "seeds.html").as_uri())
    assert page.locator("#readout tbody tr").count() == page.locator("#gap .cursor").count() == 2
    heights = []
    for k in (1, 2, 3):
        page.get_by_role("slider").fill(str(k))
        assert readout(page, 0)[1] == f"{np.median(random_gaps()[:, k]):.4g}"
        heights.append(cursor(page, "gap", 0)[1])
    falls, decades = np.diff(heights), np.diff(np.log(np.median(random_gaps()[:, 1:4], axis=0)))
    assert falls[1] / falls[0] == approx(decades[1] / decades[0], rel=0.02)
