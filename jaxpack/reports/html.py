"""Pages from the templates beside this module. Each is one file, with nothing to run or fetch."""

from pathlib import Path
from typing import Any

import jinja2


def render(template: str, values: dict[str, Any], **options: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    options |= dict.fromkeys(("autoescape", "trim_blocks", "lstrip_blocks"), True)
    environment = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, **options)
    return environment.get_template(template).render(values)
