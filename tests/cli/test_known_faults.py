"""Inputs that a release got wrong, through the command line, as their cases.toml says."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parents[1] / "cases"
FOLDERS = ("faults", "new_faults", "faults_0_3", "optimum")
KEYS = {"command", "why", "then", "exit", "says", "never", "null", "message", "notice"}
KEYS |= {"diagnosis", "not_diagnosis", "not_advice", "near", "near_or_null", "honest"}
KEYS |= {"encloses", "least_width", "words", "not_words"}


def cases_in(folder):
    cases = tomllib.loads((CASES / folder / "cases.toml").read_text(encoding="utf-8"))["case"]
    return [pytest.param(CASES / folder, case, id=" ".join(case["command"])) for case in cases]


@pytest.mark.parametrize(("folder", "case"), [each for name in FOLDERS for each in cases_in(name)])
def test_a_known_fault_stays_mended(cli, folder, case):
    assert case.keys() <= KEYS
    for word in case["command"] + case.get("then", []):
        if (folder / word).is_file():
            shutil.copy(folder / word, word)
    outcome = cli(*case["command"], "--json")
    if "then" in case:
        assert outcome.status == 0
        outcome = cli(*case["then"], "--json")
    allowed = case.get("exit", (0, 1, 2, 3) if folder.name == "faults" else (0, 1, 3))
    assert outcome.status in allowed, outcome.err or outcome.json["conclusion"]
    check_verdicts(case, outcome.json)
    check_numbers(case, outcome.json)


def check_verdicts(case, content):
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


def check_numbers(case, content):
    text = json.dumps(content, ensure_ascii=False)
    for key, (value, margin) in (case.get("near", {}) | case.get("near_or_null", {})).items():
        if key in case.get("near", {}) or content.get(key) is not None:
            # A case about bounds speaks of the first state only.
            found = np.ravel(content[key])[0] if "encloses" in case else np.array(content[key])
            assert np.abs(found - value).max() <= margin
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
