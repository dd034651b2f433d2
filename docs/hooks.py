"""MkDocs gives the site the repository's own layout, so that every link works in both, and the README is its home."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import phonokit

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "CONTRIBUTING.md", "docs/**/*.md", "models/*/shipped/*.md")
LINK = re.compile(r"\]\(([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {path for pattern in PAGES for path in ROOT.glob(pattern)}
    linked = {(page.parent / link).resolve() for page in pages for link in LINK.findall(page.read_text())}
    names = sorted(path.relative_to(ROOT).as_posix() for path in pages | linked if path.is_file())
    theme = [file for file in files if file.src_dir != config.docs_dir]
    return Files([*theme, *(File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names)])


def on_page_markdown(markdown: str, **context: object) -> str:
    """The public names are imported lazily, which hides them from mkdocstrings. So each gets an entry by its path."""
    homes = {name: getattr(phonokit, name).__module__ for name in dir(phonokit) if name != "__version__"}
    entries = (f"::: {home}.{name}\n    options: {{heading: {name}}}\n" for name, home in homes.items())
    return markdown.replace("<!-- entries -->", "\n".join(entries))
