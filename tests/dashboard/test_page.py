"""The page in a real browser, against a real broker and daemon."""

import json
import re
import signal
import threading
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from itertools import pairwise
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from support.browser import PHONE, open_page, overflows
from support.site import HEAT, START
from support.tools import edgewatch, wait_for

expect.set_options(timeout=30_000)
PATIENT = "no_data_after = 600"
MARKUP = "<img src=x onerror=alert(1)><a href='//x'>"


@pytest.fixture
def running(site):
    site.configure(asset=PATIENT)
    site.start().feed([20] * 10)
    return site


def condition(page, name="pump"):
    return page.locator(".row", has_text=name).locator(".badge")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def report(site, gateway, asset, **health):
    """Plays a gateway that says the same once, and no more."""
    common = {"schema": 1, "time": "2026-06-01T00:00:00Z", "valid_for": 3600}
    publish = partial(site.subscriber.client.publish, qos=1, retain=True)
    publish(f"edgewatch/{gateway}/status", json.dumps(common | {"online": True}))
    publish(f"edgewatch/{gateway}/{asset}/health", json.dumps(common | health)).wait_for_publish()


def announce(site, leaf, **fields):
    """Another retained message of the mill's fan."""
    payload = json.dumps({"schema": 1, **fields})
    site.subscriber.client.publish(f"edgewatch/mill/fan/{leaf}", payload, qos=1, retain=True)


def is_live(page):
    return page.locator(".row:not(.old)").count()


def plotted(page, title):
    """The means that a plot draws."""
    canvas = page.get_by_role("img", name=f"Plot of {title}")
    canvas.scroll_into_view_if_needed()
    return canvas.evaluate("plot => plot.data?.[1].y.filter(y => y !== null)") or []


def test_an_alarm_appears_is_acknowledged_and_the_killed_gateway_shows_offline(
    running, dashboard, page
):
    page.goto(dashboard().url)
    expect(condition(page)).to_contain_text("Learning")
    running.feed([95] * 10)
    expect(condition(page)).to_contain_text("Warning")
    expect(page.locator(".alarm")).to_contain_text("heat is 95, above its warning limit of 80")
    expect(page).to_have_title("(1) edgewatch")
    wait_for(lambda: 95 in plotted(page, "heat"), "the live plot")

    press(page, "Acknowledge")
    assert "dashboard" in running.wait_for_event(type="acknowledged", alarm="limit.heat")["by"]
    expect(page.locator(".alarm")).to_contain_text("acknowledged by the dashboard")
    expect(page.locator("#events")).to_contain_text("limit.heat acknowledged")

    running.kill_daemon()
    expect(condition(page)).to_contain_text("Offline")
    expect(page.locator("#notes")).to_contain_text("Last report: warning")
    expect(page.get_by_role("button", name="Shelve…")).to_be_disabled()


def test_an_alarm_is_shelved_and_unshelved_from_a_phone(running, dashboard, browser):
    running.feed([95] * 10)
    with open_page(browser, PHONE, is_mobile=True, has_touch=True) as page:
        page.goto(dashboard().url)
        page.locator(".row").tap()
        press(page, "Shelve…")
        page.get_by_label("Reason").fill(MARKUP)
        page.get_by_label("Your name").fill("night shift")
        press(page, "Shelve")
        expect(page.locator("#toast")).to_contain_text("shelved for")
        shelved = running.wait_for_event(type="shelved")
        assert (shelved["seconds"], shelved["reason"]) == (8 * 3600, MARKUP)
        expect(page.locator(".alarm")).to_contain_text(f"dashboard (over MQTT): {MARKUP}")
        expect(page.locator("#heading")).to_contain_text("Shelved")
        assert not overflows(page)

        press(page, "Unshelve")
        assert running.wait_for_event(type="unshelved")["by"].startswith("night shift")
        page.get_by_role("link", name="All assets").tap()
        expect(condition(page)).to_be_visible()
        expect(condition(page)).to_contain_text("Warning")


def test_past_weeks_come_from_the_gateway_with_remaining_life(site, dashboard, page):
    site.configure(HEAT + "[asset.life]\nl10 = 20000\n", asset=PATIENT)
    site.start()
    hours = range(35 * 24)
    site.send(f"{START + 3600 * hour},{hour / 16}" for hour in hours)
    site.wait_for_rows(len(hours))
    page.goto(dashboard().url)
    expect(page.locator("#figures")).to_contain_text(re.compile(r"90% between [\d,]+ and"))
    wait_for(lambda: plotted(page, "Remaining life"), "the live plot of remaining life")
    for label, days in (("30 days", 30), ("7 days", 7), ("24 h", 1)):
        press(page, label)
        wanted = [hour / 16 for hour in hours[-24 * days :]]
        wait_for(lambda: plotted(page, "heat") == wanted, label)  # noqa: B023
        wait_for(lambda: plotted(page, "Remaining life"), f"remaining life over {label}")


