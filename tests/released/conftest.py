"""What releases 0.1.0 and 0.2.0 promised. These tests use only the command and the names in `gravicap_app`."""

import csv
import json

import numpy as np
import pytest


@pytest.fixture(scope="session")
def samples(root):
    """Files that release 0.1.0 wrote. Never write them again."""
    return root / "tests/formats/v1"


@pytest.fixture(scope="session")
def samples_0_2(root):
    """Files that release 0.2.0 wrote, less the large outputs. Never write them again."""
    return root / "tests/formats/v2"


@pytest.fixture(scope="session")
def keys():
    """Gives the path of every key in some JSON, such as `.flights.start.kind`."""

    def paths(content, where=""):
        if isinstance(content, dict):
            return {
                path for key, value in content.items() for path in {f"{where}.{key}", *paths(value, f"{where}.{key}")}
            }
        return {path for entry in content for path in paths(entry, where)} if isinstance(content, list) else set()

    return paths


@pytest.fixture(scope="session")
def truth(root):
    """The simulator's figures for the throw that the samples show."""
    return json.loads((root / "examples/throw.truth.json").read_text())


@pytest.fixture(scope="session")
def table():
    """Reads a CSV file as a list of rows by column name."""
    return lambda path: list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture(scope="session")
def assert_holds():
    """Asserts that every value of some stored JSON is there in a record, as an attribute."""

    def check(record, stored, where=""):
        if isinstance(stored, dict):
            for key in stored.keys() - {"version"}:
                value = record[key] if isinstance(record, dict) else getattr(record, key)
                check(value, stored[key], f"{where}.{key}")
        elif isinstance(stored, list):
            assert len(record) == len(stored), where
            for index, (value, entry) in enumerate(zip(record, stored, strict=True)):
                check(value, entry, f"{where}[{index}]")
        elif stored is None:
            assert record is None or np.isnan(record).all(), where
        else:
            assert record == stored, where

    return check
