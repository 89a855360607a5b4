"""Put the page together."""

from importlib.resources import files

import jinja2
import xarray as xr

from ..results.netcdf import PathLike, atomic
from ..version import __version__
from . import answer, inputs, sections, sweep_section
from .case import Case, summarised
from .page_parts import NOT_TEXT
from .swept_result import Sweep


def page(result: xr.Dataset, title: str) -> str:
    summary = summarised(result)
    sweep = Sweep(result, summary) if summary["valid_lives"].ndim else None
    case = Case(result, summary) if sweep is None else sweep.case(sweep.worst)
    several = sweep if sweep is not None and len(sweep) > 1 else None
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    text = template.render(
        title=title,
        answer=answer.of_case(case) if several is None else answer.of_sweep(several, case),
        point=several and several.where(several.worst),
        at_point=several and " ".join(answer.of_case(case).sentences),
        sections=[
            *sections.of_case(case),
            *([] if several is None else [sweep_section.of_sweep(several)]),
            inputs.section(case, sweep),
        ],
        computed_by=result.attrs.get("lumped_version", __version__),
    )
    return NOT_TEXT.sub("\ufffd", text)


def write_page(result: xr.Dataset, path: PathLike, title: str) -> None:
    text = page(result, title)
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
