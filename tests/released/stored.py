"""Where release 0.1.0's files lie, and readers that owe nothing to the product."""

import csv
import json
from pathlib import Path

RELEASE = Path(__file__).parent / "0.1.0"
NAME = "Simulated_patient_20261220_054155"
RECORD = f"recording/{NAME}"


def read_json(path):
    return json.loads(Path(path).read_bytes())


def read_log(path):
    return [json.loads(line) for line in Path(path).read_bytes().splitlines()]


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))
