"""Which module writes which page."""

import os
import re
from pathlib import Path

from . import commands, frames, keys, registers, seeded_bugs, suites

DOCS = Path(__file__).parents[1]
PAGES = {
    "reference/commands.md": commands.page,
    "reference/frames.md": frames.page,
    "reference/keys.md": keys.page,
    "reference/registers.md": registers.page,
    "reference/suites.md": suites.page,
    "explanation/seeded-bugs.md": seeded_bugs.page,
}


def render(name: str) -> str:
    """The text of a page. Its sources link to other pages by their bare file names, which become relative paths."""

    def with_folder(link: re.Match[str]) -> str:
        (target,) = DOCS.rglob(link[1])
        return f"]({os.path.relpath(target, (DOCS / name).parent)}"

    return re.sub(r"\]\(([a-z-]+\.md)", with_folder, PAGES[name]())
