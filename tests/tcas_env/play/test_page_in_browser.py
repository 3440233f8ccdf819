"""`tcas play` in headless Chromium. `tab` fails a test that logs an error."""

import re
import time
from contextlib import contextmanager

import imageio.v3 as iio
import numpy as np
import pytest
from browser import HOSTILE, PHONE, call, chromium, fits_its_window, number, phone, serving, tab
from playing import SERIES, assert_environment_agrees, run_for

from tcas_env import evaluate, load_results
from tcas_env.harness.human_runs import open_human_run


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@contextmanager
def stored_game(folder, run, **options):
    with (
        open_human_run(folder, run) as human_run,
        serving(run, human_run.add, **options) as address,
    ):
        yield address


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def wait(page, text):
    page.get_by_text(text).wait_for()


WATCH_REQUESTS = """() => {
  const send = window.fetch;
  window.sent = [];
  window.fetch = async (path, request) => {
    if (request) window.sent.push(JSON.parse(request.body));
    await window.gate?.promise;
    return send(path, request);
  };
}"""


@pytest.mark.parametrize("config", ["paper", "sequential"])
def test_an_encounter_flown_by_keys_is_stored_as_the_environment_flies_it(
    browser, tmp_path, config
):
    with (
        stored_game(tmp_path, run_for(config=config), speed=25) as address,
        tab(browser, address) as page,
    ):
        wait(page, "Ready when you are")
        page.evaluate(WATCH_REQUESTS)
        press(page, "ArrowDown", "Enter")  # the controls are locked until an advisory
        wait(page, "Choose your move now")
        assert page.locator("#rate").text_content() == "Hands off"
        press(page, *["ArrowUp"] * 14, *["ArrowDown"] * 4, "Shift+ArrowUp")
        assert page.locator("#rate").text_content() == "+31 ft/s"
        # The next two keys come while a request is under way, however slow the machine.
        page.evaluate("() => { window.gate = Promise.withResolvers(); }")
        press(page, "Enter", "ArrowDown", "ArrowDown")
        page.evaluate("() => window.gate.resolve()")
        wait(page, "Stored")
        names = page.locator(".outcomes th span").all_text_contents()
        utility = number(page.locator(".outcomes td").nth(1).text_content())
        sent = page.evaluate("() => window.sent")
        press(page, "n")
        wait(page, "Episode 1")

    results = load_results(tmp_path)
    own = results.trajectories.query("seat == 0 and can_move")
    asked = {each["step"]: each.get("rate_fps") for each in sent if "step" in each}
    flown_fps = np.stack(own["action"])[:, 0] * 50
    assert flown_fps == pytest.approx([asked[step] for step in own["step"]])
    assert flown_fps[[0, -1]] == pytest.approx([31, 25 if config == "sequential" else 31])
    assert_environment_agrees(results, 0)
    assert names == ["human", "obedient", "level-2", "ppo"]
    assert utility == round(results.table["utility_0"][0], 1)


def test_a_phone_flies_by_touch_beside_a_partner_whose_name_stays_text(browser, tmp_path):
    class Named:
        name = HOSTILE

        def act(self, observations):
            return np.zeros((len(observations), 2))

    run = run_for(Named(), advisor="maintain")
    with stored_game(tmp_path, run) as address, tab(browser, address, **PHONE) as page:
        page.get_by_role("button", name="Start").tap()
        wait(page, "Choose your move now")
        assert page.locator("#flight header b").text_content() == HOSTILE
        assert fits_its_window(page)
        mark = page.locator(".cockpit text").get_by_text("30", exact=True).bounding_box()
        page.touchscreen.tap(mark["x"] + 40, mark["y"] + mark["height"] / 2)
        assert number(page.locator("#rate").text_content().split()[0]) == pytest.approx(30, abs=1)
        for name in ("Raise", "to the left", "to the left"):
            page.get_by_role("button", name=name).tap()
        rate, turn = page.locator("output").all_text_contents()
        page.get_by_role("button", name="Confirm").tap()
        wait(page, "Stored")
        assert (page.locator("img").count(), fits_its_window(page)) == (0, True)
    row = load_results(tmp_path).table.iloc[0]
    assert (rate, turn) == (f"+{row['move_fps_0']:.0f} ft/s", f"Left {row['turn_dps_0']:.1f}°/s")
    assert turn == "Left 1.0°/s"


def test_the_clock_is_never_fast_and_a_closed_tab_only_pauses(browser, tmp_path):
    with stored_game(tmp_path, run_for(), speed=1) as address:
        with tab(browser, address) as page:
            wait(page, "Ready when you are")
            start = time.monotonic()
            press(page, "Enter")
            page.locator("#clock", has_text=re.compile(r"^(?![01] )")).wait_for()
            assert time.monotonic() - start >= 2
        step = call(address, "/view")[1]["step"]
        with tab(browser, address) as page:
            wait(page, "Paused")
            assert page.locator("#clock").text_content() == f"{step} s"


@pytest.mark.slow
def test_a_person_who_does_nothing_is_not_waited_for(browser, tmp_path):
    with stored_game(tmp_path, run_for(), wait_s=0.2) as address, tab(browser, address) as page:
        page.get_by_role("button", name="Start").click()
        wait(page, "Stored")
        assert page.locator("#prompt").text_content().startswith("No move was made")
        assert page.locator(".outcomes td").nth(3).text_content() == "no move"
    assert load_results(tmp_path).table["effort_0"][0] == pytest.approx(0, abs=1e-4)


