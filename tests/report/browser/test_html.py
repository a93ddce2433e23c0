"""The report in a real headless Chromium, from which no request can leave the machine."""

import base64
import io
import json
import os
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import geopandas as gpd
import numpy as np
import pytest
from matplotlib.image import imsave
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait

import relaygis
from relaygis.core.model.rules import Rules
from relaygis.plan import as_input, settings_of
from relaygis.report import html, tables
from relaygis.report.drawing import lay_out
from relaygis.report.files import scene_of as scene_of_plan

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1300,950"
)
HUNG = 300  # seconds, after which a wait is taken to have no end
PLOT = "const plot = Bokeh.documents.at(-1).get_model_by_name('map');"


class Page:
    def __init__(self, driver, folder):
        self.driver, self.file = driver, folder / "report.html"

    def open(self, scene, **options):
        self.file.write_text(html.render(scene, **options), encoding="utf-8")
        self.driver.get("about:blank")
        self.requests(), self.errors()
        self.driver.get(self.file.as_uri())
        self.wait(lambda: self.ask("return document.body.dataset.ready"))
        self.settle()

    def ask(self, script):
        return self.driver.execute_script(script)

    def wait(self, condition):
        return WebDriverWait(self.driver, HUNG, 0.05).until(lambda _: condition())

    def settle(self):
        """Wait for the page's own timers, which are shorter and so fire first at any speed.

        Bokeh would take two clicks within 300 ms for a double one.
        """
        self.driver.execute_async_script(
            "setTimeout(() => requestAnimationFrame(arguments[0]), 350)"
        )

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def errors(self):
        return [e["message"] for e in self.driver.get_log("browser") if e["level"] == "SEVERE"]

    def requests(self):
        """What the page has tried to fetch since the last call."""
        events = [json.loads(e["message"])["message"] for e in self.driver.get_log("performance")]
        sent = [e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")]
        return [url for url in sent if not url.startswith(("data:", "blob:", self.file.as_uri()))]

    def extent(self):
        """The lower left and upper right corners of the map."""
        corners = "['start', 'end'].map((end) => [plot.x_range[end], plot.y_range[end]])"
        return np.array(self.ask(f"{PLOT} return {corners}"))

    def on_screen(self, point):
        (left, bottom), (right, top) = self.extent()
        box = self.ask("return document.querySelector('#map').getBoundingClientRect()")
        x = box["left"] + box["width"] * (point[0] - left) / (right - left)
        return round(x), round(box["top"] + box["height"] * (top - point[1]) / (top - bottom))

    def click(self, point):
        before = self.find("#details h2").text
        mouse = ActionBuilder(self.driver, duration=0)
        mouse.pointer_action.move_to_location(*self.on_screen(point)).click()
        mouse.perform()
        self.wait(lambda: self.find("#details h2").text != before)
        self.settle()
        return self.find("#details").text


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    chromedriver = shutil.which("chromedriver")
    if not (browser and chromedriver):
        reason = "Chromium is not installed (on Debian: chromium chromium-driver)"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('chromium')}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--no-proxy-server")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(chromedriver)) as driver:
        driver.set_script_timeout(HUNG)
        driver.execute_cdp_cmd("Network.enable", {})
        driver.execute_cdp_cmd("Network.setBlockedURLs", {"urls": ["http://*", "https://*"]})
        yield Page(driver, tmp_path_factory.mktemp("reports"))


@pytest.mark.parametrize("name", ["across 180", "pole", "no crs", "one sensor"])
def test_it_opens_offline_with_no_error(page, awkward, name):
    scene = awkward[name]
    page.open(scene)
    assert page.find("h1").text == scene.title
    assert len(page.driver.find_elements("css selector", "article")) == len(scene.relays)
    ids = page.ask("return Bokeh.documents.at(-1).get_model_by_name('ids').data.text")
    assert {"S1", "R1"} & set(ids)
    first = lay_out(scene).nodes[0].points[0]
    if name == "no crs":  # a relay stands on the sensor, and is picked first
        assert "Access relay" in page.click(first)
    assert "Sensor: S1" in page.click(first)
    assert (page.errors(), page.requests()) == ([], [])


