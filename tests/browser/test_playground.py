import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from pytest import approx

import trppm_cvx as tr

PLAYGROUND = Path(__file__).parents[2] / "examples" / "playground.py"

# Seconds. Only a broken playground takes this long, even on a busy machine.
PATIENCE = 120

# The setting has one name in older releases of marimo, and another in newer ones.
NO_UPDATE_CHECK = {"MARIMO_SKIP_UPDATE_CHECK": "1", "MARIMO_SERVER_SKIP_UPDATE_CHECK": "true"}

PHONE, LAPTOP, PROJECTORS = (375, 700), (1366, 768), [(1024, 768), (1920, 1080)]

MARKUP = "<img src=x onerror=alert(1)> **bold** $x$"

# Whoever reads this Parameter waits for as long as the test holds it.
GATE = """
import pathlib, sys, time
def gate(file=pathlib.Path(__file__)):
    while file.with_suffix(".held").exists():
        file.with_suffix(".waiting").touch()
        time.sleep(0.01)
    return 1.0
one = cp.CallbackParam(gate, nonneg=True)
# Threads then take turns within any piece of work, as they do by chance in a class.
sys.setswitchinterval(1e-5)
"""

MODELS = {
    # Two variables of its own, on a scale far from the bundled problems'.
    "my __own__.py": f"""
__doc__ = {MARKUP!r}
x, y = cp.Variable(name="<i>x</i>"), cp.Variable(name="y")
objective, x0 = cp.abs(x - 300) + cp.abs(y), {{x: 900, y: 800}}
""",
    "broken.py": f"raise ValueError({MARKUP!r})",
    "warns.py": GATE + "objective, x0 = tr.Objective(one * cp.abs(cp.Variable()), f_inf=1), 5",
    "quiet.py": GATE + "objective, x0 = one * cp.square(cp.Variable()), 3",
    "silences.py": """
import warnings
warnings.simplefilter("ignore")
objective, x0 = tr.Objective(cp.abs(cp.Variable()), f_inf=1), 5
""",
    "complex.py": "objective = cp.abs(cp.Variable(complex=True) - (3 + 4j))",
    "complex_pair.py": "objective = cp.norm(cp.Variable(2, complex=True) - [5j, 12])",
    "outside.py": "x = cp.Variable()\nobjective, x0 = x - cp.log(x), -1",
    "solved.py": "objective = cp.sum_squares(cp.Variable(2))",
    "endless.py": "objective = cp.sum(cp.Variable(4))",
    "empty.py": "x = cp.Variable()\nobjective, constraints, x0 = x, [x >= 1, x <= 0], 0",
    "maximum.py": "problem = cp.Problem(cp.Maximize(2 - cp.abs(cp.Variable() - 5)))",
    "tiny.py": "objective, x0 = cp.abs(cp.Variable()), 5e-12",
    "vast.py": "objective, x0 = cp.abs(cp.Variable()), 1e300",
    # Models on which a solver gives up change with its releases, so this one brings the failure.
    "no_critical.py": """
objective, x0 = tr.Objective(cp.abs(cp.Variable())), 5
def critical_lambda(f, *arguments, usual=tr.critical_lambda, **keywords):
    if f is objective:
        raise tr.SolverError("No solver gave a usable point.")
    return usual(f, *arguments, **keywords)
tr.critical_lambda = critical_lambda
""",
}
# It minimises x + 2 y over x, y >= 0 with x + y >= 4.
PROGRAM = """NAME PLAN
ROWS
 N cost
 G need
COLUMNS
 x cost 1 need 1
 y cost 2 need 1
RHS
 b need 4
ENDATA
"""


@contextmanager
def served(folder, *files):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folders = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"], str(folder))
    command = [sys.executable, "-m", "marimo", "run", PLAYGROUND, "--headless"]
    server = subprocess.Popen(
        [*command, "--host", "127.0.0.1", "--port", str(port), *(["--", *files] if files else [])],
        env={**os.environ, **folders, **NO_UPDATE_CHECK},
        stdin=subprocess.DEVNULL,
        cwd=folder,
    )
    try:
        wait_until(lambda: server.poll() is not None or is_listening(port), "marimo to start")
        assert server.poll() is None
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def wait_until(is_done, what):
    deadline = time.monotonic() + PATIENCE
    while not is_done():
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.05)


