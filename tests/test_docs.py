import re
from itertools import chain

import pytest

from docs.references import pages
from glintpipe import api
from glintpipe.campaign.load import load_config
from glintpipe.stages.catalogue import CAPTIONS, STAGES
from support.examples import api_example, blocks
from support.shared import ROOT

PAGES = sorted(chain(ROOT.glob("README.md"), ROOT.glob("re*/README.md"), ROOT.glob("docs/**/*.md")))


def test_the_references_are_those_of_the_schema_and_the_tables():
    assert [path.name for path, text in pages().items() if path.read_text() != text] == [], "run `make docs`"


def test_the_api_page_lists_all_of_the_api():
    assert [name for name in api.__all__ if f"| `{name}" not in (ROOT / "docs/api.md").read_text()] == []


def test_only_the_api_page_has_python_and_each_example_has_its_test():
    assert [(page.name, len(found)) for page in PAGES if (found := blocks(page, "python"))] == [("api.md", 3)]


def test_the_example_of_one_pass_has_what_the_page_promises():
    made = api_example(0, ROOT)
    assert len(made["figure"].axes[0].lines[1].get_xdata()) > 0 and f"{len(made['glints'])} glints" in made[
        "figure"
    ].axes[0].get_title("left")
    assert 0 < made["rates"].rate_min_rad_s < 0.15 and made["best"].state.speed_rad_s == pytest.approx(0.3, rel=0.2)
    for label, value in (
        ("A pass", made["one"]),
        ("A glint", made["glints"][0]),
        ("A family", made["best"]),
        ("A view", made["view"]),
    ):
        row = re.search(rf"\| {label} \|(.*)", (ROOT / "docs/api.md").read_text())[1]
        for name in re.findall(r"`([\w.]+)", row):
            eval(f"value.{name}", {"value": value})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_configs_load(page, tmp_path):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for block in (block for block in blocks(page, "yaml") if block.startswith("objects:")):
        (tmp_path / "config.yaml").write_text(block)
        assert load_config(tmp_path / "config.yaml").objects


def test_every_figure_has_a_caption():
    names = [name for stage in STAGES.values() for name in stage.figures]
    assert [name for name in names if name not in CAPTIONS] == []
