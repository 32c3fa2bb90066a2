"""Errors on real drive tests, in five folds of whole tracks, against baselines and scikit-learn's extra trees.

    cargo build --release && GMLC_BIN_DIR=target/release PYTHONPATH=tests python benches/positioning_accuracy.py

It reads the surveys from ../shared/data/drive. Nothing in it is random, so the figures repeat.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from fingerprints import Fingerprints
from harness.surveys import DORTMUND_NETWORKS, dortmund, evaluate, read_rows, siping, write_rows

FOLDS = 5
Scores = dict[str, dict[str, Any]]


def extra_trees(survey: Path) -> Scores:
    known = Fingerprints.of(read_rows(survey))
    levels, guesses = known.levels.toarray(), np.zeros_like(known.metres)
    for fold in range(FOLDS):
        held_out = known.tracks % FOLDS == fold
        forest = ExtraTreesRegressor(100, max_features=0.25, min_samples_leaf=2, random_state=0)
        forest.fit(levels[~held_out], known.metres[~held_out])
        # The trees' median does better than their mean, which is what scikit-learn would answer.
        guesses[held_out] = np.median([tree.predict(levels[held_out]) for tree in forest.estimators_], axis=0)
    errors = np.percentile(np.hypot(*(guesses - known.metres).T), [50, 67, 95])
    return {"extra trees": dict(zip(["medianM", "p67M", "p95M"], errors, strict=True))}


def show(title: str, scores: Scores) -> None:
    print(f"\n{title:<36}  median    67 %    95 %  within radius")
    for method, score in scores.items():
        within = f"{score['withinRadius']:13.1%}" if score.get("withinRadius") else ""
        print(f"  {method:<34}{score['medianM']:8.1f}{score['p67M']:8.1f}{score['p95M']:8.1f}  {within}")
    baselines = [scores[it] for it in ("serving cell", "weighted centroid", "5 nearest fingerprints") if it in scores]
    median, p67 = (scores["map"][key] / min(score[key] for score in baselines) for key in ("medianM", "p67M"))
    print(f"  map / best baseline: {median:.2f} at the median, {p67:.2f} at 67 %")


def main() -> None:
    survey, cells = siping()
    show("Siping", extra_trees(survey) | evaluate(survey, "--cells", cells))
    with tempfile.TemporaryDirectory() as folder:
        for operator in DORTMUND_NETWORKS:
            survey = write_rows(Path(folder, "survey.csv"), dortmund(operator))
            without = {"map, no timing advance": evaluate(survey, "--no-ta")["map"]}
            show(f"Dortmund, {operator}", extra_trees(survey) | evaluate(survey) | without)


if __name__ == "__main__":
    main()