def test_it_pans_zooms_and_keeps_its_scale_true(page, awkward):
    page.open(awkward["no crs"])
    whole, middle = page.extent(), page.find("#map")
    actions = webdriver.ActionChains(page.driver, duration=50)
    actions.click_and_hold(middle).move_by_offset(40, 0).move_by_offset(60, 0).release().perform()
    page.wait(lambda: page.extent()[0, 0] < whole[0, 0])
    wheel = webdriver.common.actions.wheel_input.ScrollOrigin.from_element(middle)
    actions.scroll_from_origin(wheel, 0, -200).perform()
    page.wait(lambda: np.ptp(page.extent()[:, 0]) < 0.9 * np.ptp(whole[:, 0]))
    page.find("#whole").click()
    assert page.extent() == pytest.approx(whole)
    before = page.ask(f"{PLOT} return plot.inner_width")
    page.driver.set_window_size(900, 950)
    page.wait(lambda: page.ask(f"{PLOT} return plot.inner_width") != before)
    page.settle()
    width, height = np.ptp(page.extent(), axis=0)
    size = page.find("#map").size
    page.driver.set_window_size(1300, 950)
    assert width / height == pytest.approx(size["width"] / size["height"], rel=0.01)


def test_a_link_shows_its_profile_and_a_relay_its_position(page, on_the_ground):
    page.open(on_the_ground)
    backbone = lay_out(on_the_ground).links[-1]
    longest = backbone.rows.length_m.argmax()
    link = backbone.rows.iloc[longest]
    assert f"Link: {link.from_id} to {link.to_id}" in page.click(
        backbone.ends[longest].mean(axis=0)
    )
    assert page.find("#profile").is_displayed()
    profile = page.ask("return Bokeh.documents[0].get_model_by_name('profile').data")
    least = np.min(np.subtract(profile["fresnel"], profile["ground"]))
    assert least == pytest.approx(link.clearance_m, abs=0.1)
    assert profile["distance"][-1] == link.length_m

    relay = on_the_ground.relays.iloc[0]
    assert f"{relay.lat:.6f}, {relay.lon:.6f}" in page.find("#cards").text
    page.find("tbody button").click()
    assert page.find("#details h2").text.endswith(f"relay: {relay.node_id}")
    assert "S5" in page.find(".fault").text
    assert (page.errors(), page.requests()) == ([], [])


def test_users_text_stays_text(page, scene_of):
    text = "</script><img src=x onerror=document.title=1>$$x$$ {{ 1 }} =1+1 & é"
    ids, attributes = [text, "007"], {text: [text, None], "serial": [2**60 + 1, 1]}
    scene = scene_of([(0, 0), (90, 0)], None, Rules(50, 50), ids=ids, attributes=attributes)
    scene.relays["node_id"] = f"R{text}"
    scene.relays["site"] = scene.links["from_id"] = text
    scene.summary["warnings"].append(text)
    scene.summary["reasons"]["007"] = text
    page.open(scene, name=text)
    details = page.click((0, 0))
    assert details.count(text) == 3
    assert str(2**60 + 1) in details
    assert page.driver.title.startswith(text)
    assert page.find("tbody button").text == f"R{text}"
    for part in ("#summary", "#faults", "#links", "#crew > p"):
        assert text in page.find(part).text
    assert page.find("article").text.count(text) == 2
    page.find("#find input").send_keys("007\n")
    assert page.find("#details h2").text.endswith(": 007")
    assert (page.errors(), page.requests()) == ([], [])


