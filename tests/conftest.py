import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support", "node_support", "study.studies")

_ALWAYS = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=150, **_ALWAYS)
settings.register_profile("long", max_examples=20_000, **_ALWAYS)  # pytest --hypothesis-profile long
settings.load_profile("quick")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
