from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Coverage leaves out the workflow's tests: tracing Snakemake would add minutes to CI."""
    for item in items:
        if item.path.parent.name == "workflow" or item.path.name == "test_workflow.py":
            item.add_marker("no_cover")