@pytest.mark.slow
def test_a_move_survives_a_reload_and_a_double_click_and_the_debrief_has_its_band(
    browser, tmp_path
):
    with stored_game(tmp_path, run_for()) as address, tab(browser, address) as page:
        page.get_by_role("button", name="Start").click()
        wait(page, "Choose your move now")
        press(page, "ArrowUp", "ArrowUp")
        rate = page.locator("#rate").text_content()
        page.reload()
        page.get_by_role("button", name="Resume").click()
        assert page.locator("#rate").text_content() == rate != "Hands off"
        page.get_by_role("button", name="Confirm").dblclick(delay=100)
        wait(page, "Stored")
        # The hidden flight still has its last readings.
        assert page.locator("#rate").text_content() == rate
        assert page.locator("#prompt").text_content() == "Your move is made."
        band = page.locator("#debrief .cockpit .red").first.screenshot()
        red, green, _ = iio.imread(band)[..., :3].mean(axis=(0, 1))
        assert red > 2 * green > 0
    assert load_results(tmp_path).table["move_fps_0"][0] == pytest.approx(number(rate.split()[0]))


@pytest.mark.slow
def test_a_second_tab_and_a_server_that_is_late_are_explained(browser, tmp_path):
    conflict = "Failed to load resource: the server responded with a status of 409 (Conflict)"
    with stored_game(tmp_path, run_for()) as address, tab(browser, address, [conflict]) as page:
        wait(page, "Ready when you are")
        call(address, "/fly", {"episode": 0, "step": 0})  # as another tab does
        press(page, "Enter")
        wait(page, "gone on in another tab")
        assert page.locator("#clock").text_content() == "1 s"
        held = []
        page.route("**/fly?*", lambda route: held.append(route))
        press(page, "Enter")
        wait(page, "Waiting for tcas play")
        held[0].continue_()
        page.locator("#clock", has_text="2 s").wait_for()
        assert page.locator("#error").is_hidden()
        assert page.locator("#prompt").text_content() == "Paused."


@pytest.mark.slow
@pytest.mark.parametrize(
    "config", ["paper", {"horizontal.advisor": "maintain"}], ids=["paper", "turns"]
)
def test_a_newcomer_practises_and_then_obeys_with_one_tap(browser, tmp_path, config):
    with (
        stored_game(tmp_path, run_for(config=config)) as address,
        tab(browser, address, **phone(320)) as page,
    ):
        wait(page, "green is the vertical rate to fly")
        page.get_by_role("button", name="Practise first").tap()
        for title, leave in (("Practice flight", "Fly for real"), ("Episode 0", "Fly the next")):
            page.locator("#episode", has_text=title).wait_for()
            assert not list(tmp_path.glob("*.parquet"))
            page.get_by_role("button", name="Start").tap()
            wait(page, "Choose your move now")
            assert fits_its_window(page)
            page.get_by_role("button", name="Follow the advisory").tap()
            headline = page.locator("#verdict h2").text_content()
            assert fits_its_window(page)
            page.get_by_role("button", name=leave).tap()
    own, obedient = load_results(tmp_path), evaluate(["obedient", "level-1"], 1, config=config)
    assert own.table["utility_0"][0] == pytest.approx(obedient.table["utility_0"][0], abs=1e-4)
    assert f"{own.table['utility_0'][0]:.1f}" in headline


@pytest.mark.slow
def test_a_key_pressed_before_the_first_move_is_due_follows_without_a_wait(browser, tmp_path):
    run = run_for("obedient", config="cockpit")
    with stored_game(tmp_path, run) as address, tab(browser, address) as page:
        heard = []

        def press_at_a_new_advisory(route):
            advice = call(address, "/view")[1]["advice"]
            if advice and not heard:
                heard.append(advice)
                press(page, "F")
            route.continue_()

        page.route("**/fly?*", press_at_a_new_advisory)
        page.get_by_role("button", name="Start").click()
        wait(page, "Stored")
    row = load_results(tmp_path).table.iloc[0]
    assert (row["move_fps_0"], row["response_0"]) == (heard[0]["rate_fps"], "full")


@pytest.mark.slow
def test_a_series_is_flown_from_the_cockpit(browser, tmp_path):
    run = run_for("population", config=SERIES, seed=1)
    with stored_game(tmp_path, run) as address, tab(browser, address) as page:
        for meeting in (1, 2):
            wait(page, "Ready when you are")
            assert page.locator("#episode").text_content().endswith(f"meeting {meeting} of 3")
            press(page, "Enter")
            wait(page, "Choose your move now")
            window = call(address, "/view")[1]["cockpit"]["window"][0]
            assert page.locator("#flight .window dd").count() == (3 if window else 0)
            press(page, "ArrowUp")
            rate = page.locator("#rate").text_content()
            press(page, "Enter")
            wait(page, "Stored")
            row = load_results(tmp_path).table.iloc[-1]
            assert number(rate.split()[0]) == pytest.approx(row["move_fps_0"])
            cells = page.locator(".outcomes td").all_text_contents()
            assert (number(cells[1]), cells[4]) == (round(row["utility_0"], 1), "population")
            press(page, "n")
