"""A page of the manual, as a list of steps."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

COMMENT = r"^<!-- (?P<action>[a-z ]+?)(?:: (?P<argument>.+?))? -->\n"
CODE_BLOCK = r"^```(?P<language>\S*)\n(?P<text>(?s:.*?))^```$"
PICTURE = r"^!\[[^]]*\]\((?P<picture>[^)]+)\)"
STEP = re.compile(f"(?:{COMMENT})?(?:{CODE_BLOCK}|{PICTURE})", re.MULTILINE)

LANGUAGES_THAT_RUN = ("sh", "python")


@dataclass(frozen=True)
class Step:
    action: str  # the word in its comment; without a comment, the block's language
    argument: str
    text: str  # of the block, or the path of the picture
    span: tuple[int, int]  # where that text is in the page


def steps_of(page: Path) -> list[Step]:
    """All that a reader has to do or to see, in the order of the page."""
    steps = []
    for match in STEP.finditer(page.read_text("utf-8")):
        language = match["language"]
        action = match["action"] or (language if language in LANGUAGES_THAT_RUN else "not run")
        content = "picture" if match["picture"] else "text"
        if action != "not run":
            steps.append(Step(action, match["argument"] or "", match[content], match.span(content)))
    return steps


def replace_blocks(page: Path, new_texts: dict[Step, str]) -> None:
    text = page.read_text("utf-8")
    # From the end, so that the places of the earlier blocks stay true.
    for step in sorted(new_texts, key=lambda step: step.span, reverse=True):
        start, end = step.span
        text = text[:start] + new_texts[step] + text[end:]
    page.write_text(text, "utf-8")
