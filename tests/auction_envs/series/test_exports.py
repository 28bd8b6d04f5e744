"""Publishers' own exports, against answers that were worked out separately."""

import json

import pandas as pd
import pytest

from auction_envs import read_series

# Only what a file cannot tell by itself.
TIMEZONES = {"smard": "Europe/Berlin", "nordpool": "Europe/Oslo", "ercot": "America/Chicago"}


def test_every_export_gives_its_answer(reference_data):
    answers = json.loads((reference_data / "series" / "expected.json").read_text())
    assert len(answers) >= 13
    for name, first in answers.items():
        for answer in [first, *first["other_columns"]]:
            series = read_series(
                reference_data / "series" / name,
                answer["value_column"],
                TIMEZONES.get(name.split("_")[0]),
                first.get("row_filter"),
            )
            found = {
                "n_hours": series.count(),
                "missing_hours": series.isna().sum(),
                "negative_hours": (series < 0).sum(),
                "mean": series.mean(),
                "min": series.min(),
                "max": series.max(),
            }
            assert found == pytest.approx({key: answer[key] for key in found}, abs=1e-4), name
            assert series.index[0] == pd.Timestamp(answer["first_hour_utc"]), name
            assert series.index[-1] == pd.Timestamp(answer["last_hour_utc"]), name
