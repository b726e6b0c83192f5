"""The examples in the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("scenarios/*/README.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def file_name(example):
    """An example that is a file names it in its first line."""
    found = re.match(r"# (\w+\.\w+)\n", example)
    return found and found[1]


def write_files(page, folder):
    for example in examples(page, "python") + examples(page, "toml") + examples(page, "csv"):
        if name := file_name(example):
            (folder / name).write_text(example, encoding="utf-8")
