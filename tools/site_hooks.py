"""Lets one link serve both the repository page and the built site."""

import re


def on_page_content(html: str, **_: object) -> str:
    """MkDocs rewrites the links of Markdown pages, but not those inside notebooks."""
    return re.sub(r'(href="(?!https?:)[^"#]+)\.(?:md|ipynb)(?=["#])', r"\1.html", html)
