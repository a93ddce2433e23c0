"""Remake the pictures of the docs from the sample farm: `python docs/images/make.py`.

Needs relaygis with its test extra, Chromium with its driver, QGIS and Xvfb. Name any of
`maps`, `sweep`, `costs` and `qgis` to make only those.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from PIL import Image
from selenium import webdriver

import relaygis

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SAMPLE = ROOT / "sample_data"
FARM = SAMPLE / "farm.gpkg"
RADIOS = {"sensor_range": 60, "relay_range": 180}
GROUND = {
    "gateways": SAMPLE / "gateway.geojson",
    "avoid": SAMPLE / "pond.geojson",
    "dem": SAMPLE / "dem.tif",
}
PRICED = (
    "farm.gpkg -r 60 -R 180 --tier two --gateways gateway.geojson --obstacles buildings.geojson "
    "--sites poles.geojson --cost-column cost --height-column height --off-site-cost 600"
)
BUILT = "--gateway-cost 1500 --gateway-sites mains.geojson --max-hops 8 --position-tolerance 2"
BUDGETS = "--budget 2500,5000,7500,10000,12500,15000"
CHROMIUM_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --window-size=1300,960"
)
PICK_TIGHTEST_LINK = """
const label = "Relay to relay";
const links = JSON.parse(document.querySelector("#data").textContent).links[label];
const clearances = new Map(links).get("clearance_m");
const row = clearances.indexOf(Math.min(...clearances));
const { x0, y0, x1, y1 } = Bokeh.documents.at(-1).get_model_by_name(label).data_source.data;
report.pick((x0[row] + x1[row]) / 2, (y0[row] + y1[row]) / 2);
"""
QGIS_SETTINGS = ROOT / "tests" / "qgis_plugin" / "QGIS3.ini"


def maps(scratch):
    relaygis.place(FARM, **RADIOS).plot().savefig(HERE / "farm.png")
    plan = relaygis.place(FARM, tier="two", **RADIOS, **GROUND)
    plan.plot().savefig(HERE / "farm_ground.png")
    plan.write(report=scratch / "report.html")
    report(scratch)


def report(scratch):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = [*CHROMIUM_FLAGS.split(), f"--user-data-dir={scratch / 'chromium'}"]
    for flag in flags + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        browser.implicitly_wait(30)
        browser.get((scratch / "report.html").as_uri())
        browser.find_element("css selector", "body[data-ready]")
        browser.execute_script(PICK_TIGHTEST_LINK)
        time.sleep(1)
        browser.save_screenshot(str(HERE / "report.png"))


def sweep(scratch):
    ranges = ["-r", "40,60,80", "-R", "80,120,180,240"]
    plot = ["--plot", HERE / "sweep.png", "--overwrite"]
    subprocess.run([sys.executable, "-m", "relaygis", "sweep", FARM, *ranges, *plot], check=True)


def costs(scratch):
    for line, picture in ((f"place {BUILT}", "costs.png"), (f"sweep {BUDGETS}", "budgets.png")):
        words = [*line.split(), *PRICED.split(), "--plot", HERE / picture, "--overwrite"]
        subprocess.run([sys.executable, "-m", "relaygis", *words], cwd=SAMPLE, check=True)


def qgis(scratch):
    """Starts the desktop, on a virtual screen and in a clean profile, to run `in_qgis.py`."""
    package = [sys.executable, ROOT / "qgis_plugin" / "package.py", scratch / "plugin.zip"]
    subprocess.run(package, check=True)
    with zipfile.ZipFile(scratch / "plugin.zip") as archive:
        archive.extractall(scratch / "plugins")
    settings = scratch / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(QGIS_SETTINGS.read_text())
    environment = {
        "PATH": "/usr/bin:/bin",  # a virtual environment on it crashes QGIS
        "LANG": "C.UTF-8",
        "QGIS_PLUGINPATH": scratch / "plugins",
        "HOME": scratch,
        "XDG_RUNTIME_DIR": scratch,
    }
    quiet = ["--nologo", "--noversioncheck", "--profiles-path", scratch]
    desktop = shutil.which("qgis.bin") or "qgis"
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"]
    command = [*screen, desktop, *quiet, "--code", HERE / "in_qgis.py"]
    subprocess.run(command, env=environment, cwd=ROOT, check=True, timeout=300)


def main():
    for make in (maps, sweep, costs, qgis):
        if make.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                make(Path(scratch))
    for picture in HERE.glob("*.png"):
        Image.open(picture).convert("RGB").save(picture, optimize=True)


if __name__ == "__main__":
    main()
