"""`gmlc mslc`: the commands on a simulated survey, and their accuracy on real ones."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from pyproj import Geod

from harness import FIXTURES, run
from harness.surveys import dortmund, evaluate, read_rows, siping, write_rows

CELLS = FIXTURES / "cells.csv"


def simulated(lab, name, *options):
    return lab.write(name, run("gmlc-sim", "survey", 38.9, -77.03, "--blocks", 1, *options).stdout)


def locate(reports, *options):
    return list(csv.DictReader(run("gmlc", "mslc", "locate", reports, *options).stdout.splitlines()))


def errors(fixes, rows):
    truth = {row["report"]: row for row in rows}
    places = [(fix["lon"], fix["lat"], truth[fix["report"]]["lon"], truth[fix["report"]]["lat"]) for fix in fixes]
    return Geod(ellps="WGS84").inv(*np.array(places, dtype=float).T)[2]


@pytest.fixture(scope="module")
def town_map(module_lab):
    path = module_lab.folder / "town.map"
    run("gmlc", "mslc", "build-map", simulated(module_lab, "survey.csv", "--tracks", 5, "--reports", 80), "--out", path)
    return path


@pytest.fixture(scope="module")
def new_drive(module_lab):
    return simulated(module_lab, "drive.csv", "--tracks", 1, "--reports", 60, "--seed", 2)


def test_each_report_gets_a_row_and_a_map_beats_the_model(town_map, new_drive):
    modelled, mapped = locate(new_drive, "--cells", CELLS), locate(new_drive, "--cells", CELLS, "--map", town_map)
    assert list(mapped[0]) == ["report", "lat", "lon", "radius_m", "method"]
    assert [fix["report"] for fix in mapped] == [str(number) for number in range(1, 61)]
    assert ({fix["method"] for fix in modelled}, {fix["method"] for fix in mapped}) == ({"propagation"}, {"map"})
    rows = read_rows(new_drive)
    assert np.median(errors(mapped, rows)) < np.median(errors(modelled, rows)) / 2


def test_a_fix_depends_on_neither_the_truth_nor_later_reports(lab, town_map, new_drive):
    rows = read_rows(new_drive)
    blind = [{**row, "lat": "secret", "lon": ""} for row in rows if int(row["report"]) <= 30]
    everything = locate(new_drive, "--map", town_map)
    assert locate(write_rows(lab.folder / "blind.csv", blind), "--map", town_map) == everything[:30]


def test_reports_without_a_track_are_located_one_by_one(lab, new_drive):
    loose = write_rows(lab.folder / "loose.csv", ({**row, "track": ""} for row in read_rows(new_drive)))
    single = locate(new_drive, "--cells", CELLS, "--single")
    assert locate(loose, "--cells", CELLS) == single
    assert locate(new_drive, "--cells", CELLS)[1:] != single[1:]


def test_unknown_cells_missing_levels_and_other_towns_are_named(lab, town_map):
    far = list(csv.DictReader(CELLS.read_text().splitlines()))[-1]["cell"]
    reports = lab.write(
        "odd.csv",
        f"report,cell,serving,dbm\n=odd,001-01-9-9,1,-70\nmute,001-01-4660-22136,1,\nfar,001-01-4660-{far},1,-70\n",
    )
    done = run("gmlc", "mslc", "locate", reports, "--cells", CELLS, "--map", town_map, "--caveats")
    assert [(fix["report"], fix["method"], fix["caveats"]) for fix in csv.DictReader(done.stdout.splitlines())] == [
        ("'=odd", "none", "unknownCells"),
        ("mute", "map", "outsideMap noLevels"),  # every surveyed report has seven cells, not one
        ("far", "sector", "outsideMap"),
    ]
    assert '2 of 3 reports are outside the map; the first is "mute"' in done.stderr


def test_a_map_is_extended_in_place(lab, town_map, new_drive):
    grown = lab.write("grown.map", town_map.read_bytes())
    done = run("gmlc", "mslc", "build-map", new_drive, new_drive, "--extend", grown, "--out", grown)
    assert "460 reports on 6 tracks" in done.stdout
    assert "60 reports are in the map already" in done.stderr


def test_a_survey_is_not_overwritten_by_its_map(new_drive):
    before = new_drive.read_bytes()
    done = run("gmlc", "mslc", "build-map", new_drive, "--out", new_drive, check=False)
    assert (done.returncode, new_drive.read_bytes()) == (1, before)
    assert "is not a measurement map" in done.stderr


def test_evaluation_holds_out_whole_tracks_and_plots_each_method(lab):
    # Each track has cells of its own, so only a leak could let the map place anything.
    rows = read_rows(simulated(lab, "survey.csv", "--tracks", 3, "--reports", 20))
    apart = ({**row, "cell": row["cell"].replace("4660", row["track"])} for row in rows)
    assert "map" not in evaluate(write_rows(lab.folder / "apart.csv", apart))

    scores = evaluate(lab.folder / "survey.csv", "--cells", CELLS, "--plot", lab.folder / "errors.svg")
    labels = {text.text for text in ElementTree.parse(lab.folder / "errors.svg").iterfind("{*}text")}
    assert {"sector", "propagation", "map", "map, tracked"} <= set(scores) <= labels


def test_on_a_sparse_real_survey_the_best_baseline_is_beaten_by_15_percent():
    survey, cells = siping()
    scores = evaluate(survey, "--cells", cells)
    # As numpy and scikit-learn measure them.
    baselines = {"serving cell": (277, 489), "weighted centroid": (240, 313), "5 nearest fingerprints": (213, 358)}
    for name, expected in baselines.items():
        assert (scores[name]["medianM"], scores[name]["p67M"]) == pytest.approx(expected, rel=0.02)
    assert scores["map"]["located"] == 6213
    assert scores["map"]["medianM"] < 0.85 * 213
    assert scores["map"]["p67M"] < 0.85 * 313
    for method in ["sector", "propagation", "map", "map, tracked"]:
        assert 0.60 <= scores[method]["withinRadius"] <= 0.75, method


def test_on_a_dense_real_survey_the_commands_beat_nearest_fingerprints_by_15_percent(lab):
    from sklearn.feature_extraction import DictVectorizer
    from sklearn.neighbors import KNeighborsRegressor

    rows = list(dortmund("vodafone"))
    survey, held_out = ([row for row in rows if (int(row["track"]) % 5 == 0) == side] for side in (False, True))
    run("gmlc", "mslc", "build-map", write_rows(lab.folder / "survey.csv", survey), "--out", lab.folder / "map")
    reports = write_rows(lab.folder / "reports.csv", ({**row, "lat": "", "lon": ""} for row in held_out))
    single, tracked = (locate(reports, "--map", lab.folder / "map", *option) for option in (["--single"], []))

    def fingerprints(part):
        found = {row["report"]: ({}, (float(row["lat"]), float(row["lon"]))) for row in part}
        for row in part:
            found[row["report"]][0][row["cell"]] = float(row["dbm"]) + 130
        return found, *zip(*found.values(), strict=True)

    (_, levels, places), (names, new_levels, _) = fingerprints(survey), fingerprints(held_out)
    vectors = DictVectorizer(sparse=False).fit(levels)
    guesses = KNeighborsRegressor(5).fit(vectors.transform(levels), places).predict(vectors.transform(new_levels))
    nearest = [{"report": name, "lat": lat, "lon": lon} for name, (lat, lon) in zip(names, guesses, strict=True)]

    ours, theirs = errors(single, held_out), errors(nearest, held_out)
    assert all(np.percentile(ours, [50, 67]) < 0.85 * np.percentile(theirs, [50, 67]))
    assert 0.60 <= np.mean(ours <= [float(fix["radius_m"]) for fix in single]) <= 0.75
    assert errors(tracked, held_out).mean() < ours.mean()
