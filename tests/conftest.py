from pathlib import Path

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Coverage is that of the unit tests: tracing the others would add minutes to CI."""
    for item in items:
        if not item.path.is_relative_to(Path(__file__).with_name("unit")):
            item.add_marker("no_cover")