@pytest.mark.parametrize(("minutes", "covered"), [(1, "60\u00a0s"), (10, "10\u00a0min")])
def test_a_new_asset_s_month_is_shown_by_the_minute(site, dashboard, page, minutes, covered):
    site.configure(asset=PATIENT)
    site.start().send(f"{START + 60 * minute},{minute}" for minute in range(minutes))
    site.wait_for_rows(minutes)
    page.goto(dashboard().url)
    press(page, "30 days")
    expect(page.locator("#plots-note")).to_contain_text(f"cover only {covered} so far")
    wait_for(lambda: plotted(page, "heat") == list(range(minutes)), "a point for each minute")
    plot = page.get_by_role("img", name="Plot of heat")
    (start, end), times = plot.evaluate("plot => [plot.layout.xaxis.range, plot.data[1].x]")
    start, end, newest = map(datetime.fromisoformat, (start, end, times[-2]))
    assert start < newest < end and end - start >= timedelta(minutes=5)


def test_nothing_is_green_once_the_broker_or_the_dashboard_is_lost(site, dashboard, page):
    site.start_broker()
    server = dashboard()
    page.goto(server.url)

    def make_healthy():
        def reported():
            report(site, "mill", "fan", state="healthy")
            return page.locator(".row.healthy").count()

        wait_for(reported, "a healthy fan")
        expect(page.locator("#banner")).to_be_hidden()

    def expect_doubt(words):
        expect(page.locator("#banner")).to_contain_text(words)
        expect(condition(page, "fan")).to_contain_text("Unknown")
        assert not page.locator(".healthy").count()

    make_healthy()
    site.broker.stop()
    expect_doubt("No broker")
    site.broker.start()
    expect(condition(page, "fan")).to_contain_text(re.compile("Stale|Waiting"))
    wait_for(site.subscriber.client.is_connected)
    make_healthy()

    server.process.send_signal(signal.SIGSTOP)  # as when a phone leaves the network: no answer
    try:
        expect_doubt("lost the dashboard's server")
    finally:
        server.process.send_signal(signal.SIGCONT)
    make_healthy()
    server.stop()
    expect_doubt("lost the dashboard's server")


