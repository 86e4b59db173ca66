import re

import pytest
from reference_page import PAGE, ROOT, regenerated

from objnav_ros.transport import channels
from objnav_ros.transport.channel import Channel, Topic
from objnav_ros.visualization import displays, memory_displays

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_reference_is_what_the_code_declares():
    assert PAGE.read_text() == regenerated(), "run `python bringup/test/reference_page.py`"


def test_the_reference_names_every_topic_and_launch_file():
    values = [*vars(channels).values(), *vars(displays).values(), *vars(memory_displays).values()]
    topics = [value.topic if isinstance(value, Channel) else value for value in values]
    names = [topic.name for topic in topics if isinstance(topic, Topic)]
    names += [path.name for path in ROOT.glob("bringup/launch/*.py")]
    assert len(names) > 15 and [name for name in names if f"`{name}`" not in PAGE.read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
