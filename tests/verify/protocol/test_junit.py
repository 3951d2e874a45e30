from xml.etree import ElementTree

from asymlin.verify.protocol.grading import Grade
from asymlin.verify.protocol.results import CaseResult, Results


def test_every_failure_and_error_has_its_text():
    grades = [Grade("fails", "No <table>.", "missing_table"), Grade("unknown", "Too rough.")]
    results = Results([CaseResult("a case", grade, 0) for grade in grades])
    suite = ElementTree.fromstring(results.junit())
    assert [each.text for each in suite.findall(".//testcase/*")] == ["No <table>.", "Too rough."]