class Playground:
    """The page, as its user sees it."""

    def __init__(self, page, address):
        self.page, self.seen = page, []
        self.pictures = page.locator("img[src^='data:image/png']")
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)

    def choose(self, control, option):
        self.page.locator("select").nth(["problem", "rule", "norm"].index(control)).select_option(
            option
        )

    def slider(self, name):
        return self.page.get_by_role("slider").nth(["t", "lam", "x1", "x2"].index(name))

    def press(self, slider, key):
        self.slider(slider).press(key)

    def says(self, text):
        found = self.page.get_by_text(text).first
        found.wait_for()
        return found

    def count(self, text):
        return self.page.get_by_text(text).count()

    def draws(self, text):
        """The text appears, with both plots, which have not been shown before."""
        found = self.says(text)
        sources = self.pictures.evaluate_all("pictures => pictures.map(picture => picture.src)")
        assert len(sources) == 2 and sources not in self.seen
        self.seen.append(sources)
        return found

    def opens(self, problem):
        self.choose("problem", problem)
        return self.draws(f"On {problem} with")

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("playground")
    for name, model in MODELS.items():
        source = f"import cvxpy as cp\nimport trppm_cvx as tr\n{model}"
        (made / name).write_text(source, encoding="utf-8")
    (made / "plan.mps").write_text(PROGRAM, encoding="utf-8")
    return made


@pytest.fixture(scope="module")
def address(browser, folder):
    with served(folder) as found:
        yield found


@pytest.fixture(scope="module")
def own_address(browser, folder):
    with served(folder, *MODELS, "plan.mps", "missing.py") as found:
        yield found


@pytest.fixture
def playground(page, address):
    opened = Playground(page, address)
    opened.draws("On ql with t = 0.5 and λ = 10,")
    return opened


@pytest.fixture
def own(page, own_address):
    """The playground with a user's files."""
    opened = Playground(page, own_address)
    opened.draws("On my __own__.py with")
    return opened


@pytest.fixture
def second(browser, own_address):
    with browser.new_page() as page:
        opened = Playground(page, own_address)
        opened.draws("On my __own__.py with")
        yield opened


@contextmanager
def held(window, file):
    """Raise the window's radius, and keep it in the midst of that work while the block lasts."""
    hold, waiting = file.with_suffix(".held"), file.with_suffix(".waiting")
    waiting.unlink(missing_ok=True)
    hold.touch()
    try:
        window.press("t", "ArrowRight")
        wait_until(waiting.exists, f"the work on {file.name} to start")
        yield hold.unlink
    finally:
        hold.unlink(missing_ok=True)


def test_the_sliders_redraw_the_playground(playground):
    playground.press("t", "ArrowRight")
    playground.draws("On ql with t = 0.7 and λ = 10,")

    # At lam = 0 TRPPM is BPM, and the minimiser (1.2, 2.4) is 3.41 from the start.
    playground.page.keyboard.press("Tab")
    playground.page.keyboard.press("Home")
    playground.draws("λ = 0, TRPPM's ball was active on 5 of 6 steps")

    # On x^4/4, lam* = (x - t)^3 / t. From 2, it is above 3 for three steps of 0.3.
    playground.opens("quartic")
    playground.says("t = 0.3 and λ = 3, TRPPM's ball was active on 3 of 30 steps.")
    playground.says(f"At the start, f = 4 and λ* = {1.7**3 / 0.3:.3g}.")
    playground.press("x1", "ArrowRight")
    playground.draws(f"f = {2.1**4 / 4:.4g} and λ* = {1.8**3 / 0.3:.3g}.")

    # A slider's number has all its digits.
    for _ in range(14):
        playground.press("lam", "ArrowLeft")
    playground.draws("λ = 0.015,")
    dial = playground.page.get_by_role("group", name="λ")
    assert dial.locator("output").inner_text() == "0.015"


