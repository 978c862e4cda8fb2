"""Pages and tables are written by Jinja, from the files in templates/."""

import jinja2

TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("xmodel_paper"), autoescape=True, trim_blocks=True)


def render(template: str, **facts: object) -> str:
    """Fill in one of them."""
    return TEMPLATES.get_template(f"{template}.j2").render(facts)
