"""A measurement file as the matrices that scikit-learn's regressors take."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.feature_extraction import DictVectorizer

from harness.surveys import Row


@dataclass
class Fingerprints:
    """A row for each report."""

    levels: Any
    """Sparse, in dB above a floor just under the lowest level, with a column for each cell."""
    metres: Any
    """East and north of the first report."""
    tracks: Any

    @staticmethod
    def of(rows: Iterable[Row]) -> "Fingerprints":
        heard: dict[str, dict[str, float]] = {}
        places: dict[str, tuple[float, float, int]] = {}
        for row in rows:
            heard.setdefault(row["report"], {})[row["cell"]] = float(row["dbm"])
            places[row["report"]] = float(row["lon"]), float(row["lat"]), int(row["track"])
        levels = DictVectorizer(dtype=np.float32).fit_transform(heard.values())
        levels.data -= levels.data.min() - 3
        levels.indices, levels.indptr = levels.indices.astype(np.int32), levels.indptr.astype(np.int32)
        table = np.array(list(places.values()))
        metres = (table[:, :2] - table[0, :2]) * 111_200 * [np.cos(np.radians(table[0, 1])), 1]
        return Fingerprints(levels, metres, table[:, 2])