def test_each_rule_takes_over_its_number_and_refuses_another_norm(playground):
    # On x^2, the prox at lam = 5 moves 2/7 of the distance, and eps is a tenth of the start, 3.
    playground.opens("quadratic")
    playground.choose("rule", "t from m_f")
    playground.draws(f"t = {0.3 * 2 / 7:.3g} and λ = 5,")
    playground.says("active on 30 of 30 steps")
    playground.says("m_f, the shortest step that PPM takes")

    # The valley has alpha = sqrt(2), and a gap of 14 at its start.
    playground.opens("polyhedral")
    playground.choose("rule", "λ from sharp minima")
    playground.draws(f"t = 0.7 and λ = {4 / (14 + 0.7 * 2**0.5):.3g} at first,")
    playground.says("Measured alpha = 1.414")

    playground.choose("norm", "ℓ∞, a square")
    playground.says(re.compile("SharpMinima.*Euclidean"))
    assert playground.pictures.count() == 0
    playground.choose("rule", "t from m_f")
    playground.says(re.compile("MinDisplacement.*Euclidean"))
    playground.choose("rule", "none")
    playground.draws("On polyhedral with t = 0.7 and λ = 2,")


def test_the_norm_changes_the_step(playground):
    # lam* t is the dual norm of the valley's gradient, which is (-2, 4) around its start.
    playground.opens("polyhedral")
    playground.says(f"f = 14 and λ* = {20**0.5 / 0.7:.3g}.")
    playground.choose("norm", "ℓ∞, a square")
    playground.draws(f"f = 14 and λ* = {6 / 0.7:.3g}.")
    playground.choose("norm", "ℓ1, a diamond")
    playground.draws(f"f = 14 and λ* = {4 / 0.7:.3g}.")

    playground.choose("norm", "spectral")
    playground.says(re.compile("spectral.*one matrix"))
    playground.opens("low_rank")
    problem = tr.load_problem("low_rank")
    twice_as_far = 2 * problem.x0 - tr.minimize(problem).x
    playground.press("x1", "End")
    playground.draws(f"f = {problem.objective(twice_as_far):.4g} and")


def test_each_problem_opens_with_its_description_and_an_active_ball(playground):
    names = playground.page.locator("select").first.locator("option").all_inner_texts()
    assert len(names) == 12
    playground.seen.clear()
    for name in names:
        active = re.search(r"active on (\d+) of", playground.opens(name).inner_text())
        # The indicator's one step is its whole run.
        assert int(active[1]) >= (1 if name == "indicator" else 3), name
        source = (PLAYGROUND.parents[1] / "problems" / f"{name}.py").read_text(encoding="utf-8")
        assert playground.count(source.splitlines()[0].strip('"')) == 1, name
        assert playground.page.locator(".caution").count() == 0, name


def test_controls_and_plots_are_in_view_together(playground):
    # A rule's explanation takes room above the plots.
    playground.choose("rule", "t from m_f")
    playground.says("Picked eps")
    summary = playground.says("On ql with")
    menu = playground.page.locator("select").first
    for width, height in [LAPTOP, *PROJECTORS]:
        playground.resize(width, height)
        for part in [menu, playground.slider("x2"), *playground.pictures.all(), summary]:
            box = part.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= width
            assert 0 <= box["y"] < box["y"] + box["height"] <= height
        assert playground.pictures.first.bounding_box()["width"] > width / 3


