"""Each case in cases/faults and cases/new_faults, through the command line, as cases.toml says."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

FAULTS, NUMBERS = (Path(__file__).parents[2] / "cases" / name for name in ("faults", "new_faults"))
KEYS = {"command", "why", "then", "exit", "says", "never", "null", "message"}
KEYS |= {"diagnosis", "not_diagnosis", "not_advice"}
NUMBER_KEYS = {"command", "why", "exit", "never", "near", "near_or_null", "honest", "notice"}
NUMBER_KEYS |= {"encloses", "least_width", "words", "not_words"}


def cases_in(folder):
    return tomllib.loads((folder / "cases.toml").read_text(encoding="utf-8"))["case"]


@pytest.mark.parametrize("case", cases_in(FAULTS), ids=lambda case: " ".join(case["command"]))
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


@pytest.mark.parametrize("case", cases_in(NUMBERS), ids=lambda case: " ".join(case["command"]))
def test_a_wrong_number_stays_right(cli, case):
    assert case.keys() <= NUMBER_KEYS
    for word in case["command"]:
        if (NUMBERS / word).is_file():
            shutil.copy(NUMBERS / word, word)
    outcome = cli(*case["command"], "--json")
    assert "internal error" not in outcome.err
    assert outcome.status in case.get("exit", (0, 1, 3)), outcome.err
    content = outcome.json
    text = json.dumps(content, ensure_ascii=False)
    for name, status in case.get("never", {}).items():
        assert content.get("checks", {}).get(name, {}).get("status") != status
    for key, (value, margin) in (case.get("near", {}) | case.get("near_or_null", {})).items():
        if key in case.get("near", {}) or content.get(key) is not None:
            assert np.abs(np.array(content[key]) - value).max() <= margin
    for key, value in case.get("honest", {}).items():
        assert abs(content[key] - value) <= 3 * content["error_estimates"][key]
    assert case.get("notice", "") in " ".join(
        [*content.get("notices", []), content.get("message", "")]
    )
    if "encloses" in case and content.get("lower"):
        assert content["lower"][0][0] - 1e-8 <= case["encloses"] <= content["upper"][0][0] + 1e-8
    if "least_width" in case and content["checks"]["enclosure"]["status"] == "holds":
        assert (content["enclosure"]["width"] or np.inf) >= case["least_width"]
    assert case.get("words", "") in text
    assert "not_words" not in case or case["not_words"] not in text
