from pathlib import Path

import pytest

from cabsig.cocotb_tests.runner import cases_run


@pytest.hookimpl(tryfirst=True)  # The mark must be there before `-m` selects by it.
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def cocotb_cases_in_report(request):
    """Lists each cocotb case and its outcome among the test's properties in the JUnit XML."""
    cases_run.clear()
    yield
    request.node.user_properties.extend(cases_run)