def test_the_background_is_fetched_only_when_asked_for_and_fits_the_plan(page, scene_of):
    lon, lat = 151.2, -33.87
    page.open(scene_of([(lon - 0.002, lat), (lon + 0.002, lat)], 4326, Rules(100, 100)))
    page.find("#in").click()
    page.settle()
    assert page.requests() == []
    page.find("#background").click()
    page.wait(page.find("#no-tiles").is_displayed)  # the browser blocked every tile
    page.settle()
    asked = [
        re.fullmatch(r"https://tile.openstreetmap.org/(.*).png", url) for url in page.requests()
    ]
    tiles = np.array([match[1].split("/") for match in asked], dtype=int)
    zoom = tiles[:, 0].max()
    north = np.arcsinh(np.tan(np.radians(lat))) / np.pi
    expected = 2**zoom * np.array([(lon + 180) / 360, (1 - north) / 2])
    assert zoom >= 18
    assert np.abs(tiles[tiles[:, 0] == zoom, 1:].mean(axis=0) + 0.5 - expected).max() <= 1


@pytest.fixture
def tile_server(page):
    """On the loopback. Like OpenStreetMap's, it answers no Referer with a picture and a 403."""
    picture, asked = io.BytesIO(), []
    imsave(picture, np.full((256, 256, 3), 0.8))

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            is_tile = self.path.endswith(".png")
            asked.extend([self.headers["Referer"]] * is_tile)
            self.send_response(403 if is_tile and not self.headers["Referer"] else 200)
            self.send_header("Content-Type", "image/png" if is_tile else "text/html")
            self.end_headers()
            self.wfile.write(picture.getvalue() if is_tile else page.file.read_bytes())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        page.driver.execute_cdp_cmd("Network.setBlockedURLs", {"urls": ["https://*"]})
        yield f"http://127.0.0.1:{server.server_port}/", asked
        page.driver.execute_cdp_cmd("Network.setBlockedURLs", {"urls": ["http://*", "https://*"]})
        server.shutdown()


def test_a_refusal_is_explained_and_not_drawn_and_the_remedy_works(page, scene_of, tile_server):
    home, referers = tile_server

    def ask_for_tiles():
        address = home + "openstreetmap.org/{Z}/{X}/{Y}.png"
        page.ask(f"document.querySelector('#tiles').value = '{address}'")
        page.find("#background").click()

    def is_drawn():
        return page.ask("return Bokeh.documents.at(-1).get_model_by_name('tiles').visible")

    page.open(scene_of([(8.5, 47.4), (8.503, 47.4)], 4326, Rules(100, 100)))
    ask_for_tiles()
    page.wait(page.find("#no-tiles").is_displayed)
    assert "http.server" in page.find("#no-tiles").text
    assert (is_drawn(), set(referers)) == (False, {None})

    referers.clear()
    page.driver.get(home + "report.html")
    page.wait(lambda: page.ask("return document.body.dataset.ready"))
    page.settle()
    ask_for_tiles()
    page.wait(lambda: is_drawn() and len(referers) > 4)
    assert set(referers) == {home}  # and not the report's name
    assert page.find("#credit").is_displayed()
    assert not page.find("#no-tiles").is_displayed()


@pytest.fixture(scope="module")
def broken(sample):
    """A radio plan with a tested link, a break and a relay in the pond."""
    farm = gpd.read_file(sample / "farm.gpkg")[::6]
    rules = {"radio": "xbee3-pro", "reliability": 0.9, "gateways": sample / "gateway.geojson"}
    with mock.patch("relaygis.core.solve.search.effort.MOST_WORK", 100_000):
        plan = relaygis.place(farm.assign(serial=[f"Tag-{n}" for n in range(len(farm))]), **rules)
    relays = plan.relays.sort_values("hops")
    trunk = plan.links[plan.links["kind"] == "relay-relay"]
    tests = trunk.iloc[:1][["from_id", "to_id"]].assign(works="yes")
    worst = relays[(relays["n_cutoff"] > 1) & ~relays["node_id"].isin(tests.iloc[0])].index[-1]
    plan.relays = relays.drop(worst)
    checked = relaygis.verify(plan, link_tests=tests, avoid=relays[:1].buffer(5)).plan
    return scene_of_plan(as_input(checked), settings_of({}), print)


@pytest.fixture
def screen(page):
    def set_width(width):
        size = {"width": width, "height": 768, "deviceScaleFactor": 1, "mobile": width < 500}
        page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        page.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": width < 500})

    yield set_width
    page.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    page.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})


