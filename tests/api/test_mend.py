"""An installed plan is mended with nothing lost: no relay, id, height, field or link test."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import relaygis
from relaygis import Plan, cli

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FROZEN = Path(__file__).resolve().parents[1] / "mended_plan_1" / "plan.gpx"
RULES = {"sensor_range": 60, "relay_range": 180, "tier": "two"}
ORIGIN = (500_000, 4_000_000)


def points(*places, **fields):
    return gpd.GeoDataFrame(fields, geometry=shapely.points(np.add(places, ORIGIN)), crs=32611)


def results(*rows):
    return pd.DataFrame(rows, columns=["from_id", "to_id", "works"])


def by_id(frame, field):
    return dict(zip(frame["node_id"], frame[field]))


def places(frame):
    return {
        name: (one.x - ORIGIN[0], one.y - ORIGIN[1])
        for name, one in by_id(frame, "geometry").items()
    }


def built(relays, **options):
    """A plan of one sensor and one gateway, 220 m apart, with these relays."""
    return relaygis.verify(
        points((220, 0)), relays, gateways=points((0, 0)), **RULES, **options
    ).plan


FAILED = results(("G1", "R1", "no"))


@pytest.mark.parametrize("height", [None, 8])
def test_no_relay_is_bought_beside_one_whose_link_failed_unless_it_is_higher(height):
    poles = points((170, 0), (90, 30), h=[height, None], fee=[1, 2])
    plan = built(points((170.3, 0)), sites=poles, height_column="h", cost_column="fee")
    mended = relaygis.mend(plan, link_tests=FAILED)
    assert places(mended.relays)["R2"] == pytest.approx((170, 0) if height else (90, 30))
    assert (mended.summary["relays"], mended.summary["optimal"]) == (1, True)


def test_verify_knows_a_failed_path_after_its_relay_has_moved():
    plan = relaygis.verify(built(points((170, 0))), link_tests=FAILED).plan
    for shift, is_valid in ((3, False), (13, False), (3, True), (-19, False)):
        plan.relays["geometry"] = plan.relays.translate(0, shift)
        verdict = relaygis.verify(plan)
        assert verdict.valid == is_valid
        plan = verdict.plan
    assert "lapsed_tests" not in plan.summary["rules"]  # the relay is back where it was tried
    assert relaygis.verify(plan, link_tests=results(("R1", "G1", "yes"))).valid


def test_a_failure_rules_out_only_the_links_on_nearly_its_path():
    sensors = points((220, 0), (220, 3), (220, 9))
    plan = relaygis.verify(sensors, points((170, 0)), gateways=points((0, 0)), **RULES).plan
    assert list(relaygis.verify(plan, link_tests=results(("S1", "R1", "no"))).cut_off) == [
        "S1",
        "S2",
    ]


def test_a_link_that_verify_just_allows_is_not_replaced():
    plan = built(points((159.97, 0)))
    assert plan.summary["valid"]
    assert relaygis.mend(plan).summary["relays"] == 0
    assert relaygis.mend(plan, sensors=points((-200, 0))).summary["relays"] == 1


def test_new_options_leave_installed_heights_alone():
    mended = relaygis.mend(built(points((170, 0))), link_tests=FAILED, relay_height=9)
    assert by_id(mended.relays, "height_m") == {"R2": 9, "R1": 6}
    assert by_id(relaygis.verify(mended).plan.gateways, "height_m") == {"G1": 6}


def test_a_gateway_that_a_plan_added_is_never_bought_again(tmp_path):
    sensors = points((0, 0), (100, 0), (2000, 0), (2150, 0))
    options = RULES | {"gateways": points((0, 40)), "relay_cost": 100, "gateway_cost": 500}
    first = relaygis.place(sensors, **options)
    assert by_id(first.gateways, "role") == {"G1": "given", "G2": "new"}
    first.write(tmp_path / "first.gpkg")
    mended = relaygis.mend(tmp_path / "first.gpkg")
    for again in (
        mended,
        relaygis.place(sensors, existing=tmp_path / "first.gpkg", **options),
        relaygis.place(sensors, existing=mended, **options),
        relaygis.place(sensors, existing=first, **options | {"gateways": first.gateways}),
    ):
        assert (again.summary["cost"], again.summary["new_gateways"]) == (0, 0)
        assert places(again.gateways) == places(first.gateways)
    tested = relaygis.place(
        sensors, existing=first, link_tests=results(("S3", "G2", "no")), **options
    )
    assert tested.summary["new_gateways"] == 0


def test_an_idle_relay_stays_in_a_plan_and_its_id_is_never_used_again(tmp_path):
    relays = points((170, 0), (100, -30), node_id=["R1", "R2"], role="existing", serial=["A", "B"])
    options = RULES | {"gateways": points((0, 0)), "sites": points((60, 60))}
    plan = built(relays, sites=options["sites"])
    for first in (relaygis.mend(plan), relaygis.place(points((220, 0)), existing=plan, **options)):
        assert by_id(first.relays, "needed") == {"R1": True, "R2": False}
        assert "not needed: R2" in str(first)
        second = relaygis.mend(first, link_tests=FAILED)
        assert (second.summary["relays"], second.relays["needed"].all()) == (0, True)
        assert by_id(second.relays, "serial") == {"R1": "A", "R2": "B"}

    for layer in (relays, relays.drop(columns="role")):
        first = relaygis.place(points((220, 0)), existing=layer, **options)
        assert first.relays["serial"].tolist() == ["A"]
        first.write(tmp_path / "first.gpkg", overwrite=True)
        failed = results(("G1", first.relays["node_id"][0], "no"))
        second = relaygis.place(
            points((220, 0)), existing=tmp_path / "first.gpkg", link_tests=failed, **options
        )
        assert second.relays["node_id"][0] == "R3"


def test_a_new_relay_on_an_installed_one_s_pole_has_none_of_its_fields():
    plan = built(points((170, 0), serial=["A"]), sites=points((170, 0)), max_load=1)
    mended = relaygis.mend(plan, sensors=points((200, 10)))
    assert by_id(mended.relays.fillna({"serial": ""}), "serial") == {"R2": "", "R1": "A"}


def test_added_sensors_get_ids_of_their_own_and_none_comes_twice():
    more = points((220, 0), (200, 5), (200, 9), name=["S1", "R1", "well"])
    with pytest.warns(UserWarning, match="already has 1 sensor|adds R1 as S2") as said:
        mended = relaygis.mend(built(points((170, 0))), sensors=more, id_column="name")
    assert len(said) == 2
    assert by_id(mended.sensors[1:], "name") == {"S2": "R1", "well": "well"}
    assert len(relaygis.mend(mended, sensors=more[[]].set_geometry(more.geometry)).sensors) == 3


def test_a_budget_is_for_what_is_added_and_only_a_new_one_asks_for_the_rest():
    plan = relaygis.place(points((220, 0), (-340, 0)), gateways=points((0, 0)), budget=1, **RULES)
    assert plan.summary["cut_off"] == ["S2"]
    same = relaygis.mend(plan).summary
    assert (same["cost"], same["cut_off"], same["valid"]) == (0, ["S2"], True)
    assert relaygis.mend(plan, budget=2).summary["cut_off"] == []
    with pytest.warns(UserWarning, match="S3 within the `budget`"):
        assert relaygis.mend(plan, sensors=points((0, 900))).summary["cost"] == 0


def test_the_command_mends_and_says_what_it_cannot(tmp_path, capsys):
    built(points((170, 0)), sites=points((170, 0))).write(tmp_path / "plan.gpkg")
    FAILED.to_csv(tmp_path / "tests.csv", index=False)
    points((90, 30)).to_file(tmp_path / "poles.gpkg")
    words = ["mend", f"{tmp_path}/plan.gpkg", "--link-tests", f"{tmp_path}/tests.csv", "--json"]
    assert cli.run(words) == 1
    assert "nearly the same path" in json.loads(capsys.readouterr().out)["error"]
    assert cli.run([*words, "--sites", f"{tmp_path}/poles.gpkg", "-o", f"{tmp_path}/m.gpkg"]) == 0
    assert json.loads(capsys.readouterr().out)["relays"] == 1
    assert cli.run(["verify", f"{tmp_path}/m.gpkg"]) == 0
    assert "Valid: 1 sensor and 2 relays" in capsys.readouterr().out  # the installed one too


def test_a_typed_height_is_kept_and_a_site_s_goes_with_the_site(tmp_path):
    poles = points((170, 0), (170, 10), h=[20, 9])
    plan = built(points((170, 0), (170, 0)), sites=poles, height_column="h")
    plan.relays.loc[1, "height_m"] = 14
    plan.write(tmp_path / "typed.gpkg")
    assert Plan.read(tmp_path / "typed.gpkg").summary["valid"] is None
    for shift, expected in ((10, [9, 14]), (-10, [20, 14])):
        plan.relays["geometry"] = plan.relays.translate(0, shift)
        plan = relaygis.verify(plan).plan
        assert plan.relays["height_m"].tolist() == expected
    assert relaygis.mend(plan, sites=points((0, 50))).relays["height_m"].tolist() == [20, 14]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_a_bound_goes_when_a_file_or_a_height_changes(tmp_path, suffix):
    poles = points((170, 0), (175, 0), fee=[5, 7])
    poles.to_file(tmp_path / f"poles.{suffix}")
    sites = {"sites": tmp_path / f"poles.{suffix}", "cost_column": "fee"}
    plan = relaygis.place(points((220, 0)), gateways=points((0, 0)), **sites, **RULES)
    plan.write(tmp_path / f"plan.{suffix}")

    def bound(**gateway):
        plan = Plan.read(tmp_path / f"plan.{suffix}")
        plan.gateways = plan.gateways.assign(**gateway)
        return relaygis.verify(plan).plan.summary.get("cost_bound")

    assert (bound(), bound(note="on the barn"), bound(height_m=30)) == (5, 5, None)
    poles.assign(fee=[5, 1]).to_file(tmp_path / f"poles.{suffix}")
    assert bound() is None


def test_the_frozen_plan_remembers_its_ids_its_tests_and_its_typed_height():
    plan = Plan.read(FROZEN)
    verdict = relaygis.verify(plan)
    assert (verdict.valid, list(verdict.plan.relays)) == (True, list(plan.relays))
    assert verdict.plan.links["note"].tolist() == plan.links["note"].tolist()
    mended = relaygis.mend(plan, sensors=points((-220, 0)))
    assert by_id(mended.relays, "height_m") == {"R5": 6, "R1": 6, "R2": 6, "R3": 14}
    assert [test["to_id"] for test in mended.summary["rules"]["lapsed_tests"]] == ["R4"]


def link_notes(plan):
    ends = map(frozenset, zip(plan.links["from_id"], plan.links["to_id"]))
    return dict(zip(ends, plan.links["note"]))


@pytest.mark.parametrize(
    ("seed", "suffix", "rule"),
    [
        (0, "gpkg", {"gateway_cost": 3, "max_load": 2}),
        (3, "csv", {"redundancy": 2}),
        (4, "gpx", {"position_tolerance": 3, "max_hops": 6}),
    ],
)
def test_rounds_of_moving_testing_adding_and_mending_lose_nothing(tmp_path, seed, suffix, rule):
    rng = np.random.default_rng(seed)
    plan = relaygis.place(
        points(*rng.random((4, 2)) * 500), gateways=points((0, 0)), **RULES, **rule
    )
    used = set()
    tested = {}
    for turn in range(3):
        used |= set(plan.relays["node_id"])
        for layer in (plan.sensors, plan.relays, plan.gateways):
            layer["note"] = "at " + layer["node_id"]
        plan.links["note"] = "by " + plan.links["from_id"]
        moved, gone = rng.permutation(len(plan.relays))[:2]
        plan.relays.loc[moved, "geometry"] = plan.relays.translate(*rng.normal(0, 30, 2))[moved]
        plan.relays = plan.relays.drop(index=gone)
        links = plan.links[plan.links["to_id"].isin([*plan.relays["node_id"], "G1"])]
        links = links[~links["from_id"].isin(used - set(plan.relays["node_id"]))].sample(
            2, random_state=turn
        )
        tests = links[["from_id", "to_id"]].assign(works=[False, True])
        tested |= {frozenset(ends): works for *ends, works in tests.itertuples(index=False)}
        plan.write(tmp_path / f"edited{turn}.{suffix}")

        more = points(*rng.random((1, 2)) * 500, make=["new"])
        mended = relaygis.mend(tmp_path / f"edited{turn}.{suffix}", link_tests=tests, sensors=more)
        mended.write(tmp_path / f"mended{turn}.{suffix}")
        after = Plan.read(tmp_path / f"mended{turn}.{suffix}")
        for name in ("sensors", "relays", "gateways"):
            old, new = (getattr(one, name).set_index("node_id") for one in (plan, after))
            assert new.index.is_unique
            assert new["note"][old.index].tolist() == old["note"].tolist()
            assert new.geometry[old.index].distance(old.geometry).max() < 0.02
        assert after.sensors["make"].iloc[-1] == "new"
        assert not used & set(after.relays.query("role != 'existing'")["node_id"])
        kept = link_notes(plan).keys() & link_notes(after).keys()
        assert kept
        assert all(link_notes(plan)[link] == link_notes(after)[link] for link in kept)
        rules = after.summary["rules"]
        stored = [*rules.get("lapsed_tests", ()), *rules["link_tests"]]
        assert {
            frozenset((t["from_id"], t["to_id"])): t["works"] for t in stored
        }.keys() == tested.keys()
        assert all(
            t["works"] == tested[frozenset((t["from_id"], t["to_id"]))] for t in rules["link_tests"]
        )

        checked = relaygis.verify(tmp_path / f"mended{turn}.{suffix}").plan.summary
        for key in ("valid", "relays", "existing_relays", "lower_bound", "idle_relays"):
            assert checked[key] == after.summary[key], key
        assert checked["valid"]
        lean = Plan.read(tmp_path / f"mended{turn}.{suffix}")
        lean.relays = lean.relays[lean.relays["needed"]]
        assert relaygis.verify(lean).valid
        plan = after


def test_an_id_in_a_link_test_may_have_its_accents_apart(field):
    sensors = field[:2].assign(tag=["For\u00eat", "b"])
    tests = pd.DataFrame({"from_id": ["Fore\u0302t"], "to_id": ["b"], "works": ["yes"]})
    plan = relaygis.place(sensors, sensor_range=10, id_column="tag", link_tests=tests)
    assert plan.summary["relays"] == 0
    assert plan.summary["rules"]["link_tests"][0]["from_id"] == "For\u00eat"


def test_added_sensors_are_named_by_the_field_that_named_the_plan_s_own(field, tmp_path):
    tagged = field[["geometry"]].assign(tag=[f"B{row}" for row in range(len(field))])
    relaygis.place(tagged[:2], sensor_range=900, id_column="tag").write(tmp_path / "plan.gpx")
    mended = relaygis.mend(
        tmp_path / "plan.gpx", sensors=tagged[7:8].rename(columns={"tag": "TAG"})
    )
    assert mended.sensors["node_id"].tolist() == ["B0", "B1", "B7"]
