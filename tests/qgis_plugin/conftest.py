"""A real QGIS, with the plugin's ZIP unpacked into a clean profile. Nothing of QGIS is mocked."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SYSTEM_PATH = "/usr/bin:/bin"  # QGIS embeds the system's Python, and a virtual one crashes it
SETTINGS = Path(__file__).with_name("QGIS3.ini")


# The system's QGIS, and that of the conda environment which this variable names.
NEWER = "RELAYGIS_NEWER_QGIS"


def program(name, path):
    """The first on the path. Debian's are wrappers, one of which fails on a flag of its own."""
    found = shutil.which(name, path=path)
    return found and (shutil.which(f"{found}.bin") or found)


class Qgis:
    def __init__(self, path, profile, no_services):
        self.process = program("qgis_process", path)
        self.profile = profile
        self.environment = {
            "PATH": path,
            "PROJ_NETWORK": "OFF",
            "HOME": str(profile),
            "LANG": "C.UTF-8",
            "GDAL_PAM_ENABLED": "NO",  # or QGIS leaves statistics beside the sample's DEM
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(profile),
            "QGIS_PLUGINPATH": str(profile / "plugins"),
            "XDG_RUNTIME_DIR": str(profile),
            **no_services,
        }

    def call(self, *words, **environment):
        return subprocess.run(
            [self.process, *words],
            env=self.environment | environment,
            capture_output=True,
            text=True,
            timeout=900,  # only against a hang
        )

    def start_desktop(self, script, environment, **more):
        """The whole desktop, on a virtual screen, running a script."""
        settings = self.profile / "desktop/profiles/default/QGIS/QGIS3.ini"
        settings.parent.mkdir(parents=True, exist_ok=True)
        settings.write_text(SETTINGS.read_text())
        desktop = program("qgis", self.environment["PATH"])
        quiet = ["--nologo", "--noversioncheck", "--profiles-path", self.profile / "desktop"]
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
        environment = self.environment | environment | {"QT_QPA_PLATFORM": "xcb"}
        del environment["QGIS_CUSTOM_CONFIG_PATH"]
        command = [*screen, desktop, *quiet, "--code", script]
        return subprocess.Popen(command, env=environment, **more)

    def attempt(self, algorithm, environment=None, **parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        return self.call(
            "--json", "run", f"relaygis:{algorithm}", "--", *values, **environment or {}
        )

    def run(self, algorithm, **parameters):
        done = self.attempt(algorithm, **parameters)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout[done.stdout.index("{") :])["results"]


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    target = tmp_path_factory.mktemp("dist") / "relaygis-qgis.zip"
    subprocess.run([sys.executable, ROOT / "qgis_plugin" / "package.py", target], check=True)
    return target


VERSIONS = [pytest.param(one, marks=pytest.mark.xdist_group(one)) for one in ("system", "newer")]


@pytest.fixture(scope="session", params=VERSIONS)
def qgis(request, plugin_zip, tmp_path_factory, no_services):
    path = SYSTEM_PATH
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    if request.param == "newer":
        path = f"{os.environ.get(NEWER) or give_up(f'{NEWER} is not set')}/bin:{path}"
    if not (program("qgis_process", path) and shutil.which("xvfb-run")):
        give_up("QGIS is not installed (on Debian: qgis python3-qgis python3-scipy xvfb xauth)")
    profile = tmp_path_factory.mktemp("profile")
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(profile / "plugins")
    installed = Qgis(path, profile, no_services)
    enabled = installed.call("plugins", "enable", "relaygis_qgis")
    assert enabled.returncode == 0, enabled.stdout + enabled.stderr
    return installed


@pytest.fixture(scope="session")
def brief_plugin(qgis, tmp_path_factory):
    """Return the environment for a copy of the plugin whose search has a small, fixed effort."""
    plugins = tmp_path_factory.mktemp("brief") / "plugins"
    shutil.copytree(qgis.profile / "plugins", plugins)
    effort = plugins / "relaygis_qgis/core/solve/search/effort.py"
    text, count = re.subn(r"(?m)^MOST_WORK = .*", "MOST_WORK = 100_000", effort.read_text("utf-8"))
    assert count == 1
    effort.write_text(text, "utf-8")
    return {"QGIS_PLUGINPATH": str(plugins)}
