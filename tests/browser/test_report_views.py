"""The report in a class: on a phone, a laptop and a projector, with two runs and with ten."""

import base64
import io
import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import trppm_cvx as tr

PHONE, LAPTOP, PROJECTOR, OLD_PROJECTOR = (375, 700), (1366, 680), (1920, 1080), (1024, 768)
SCREENS = [PHONE, LAPTOP, PROJECTOR, OLD_PROJECTOR]


@pytest.fixture(scope="module")
def reports(browser):
    """The page of each count of runs."""
    problem = tr.load_problem("ql")
    methods = tr.default_methods(problem, rules=True)
    methods |= {f"BPM, t = {t}": tr.BPM(t) for t in (0.5, 0.7, 1, 2)}
    methods["Accelerated PPM"] = tr.Accelerated(methods["PPM"])
    ten = tr.compare(problem, methods=methods, max_iter=30)
    slack = {"PPM": tr.PPM(400), "TRPPM": tr.TRPPM(0.1, 400)}
    two = tr.compare(problem, methods=slack, max_iter=200)
    return {2: two.to_html(), 10: ten.to_html()}


def opened(page, report, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.set_content(report)
    settle(page)


def settle(page):
    """The page measures itself after a frame is laid out, and is final in the one after."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def is_in_sight(element):
    """Whether both its ends are in the window, with nothing over them."""
    return element.evaluate(
        """element => {
            const {left, right, top, bottom} = element.getBoundingClientRect();
            const corners = [[left + 3, top + 3], [right - 3, bottom - 3]];
            return corners.every(([x, y]) => element.contains(document.elementFromPoint(x, y)));
        }"""
    )


def labels_in_sight(page, table):
    return sum(map(is_in_sight, page.locator(f"{table} tbody th:first-child").all()))


def test_a_claim_that_covers_some_steps_says_so_and_is_not_green(page, reports):
    opened(page, reports[2], LAPTOP)
    cells = page.locator("#verdicts details").nth(1).locator(".claim")
    some, every = "holds on 7 of 200 steps", "holds on all 200 steps"
    assert cells.all_inner_texts() == [some, some, every, "–", every]
    fills = cells.evaluate_all("cells => cells.map(c => getComputedStyle(c).backgroundColor)")
    assert fills[0] == fills[1] == fills[3] != fills[2]
    page.emulate_media(media="print")
    assert cells.nth(2).evaluate("cell => getComputedStyle(cell).printColorAdjust") == "exact"


def test_a_claim_that_was_checked_on_a_sample_says_so(page, reports):
    # BPM with the radius 0.5 goes 3.41 along a bent path: seven active steps, and one that lands.
    opened(page, reports[10], LAPTOP)
    cell = page.locator("#verdicts details", has_text="t = 0.5").locator(".claim").first
    assert cell.inner_text().splitlines() == ["holds on 4 of 8 steps", "3 more active, unchecked"]


@pytest.mark.parametrize("count", [2, 10])
@pytest.mark.parametrize("table", ["#readout", "#results"])
def test_a_phone_shows_that_a_table_has_more_and_reaches_every_column(page, reports, count, table):
    opened(page, reports[count], PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE[0]
    more = page.locator(f".scrolling:has({table})").get_by_role("button", name="More columns")
    more.evaluate("button => button.scrollIntoView({block: 'center'})")
    cells, seen = page.locator(f"{table} tbody tr").first.locator("td").all(), set()
    assert more.is_visible() and not is_in_sight(cells[-1])
    for _ in range(10):
        seen |= {k for k, cell in enumerate(cells) if is_in_sight(cell)}
        if more.is_visible():
            more.click()
            settle(page)
    assert len(seen) == len(cells) and not more.is_visible()


@pytest.mark.parametrize("count", [2, 10])
@pytest.mark.parametrize("size", SCREENS)
def test_every_run_has_its_numbers_in_view_of_the_slider(page, reports, count, size):
    opened(page, reports[count], size)
    heights = set()
    for key in ("ArrowRight", "End"):
        page.get_by_role("slider").press(key)
        settle(page)
        assert is_in_sight(page.get_by_role("slider"))
        assert labels_in_sight(page, "#readout") == count
        assert size == PHONE or all(map(is_in_sight, page.locator("#stage .plot").all()))
        heights.add(page.locator("#numbers").bounding_box()["height"])
    assert len(heights) == 1

    page.locator("#results").evaluate("table => table.scrollIntoView({block: 'center'})")
    assert labels_in_sight(page, "#results") == count


@pytest.mark.parametrize("count", [2, 10])
@pytest.mark.parametrize("size", SCREENS)
def test_in_each_full_view_the_plots_and_the_numbers_are_clear(page, reports, count, size):
    opened(page, reports[count], size)
    for button in [page.locator("#present"), *page.locator(".enlarge").all()]:
        button.click()
        page.keyboard.press("End")
        settle(page)
        parts = page.locator(".enlarged .plot, .enlarged figcaption, #numbers, .controls").all()
        assert len(parts) >= 4 and all(map(is_in_sight, parts))
        for a, b in itertools.combinations((part.bounding_box() for part in parts), 2):
            assert any(
                first[start] + first[length] <= second[start] + 1
                for first, second in ((a, b), (b, a))
                for start, length in (("x", "width"), ("y", "height"))
            )
        assert labels_in_sight(page, "#readout") == count
        page.keyboard.press("Escape")
        page.wait_for_function("!document.fullscreenElement")


@pytest.mark.parametrize("last_clicked", ["Present", "One step back"])
def test_space_takes_the_next_step_whichever_button_was_last_used(page, reports, last_clicked):
    opened(page, reports[2], LAPTOP)
    for name in dict.fromkeys(["Present", last_clicked]):
        page.get_by_role("button", name=name).click()
    for key in ("Space", "Space", "Space", "Shift+Space"):
        page.keyboard.press(key)
    assert page.inner_text("#position") == "step 2 of 200"
    assert page.locator(".enlarged").count() == 2


def test_enter_does_not_close_the_view_that_was_just_opened(page, reports):
    opened(page, reports[2], LAPTOP)
    page.get_by_role("button", name="Present").click()
    page.keyboard.press("Enter")
    assert page.locator(".enlarged").count() == 2


@pytest.mark.parametrize("count", [2, 10])
def test_no_plot_has_ink_at_its_edge(page, reports, count):
    opened(page, reports[count], LAPTOP)
    pictures = page.evaluate(
        """() => Promise.all(Object.values(views).flatMap(Object.values).map(async (view) => {
            const image = Object.assign(new Image(), {src: view.source});
            await image.decode();
            const canvas = Object.assign(document.createElement("canvas"), {
                width: 2 * view.width, height: 2 * view.height,
            });
            canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
            return canvas.toDataURL();
        }))"""
    )
    assert len(pictures) >= 8
    for picture in pictures:
        pixels = imread(io.BytesIO(base64.b64decode(picture.partition(",")[2])))
        ink = (1 - pixels[..., :3].min(axis=2)) * pixels[..., 3]
        assert ink.max() > 0.9 and np.r_[ink[[0, -1]].ravel(), ink[:, [0, -1]].ravel()].max() < 0.1


@pytest.mark.parametrize("size", [PHONE, LAPTOP])
def test_each_term_is_explained_where_it_stands(page, reports, size):
    opened(page, reports[10], size)
    for heading in page.locator("#readout thead th + th, div.claims > span + span").all():
        assert len(heading.locator("small").inner_text().split()) >= 3
        assert heading.locator("small").is_visible()
    explained = " ".join(page.locator("#terms dt").all_inner_texts())
    for term in ("max_iter", "converged", "m_f", "SharpMinima", "alpha", "λ*", "Accelerated"):
        assert term in explained
    assert "time_limit" not in explained and "Subgradient" not in explained
    assert "ball-proximal method (BPM)" in page.inner_text("#stage")


def test_the_manual_lists_the_controls_that_the_page_has(page, reports):
    manual = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")
    rows = manual.partition("| control |")[2].partition("\n\n")[0].splitlines()
    opened(page, reports[2], LAPTOP)
    before = page.get_by_role("button").all_inner_texts()
    page.get_by_role("button", name="Present").click()
    names = {*before, *page.get_by_role("button").all_inner_texts(), "Play"} - {""}
    assert names == set(re.findall(r"[‹›]|(?<=\*\*)\w+(?=\*\*)", " ".join(rows)))

    moves = {"forward": "step 6 of 200", "back": "step 4 of 200"}
    keys = [
        (key, way) for row in rows for way in moves if way in row for key in row.split("`")[1::2]
    ]
    assert {key.removeprefix("Shift+").replace("Space", " ") for key, _ in keys} == set(
        page.evaluate("Object.keys(KEYS)")
    )
    for key, way in keys:
        page.get_by_role("slider").fill("5")
        page.keyboard.press(key)
        assert page.inner_text("#position") == moves[way]
