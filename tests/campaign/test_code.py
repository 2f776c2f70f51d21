import shutil

import pytest

from glintpipe.campaign import code
from glintpipe.campaign.store import Store

MODULES = {
    "job.py": "'from glintpipe import quoted'\nimport glintpipe.whole\nfrom glintpipe import formats\n"
    "def late():\n    from glintpipe.deep.inner import (  # )\n        name as other,\n    )\n",
    "whole.py": "",
    "quoted.py": "",
    "deep/inner.py": "name = 1\n",
    "deep/beside.py": "",
    "formats/one.py": "",
}


@pytest.mark.parametrize(
    ("edited", "matters"),
    [
        ("whole.py", True),
        ("deep/inner.py", True),
        ("formats/new.py", True),
        ("quoted.py", False),
        ("deep/beside.py", False),
    ],
)
def test_a_digest_follows_real_imports_only(tmp_path, monkeypatch, edited, matters):
    def digest(folder):
        monkeypatch.setattr(code, "PACKAGE", folder)
        found = (reader := code.Code(Store(tmp_path))).digest("job")
        reader.remember()
        return found

    for name, text in MODULES.items():
        (path := tmp_path / "before" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    after = shutil.copytree(tmp_path / "before", tmp_path / "after")
    (after / edited).write_text("name = 2\n")
    assert (digest(tmp_path / "before") != digest(after)) == matters