@pytest.mark.parametrize("width", [390, 1366])
def test_it_fits_the_screen_and_ids_stay_in_view(page, broken, screen, width):
    screen(width)
    page.open(broken)
    assert page.ask("return document.documentElement.scrollWidth") <= width
    left = "const t = document.querySelector('#links .scrolls'); t.scrollLeft = 999; return "
    assert 0 <= page.ask(f"{left} t.querySelector('tbody th').getBoundingClientRect().left") < 40
    assert page.find("#shield").is_displayed() == (width == 390)
    if width == 390:  # a finger on the map scrolls the page, until the map is tapped
        page.ask("document.querySelector('#explorer').scrollIntoView()")
        before = page.ask("return scrollY"), page.extent().tolist()
        for kind, y in (("Start", 400), ("Move", 300), ("Move", 100), ("End", None)):
            touch = {"type": f"touch{kind}", "touchPoints": [{"x": 200, "y": y}] if y else []}
            page.driver.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
        page.wait(lambda: page.ask("return scrollY") > before[0])
        assert page.extent().tolist() == before[1]
    assert page.errors() == []


def test_it_says_what_fails_and_what_to_test_first(page, broken):
    page.open(broken)
    assert page.find("h1").text.startswith("Not valid")
    faults = page.find("#faults").text
    assert set(broken.summary["reasons"]) <= set(faults.split())
    assert broken.summary["breaks"][0]["reason"] in faults and "inside a no-go area" in faults
    for mark in ("Break", "Missing link", "Tested link", "Relay or gateway at fault"):
        assert mark in page.find("#layers").text
    rows = [row.split() for row in page.find("#links tbody").text.splitlines()]
    *shares, tested = [float(row[6].rstrip("%")) for row in rows]
    assert shares == sorted(shares) and len(rows) == len(broken.links) and tested > 90
    assert rows[-1][-1] == "passed"


@pytest.mark.parametrize("typed", ["s3", "tag-2"])
def test_a_node_is_found_by_any_case_or_by_the_user_s_own_id(page, broken, typed):
    page.open(broken)
    page.find("#find input").send_keys(f"{typed}\n")
    assert page.find("#details h2").text.endswith(": S3")
    assert "From your layer" in page.find("#details").text


def test_a_weak_sensor_shows_its_route(page, broken):
    page.open(broken)
    name, *_, gateway = page.find("#weakest tbody tr").text.split()
    page.find("#weakest .id").click()
    assert re.search(rf"Route\s+{name} → .*{gateway}", page.find("#details").text)
    assert len(page.ask(f"{PLOT} return plot.document.get_model_by_name('weakest').data.x")) == 2


def test_print_has_the_fixed_map_and_the_crew_s_sheet_or_that_alone(page, broken):
    page.open(broken, name="north.gpkg")
    assert not page.find("#picture").is_displayed()
    assert page.find("article a").get_attribute("href").startswith("geo:46.")
    parts = ("#explorer", "#picture", "#summary", "article", "#links table")
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    whole = [page.find(part).is_displayed() for part in parts]
    page.ask("window.print = () => {}; document.querySelector('#print').click()")
    alone = [page.find(part).is_displayed() for part in parts]
    sheet = page.find("#crew").text
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert (whole, alone) == ([False, *[True] * 4], [False, False, False, True, True])
    assert re.search(r"north.gpkg · \d{4}-\d\d-\d\d", sheet) and "6 m" in sheet and "dBm" in sheet
    assert base64.b64decode(page.driver.print_page()).startswith(b"%PDF")
    assert page.errors() == []


def test_a_large_plan_can_be_searched_and_says_what_is_left_out(page, scene_of, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 50)
    points = np.random.default_rng(0).uniform(0, 500, (700, 2))
    scene = scene_of(points, None, Rules(10, 30))
    page.open(scene)
    assert f"the first 50 of {len(scene.relays):,} relays" in page.find("#relays .hint").text
    page.find("#find input").send_keys("S687\n")
    page.settle()
    assert page.extent().mean(axis=0) == pytest.approx(points[686])
    assert (page.errors(), page.requests()) == ([], [])
