"""The style that offline pages share."""

from importlib.resources import files

STYLE = files("ebsp.pages").joinpath("templates", "page.css").read_text(encoding="utf-8")
