import pytest

from helpers.notebook import _display, _explore, _ledger


@pytest.fixture
def shown(monkeypatch):
    """What was displayed, as (bundle, metadata)."""
    outputs = []
    for module in (_display, _explore, _ledger):
        monkeypatch.setattr(
            module, "display", lambda data, raw, metadata=None: outputs.append((data, metadata))
        )
    return outputs
