"""Fills the HTML templates. Every value is escaped unless it is `Markup`."""

from functools import cache
from typing import TYPE_CHECKING

from markupsafe import Markup

from ied_rag.drafts import wording

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **values: object) -> Markup:
    return Markup(_environment().get_template(template).render(values))


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("ied_rag.drafts"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(plain=wording.plain, clock=wording.clock, duration=wording.length)
    return environment
