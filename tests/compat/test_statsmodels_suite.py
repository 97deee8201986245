"""statsmodels' own tests of ARIMA, run from where it is installed, with our class swapped in."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

MODULE = "statsmodels.tsa.arima.tests.test_model"


def test_the_tests_of_arima_pass(tmp_path):
    report = tmp_path / "report.xml"
    options = ["-p", "tests.compat.swap", "-p", "no:cacheprovider", "-W", "ignore"]
    child = subprocess.run(
        [sys.executable, "-m", "pytest", *options, f"--junitxml={report}", "--pyargs", MODULE],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    assert child.returncode == 0, child.stdout + child.stderr
    counts = ElementTree.parse(report).find("testsuite").attrib
    assert int(counts["skipped"]) == 0
    assert int(counts["tests"]) >= 24  # The oldest supported statsmodels has this many.
