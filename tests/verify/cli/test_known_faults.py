"""Each case of cases/faults/cases.toml, through the command line, as that file describes."""

import shutil
import tomllib
from pathlib import Path

import pytest

FAULTS = Path(__file__).parents[2] / "cases/faults"
CASES = tomllib.loads((FAULTS / "cases.toml").read_text(encoding="utf-8"))["case"]
KEYS = {"command", "why", "then", "exit", "says", "never", "null", "message"}
KEYS |= {"diagnosis", "not_diagnosis", "not_advice"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["command"]))
def test_a_known_fault_stays_mended(cli, case):
    assert case.keys() <= KEYS
    for word in case["command"] + case.get("then", []):
        if (FAULTS / word).is_file():
            shutil.copy(FAULTS / word, word)
    outcome = cli(*case["command"], "--json")
    if "then" in case:
        assert outcome.status == 0
        outcome = cli(*case["then"], "--json")
    assert "internal error" not in outcome.err
    assert outcome.status in case.get("exit", range(4)), outcome.err or outcome.json["conclusion"]
    content = outcome.json
    statuses = {name: check["status"] for name, check in content.get("checks", {}).items()}
    for name, status in case.get("says", {}).items():
        assert statuses.get(name) == status, name
    for name, status in case.get("never", {}).items():
        assert statuses.get(name) != status, name
    if "null" in case:
        assert content[case["null"]] is None
    assert case.get("message", "") in content.get("message", "")
    diagnoses = content.get("diagnoses", [])
    names = {diagnosis["name"] for diagnosis in diagnoses}
    if "diagnosis" in case:
        assert names & set(case["diagnosis"]), names
    assert not names & set(case.get("not_diagnosis", []))
    if "not_advice" in case:
        assert not any(case["not_advice"] in diagnosis["advice"] for diagnosis in diagnoses)