def test_foreign_messages_leave_the_page_working_and_stay_text(running, dashboard, page):
    page.goto(dashboard().url + "#mill/fan")
    expect(condition(page)).to_contain_text("Learning")
    publish = running.subscriber.client.publish
    for leaf in ("health", "rul", "readings", "result", "alarm/x"):
        for junk in (b"\xff\x00", b"[" * 50_000, b'{"schema": 1, "state": [], "channels": 3}'):
            publish(f"edgewatch/odd/thing/{leaf}", junk)
    report(running, "mill", "fan", state="alarm", alarms=["x", MARKUP], model=MARKUP, score="1")
    for leaf, fields in {
        "alarm/x": {"message": MARKUP, "severity": MARKUP, "evidence": [{"channel": MARKUP}, 7]},
        "rul": {"rul": 5, "unit": MARKUP, "reason": MARKUP},
        "readings": {"channels": {MARKUP: {"min": 1, "mean": 2, "max": 3, "unit": MARKUP}}},
    }.items():
        publish(f"edgewatch/mill/fan/{leaf}", json.dumps({"schema": 1, **fields}))

    for part in ("#fleet", "#alarms", "#figures", "#plots", "#small-print"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    expect(page.locator("#plots .main-svg").first).to_be_attached()
    assert not page.locator("main img, #asset a:not(#back)").count()
    assert not overflows(page)
    running.feed([130] * 10)
    expect(page.locator(".row").first).to_contain_text(re.compile("pump.*Critical"))


def test_a_gateway_s_own_alarm_has_an_entry_with_no_buttons(site, dashboard, page):
    site.start_broker()
    for leaf, fields in {
        "alarm/storage": {"severity": "critical", "message": "Cannot write."},
        "status": {"online": True, "alarms": ["storage"], "valid_for": 1e10},
    }.items():
        payload = json.dumps({"schema": 1, **fields})
        site.subscriber.client.publish(f"edgewatch/mill/{leaf}", payload, retain=True)
    page.goto(dashboard().url)
    expect(page.locator("#heading")).to_contain_text(re.compile("mill gateway.*Critical"))
    expect(page.locator(".alarm")).to_contain_text("Cannot write.")
    assert not page.get_by_role("button").count()


def test_a_token_is_asked_for_once(running, dashboard, page, tmp_path):
    (tmp_path / "token").write_text("correct-horse-battery\n")
    page.goto(dashboard("--host", "127.0.0.2", "--token-file", tmp_path / "token").url)
    page.get_by_label("Token").fill("wrong")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_contain_text("not the token")
    page.set_viewport_size(PHONE)
    assert page.get_by_text("--token-file").evaluate(
        """element => {
            const range = document.createRange();
            range.selectNodeContents(element);
            return range.getClientRects().length === 1;
        }"""
    )
    page.get_by_label("Token").fill("correct-horse-battery")
    press(page, "Sign in")
    expect(condition(page)).to_be_visible()
    page.reload()
    expect(condition(page)).to_be_visible()


@contextmanager
def other_site(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.3", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.3:{server.server_port}/"
        server.shutdown()


def test_another_site_cannot_press_a_button(running, dashboard, page, tmp_path):
    running.feed([95] * 10)
    running.wait_for_event(type="raised")
    url = dashboard().url
    attempt = """url => Promise.allSettled([
        fetch(url, {method: "POST", mode: "no-cors", body: "{}"}),
        fetch(url, {method: "POST", body: "{}",
                    headers: {"X-Edgewatch": "1", "Content-Type": "application/json"}}),
    ])"""
    with other_site(tmp_path) as elsewhere:
        page.goto(elsewhere)
        page.evaluate(attempt, f"{url}api/gw/pump/ack")
    page.goto(url)
    expect(page.locator("#events")).to_contain_text("raised")
    assert not running.events(command="ack")
    page.evaluate(attempt, f"{url}api/gw/pump/ack")  # from our own page, the same does work
    running.wait_for_event(type="acknowledged")


def test_buttons_need_the_key_where_every_command_must_be_signed(site, dashboard, page, tmp_path):
    edgewatch("keygen", "-o", tmp_path / "plant.key")
    updates = '[updates]\ntrusted_keys = ["plant.key.pub"]\nsign_all_commands = true'
    site.configure(asset=PATIENT, top=updates)
    site.start().feed([95] * 10)
    page.goto(dashboard().url)
    press(page, "Acknowledge")
    expect(page.locator("#toast")).to_contain_text(re.compile("did not work.*sign"))
    page.goto(dashboard("--key", tmp_path / "plant.key").url)
    press(page, "Acknowledge")
    site.wait_for_event(type="acknowledged")


def test_it_stops_cleanly_while_a_gateway_keeps_it_waiting(site, dashboard, page):
    site.start_broker()
    report(site, "mill", "fan", state="healthy")
    server = dashboard()
    page.goto(server.url)
    expect(page.locator("#events")).to_contain_text("Asking")
    wait_for(lambda: site.subscriber.payloads("edgewatch/mill/fan/command"), "its question")
    server.stop()
    assert server.process.returncode == 0


def test_a_port_in_use_is_a_clear_error(site, dashboard):
    port = urlsplit(dashboard().url).port
    done = edgewatch("dashboard", "--broker", site.broker.url, "--port", port, status=2)
    assert "already in use. Choose another --port" in done.stderr


def test_a_young_plot_has_legible_times_and_marks_no_test_alarm(running, dashboard, page):
    page.goto(dashboard().url)
    expect(condition(page)).to_contain_text("Learning")
    running.feed([20] * 10)
    wait_for(lambda: plotted(page, "heat"), "the live plot")
    running.run("test-alarm", "pump")
    expect(page.locator("#events")).to_contain_text("test raised")
    running.feed([95] * 10)
    expect(page.locator("#events")).to_contain_text("limit.heat raised")
    plot = page.get_by_role("img", name="Plot of heat")
    wait_for(lambda: 95 in plotted(page, "heat"), "the plot to follow")
    assert not plot.evaluate("plot => plot.layout.shapes?.length")  # the rows are dated long ago
    boxes = plot.evaluate(  # in one step, since a redraw replaces the labels
        "plot => [...plot.querySelectorAll('.xtick text')].map(x => x.getBoundingClientRect())"
    )
    boxes = [box for box in boxes if box["width"]]  # a label past the edge is hidden
    assert boxes and all(left["right"] < right["left"] for left, right in pairwise(boxes))
    expect(page.locator(".evidence")).to_have_text("heat · limit · score 1.19")


def test_a_fleet_row_names_the_alarms_that_it_counts_as_new(site, dashboard, page):
    site.start_broker()
    alarms = {"alarms": ["limit.heat", "drift"], "unacknowledged": ["anomaly", "drift", "test"]}
    page.goto(dashboard().url)
    wait_for(lambda: report(site, "mill", "fan", state="alarm", **alarms) or is_live(page))
    expect(page.locator(".why")).to_have_text(
        re.compile(r"3 new\s*anomaly, drift, test; also limit.heat")
    )


def test_a_card_keeps_to_one_time_zone_and_to_plain_words(site, dashboard, browser):
    site.start_broker()
    message = f"Hot since 2020-06-01 05:09:47 UTC, not 2020-13-45 00:00:00 UTC. See `{MARKUP}`."
    announce(site, "alarm/x", message=message, since="2020-06-01T05:10:00Z")
    announce(site, "rul", age=0.00528, unit="h")
    report(site, "mill", "fan", state="alarm", alarms=["x"])
    with open_page(browser, timezone_id="Asia/Tokyo") as page:
        page.goto(dashboard().url)
        expect(page.locator(".alarm .title")).to_contain_text("since 1 Jun 2020, 14:10 GMT+9")
        expect(page.locator(".alarm p")).to_have_text(
            f"Hot since 1 Jun 2020, 14:09, not 2020-13-45 00:00:00 UTC. See {MARKUP}."
        )
        expect(page.locator("#small-print")).to_contain_text("Times are in Asia/Tokyo")
        expect(page.locator("#figures")).to_contain_text("age 19\u00a0s")


def test_idle_commands_do_not_push_an_alarm_off_the_events(running, dashboard, page):
    running.feed([95] * 10)
    running.wait_for_event(type="raised")
    for number in range(12):
        order = {"command": "in_service", "id": str(number), "token": running.health()["token"]}
        running.subscriber.client.publish("edgewatch/gw/pump/command", json.dumps(order), qos=1)
    wait_for(lambda: len(running.events(type="command")) == 12, "the commands")
    page.goto(dashboard().url)
    expect(page.locator("#events")).to_contain_text("limit.heat raised")
    page.get_by_text("changed no alarm (12)").click()
    expect(page.get_by_text("in service already").first).to_be_visible()


def test_a_shelved_alarm_says_whether_its_condition_stands(site, dashboard, page):
    site.start_broker()
    shelved = {"state": "shelved", "shelved": {"by": "me", "reason": "why"}, "severity": "critical"}
    report(site, "mill", "fan", state="alarm", shelved=["x"])
    page.goto(dashboard().url)
    for active, since, words in (
        (False, None, "Shelvedxhas not come on"),
        (True, "2020-06-01T05:10:00Z", "Criticalxstill stands, since 1 Jun 2020"),
        (False, "2020-06-02T05:10:00Z", "Shelvedxended 2 Jun 2020"),
    ):
        announce(site, "alarm/x", active=active, since=since, **shelved)
        expect(page.locator(".alarm .title")).to_contain_text(words)


def test_a_press_survives_news_that_redraws_its_card(running, dashboard, page):
    running.feed([95] * 10)
    page.clock.set_fixed_time(datetime.now())  # so that a slow test is no long press
    page.goto(dashboard().url)
    expect(page.locator(".alarm")).to_contain_text("warning limit")
    page.get_by_role("button", name="Acknowledge").hover()
    page.mouse.down()
    with page.expect_response(lambda r: "api/now" in r.url and "critical limit" in r.text()):
        running.feed([130] * 10)
    page.wait_for_event("request", lambda request: "api/now" in request.url)  # it has had the news
    page.mouse.up()
    expect(page.locator("#toast")).to_contain_text("acknowledged")
    expect(page.locator(".alarm")).to_contain_text("critical limit")


def test_a_command_that_the_gateway_missed_is_sent_again_under_the_same_id(site, dashboard, page):
    site.start_broker()
    announce(site, "alarm/x", state="unacknowledged")
    report(site, "mill", "fan", state="alarm", alarms=["x"])
    page.goto(dashboard().url)
    press(page, "Acknowledge")

    def acks():
        heard = site.subscriber.payloads("edgewatch/mill/fan/command")
        return [order for order in heard if order["command"] == "ack"]

    expect(page.locator("#toast")).to_contain_text("Sending")
    wait_for(lambda: acks()[1:], "the command again")
    assert acks()[0] == acks()[1]
    announce(site, "result", id=acks()[0]["id"], ok=True, message="Done.")
    expect(page.locator("#toast")).to_have_text("Done.")