def test_a_phone_shows_whole_plots_and_notes_and_scrolls_the_table(playground):
    playground.choose("rule", "t from m_f")
    playground.says("Picked eps")
    assert not playground.page.get_by_text("Scroll the table").is_visible()
    playground.resize(*PHONE)

    # A range measures the words themselves, where they run out of their box.
    right_edge = """element => {
        const range = document.createRange();
        range.selectNodeContents(element);
        return range.getBoundingClientRect().right;
    }"""
    for words in ("Picked eps", "the radius is only", "Objective of x", "The rule sets"):
        assert playground.says(words).evaluate(right_edge) <= PHONE[0], words
    for picture in playground.pictures.all():
        assert picture.bounding_box()["width"] == approx(0.9 * PHONE[0], rel=0.1)

    playground.says("Scroll the table")
    table = playground.page.get_by_role("table")
    first, *_, last = table.locator("th").all()
    assert last.evaluate(right_edge) > PHONE[0]
    table.hover()
    playground.page.mouse.wheel(2000, 0)
    wait_until(lambda: last.evaluate(right_edge) <= PHONE[0], "the last column")
    assert first.bounding_box()["x"] >= 0


def test_files_on_the_command_line_are_offered_and_their_words_stay_text(own, page):
    # The minimiser is 1,000 away, and the gradient has length sqrt(2).
    own.says("with t = 150 ")
    own.says(f"f = 1400 and λ* = {2**0.5 / 150:.3g}.")
    own.press("x2", "ArrowLeft")
    own.draws("f = 1320 ")

    # One file has the markup as its description, and another as its error.
    assert own.count(MARKUP) == 2 and own.count("start <i>x</i>") == 1
    own.says("missing.py is left out. There is no bundled problem or file named")
    assert page.locator("img[src='x']").count() == 0
    assert page.locator("textarea, input[type='text'], [contenteditable]").count() == 0
    own.opens("ql")


def test_a_complex_start_moves_in_its_plane(own):
    own.opens("complex.py")
    own.says("f = 5 and")
    own.page.get_by_role("group", name="start imaginary part").get_by_role("slider").press("End")
    own.draws(f"f = {abs(10j - (3 + 4j)):.4g} and")

    own.opens("complex_pair.py")
    own.says("f = 13 and")
    own.press("x1", "End")
    own.draws("f = 26 and")


def test_an_odd_problem_gives_its_plots_and_says_what_is_odd(own):
    for name, words in {
        "no_critical.py": "There is no λ* at the start. No solver gave a usable point.",
        "solved.py": "f = 0 and λ* = 0.",
        "maximum.py": "f is the negative of its objective",
        "plan.mps": "f = 6 and",
        "tiny.py": "f = 5e-12 and",
        "silences.py": "The stated f_inf=1 is not the minimum",
        "outside.py": "which is outside the domain, f = inf",
    }.items():
        own.seen.clear()
        own.opens(name)
        assert own.count(words) == 1, name

    own.press("t", "Home")
    own.draws("BPM, TRPPM: x is 1.0 from the domain of f")


def test_a_problem_with_no_answer_gives_a_sentence(own):
    own.choose("problem", "empty.py")
    own.says("PPM, BPM, TRPPM: The domain of f is empty")
    assert own.pictures.count() == 0

    own.opens("endless.py")
    own.choose("rule", "λ from sharp minima")
    own.draws("TRPPM: f is unbounded below")

    # No scale can be picked, since the square of the start overflows.
    own.choose("rule", "none")
    own.choose("problem", "vast.py")
    own.says("f = 1e+300")


def test_a_warning_stays_in_its_window_and_a_slow_window_holds_up_no_other(own, second, folder):
    warning = "The stated f_inf=1 is not the minimum"
    own.opens("warns.py")
    second.opens("quiet.py")
    with held(own, folder / "warns.py") as release, held(second, folder / "quiet.py"):
        release()
        own.draws("with t = 1.5 ")
        assert own.count(warning) == 1
    second.draws("with t = 0.7 ")
    assert second.count(warning) == 0


def test_two_windows_draw_at_once(own, second, folder):
    own.opens("warns.py")
    second.opens("quiet.py")
    for radii in [(1.5, 0.7), (2, 1), (3, 1.5)]:
        with held(own, folder / "warns.py"), held(second, folder / "quiet.py"):
            pass
        own.draws(f"with t = {radii[0]} ")
        second.draws(f"with t = {radii[1]} ")
        assert own.seen[-1] != second.seen[-1]
