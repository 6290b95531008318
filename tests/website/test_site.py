"""The site builds with no warning, holds the whole manual, and works with no network.

This folder is collected last, so the build finds the records that the lessons' tests have left.
"""

import io
import re
import subprocess
import sys
from urllib.parse import unquote

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import trppm_cvx as tr
from docs.site import ROOT, lessons

SITE = ROOT / "build" / "site"

# Each piece of text that still passes the right margin once every block is scrolled to its end.
CUT_OFF = """article => {
    for (const block of article.querySelectorAll("*"))
        if (getComputedStyle(block).overflowX === "auto") block.scrollLeft = block.scrollWidth;
    const texts = document.createTreeWalker(article, NodeFilter.SHOW_TEXT), cut = [];
    for (const range = new Range(); texts.nextNode(); ) {
        range.selectNode(texts.currentNode);
        if (range.getBoundingClientRect().right > innerWidth) cut.push(texts.currentNode.data);
    }
    return cut;
}"""
# The last block of each kind that has scrolled.
SCROLLED = """article => Object.fromEntries(
    [...article.querySelectorAll("*")]
        .filter(block => block.scrollLeft > 20)
        .map(block => [block.localName, block])
)"""


def test_the_site(page):
    """It is one test, so that only one worker builds the site."""
    build = subprocess.run(
        [sys.executable, "-m", "docs.site"], cwd=ROOT, capture_output=True, text=True
    )
    assert build.returncode == 0, build.stdout + build.stderr
    check_that_links_and_assets_are_in_the_site()
    check_the_contents(page)
    check_the_gallery(page)
    check_the_docstrings(page)
    check_that_docstrings_show_nothing_private()
    check_that_the_reference_links_to_the_docstrings(page)
    check_the_search(page)
    check_that_a_search_leads_to_the_citation(page)
    check_that_a_phone_reaches_everything_and_shows_where_there_is_more(page)


def visit(page, name):
    page.goto(f"{SITE.as_uri()}/{name}")


def check_that_links_and_assets_are_in_the_site():
    for file in SITE.rglob("*.html"):
        text = file.read_text(encoding="utf-8")
        for tag, target in re.findall(r'<(\w+)\b[^>]*? (?:href|src)="([^"#?]+)', text):
            leaves_the_site = tag == "a" and target.startswith("https://")
            assert leaves_the_site or (file.parent / unquote(target)).is_file(), (file, target)
    for sheet in SITE.rglob("*.css"):
        assert not re.search(r"""url\(['"]?(https?:)?//""", sheet.read_text(encoding="utf-8"))


def check_the_contents(page):
    visit(page, "index.html")
    links = page.locator(".sidebar-tree a[href^='docs/']").all()
    listed = [link.get_attribute("href") for link in links]
    assert sorted(listed) == sorted(f"docs/{file.stem}.html" for file in ROOT.glob("docs/*.md"))
    assert listed[0] == "docs/tutorial.html"


def check_the_gallery(page):
    visit(page, "examples/index.html")
    pictures = page.locator("#gallery img").all()
    assert len(pictures) == len(list(ROOT.glob("examples/[0-9]*.py")))
    assert all(picture.evaluate("image => image.naturalWidth") > 500 for picture in pictures)
    pictures[0].click()
    assert "kept 31.6% of the gap" in page.inner_text("#what-it-prints")


def check_the_docstrings(page):
    visit(page, "api/index.html")
    assert sorted(page.locator("article td:first-child").all_inner_texts()) == sorted(tr.__all__)
    page.click("article >> text='BPM'")
    assert "{ f(z) : |z - x| <= t }" in page.inner_text("dl.class")
    assert "radius" in page.inner_text("dl.field-list")


def check_that_docstrings_show_nothing_private():
    for file in SITE.glob("api/*-*.html"):
        text = re.sub(r"<[^>]*>", "", file.read_text(encoding="utf-8"))
        assert re.findall(r"(?:\(|, )_[a-z]\w*[=,)]|trppm_cvx\.\w+\.\w+\.\w+", text) == [], file


def check_that_the_reference_links_to_the_docstrings(page):
    visit(page, "docs/reference.html")
    spans = page.locator("article code:not(a *, h1 *, h2 *, h3 *)")
    named = 0
    for span in spans.filter(has_text=re.compile(r"^tr\.[a-zA-Z]")).all():
        name = re.match(r"tr\.(\w+)", span.inner_text())[1]
        targets = span.locator("a").evaluate_all("links => links.map(link => link.href)")
        assert any(f"-{name}.html#trppm_cvx.{name}" in target for target in targets), name
        named += 1
    assert named >= 30
    page.locator("article a", has_text=re.compile(r"^(tr\.)?critical_lambda")).first.click()
    assert page.inner_text(".sig:target .sig-name") == "critical_lambda"


def search(page, words):
    visit(page, "index.html")
    page.fill("input.sidebar-search", words)
    page.press("input.sidebar-search", "Enter")
    page.wait_for_selector(".search-summary:not(:empty)")
    return page.locator("#search-results a")


def check_the_search(page):
    targets = [link.get_attribute("href") for link in search(page, "Monteiro").all()]
    assert any(target.startswith("docs/theory.html") for target in targets)


def check_that_a_search_leads_to_the_citation(page):
    for word in ("cite", "Citing"):
        results = search(page, word)
        expect(results.first).to_contain_text("How to cite")
        results.first.click()
        expect(page.get_by_role("heading", name="How to cite")).to_be_in_viewport()


def check_that_a_phone_reaches_everything_and_shows_where_there_is_more(page):
    page.set_viewport_size({"width": 375, "height": 700})
    seen = set()
    for file in sorted(SITE.rglob("*.html")):
        page.goto(file.as_uri())
        article = page.locator("article")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, file
        assert article.evaluate(CUT_OFF) == [], file
        for tag, block in article.evaluate_handle(SCROLLED).get_properties().items():
            if (kind := (file.parent.name, tag)) not in seen:
                seen.add(kind)
                check_the_shadows(page, block.as_element(), kind)
    assert seen >= {("docs", "div"), ("docs", "pre"), ("api", "pre"), ("examples", "pre")}


def check_the_shadows(page, block, kind):
    """An edge stands out from its background just when there is more beyond it."""
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        edges = []
        for place in (0, 10_000):
            block.evaluate("(block, place) => block.scrollLeft = place", place)
            grey = imread(io.BytesIO(block.screenshot()))[..., :3].mean(axis=2)
            edges.append(np.median(grey[:, [3, -4]], axis=0))
        shaded = abs(np.array(edges) - np.median(grey)) > 0.15
        assert shaded.tolist() == [[False, True], [True, False]], (kind, scheme)


@pytest.mark.parametrize("edited", [False, True])
def test_a_lesson_runs_again_only_once_it_has_changed(edited, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(lessons, "RECORDS", tmp_path / "records")
    lesson = tmp_path / "1_lesson.py"
    lesson.write_text("print('first')")
    assert lessons.outcome(lesson)[0] == "first\n"
    if edited:
        lesson.write_text("print('second')")
    assert lessons.outcome(lesson)[0] == ("second\n" if edited else "first\n")
    assert capsys.readouterr().out.count("Running") == 1 + edited
