"""Names that netCDF can't hold, such as a swept key with a / in it, go in a file under stand-ins."""

import json
import re
import unicodedata

import xarray as xr

_ATTRIBUTE = "original_names"  # JSON of {stand-in: name}
_ALLOWED = re.compile(r"\w[^/\x00-\x1f\x7f\ud800-\udfff]*(?<! )")
_MOST_BYTES = 255
_KEPT_LETTERS = 60  # at four bytes each, they leave room for a number


def with_stand_ins(dataset: xr.Dataset) -> xr.Dataset:
    names = [name for name in dict.fromkeys([*dataset.variables, *dataset.dims]) if isinstance(name, str)]
    originals: dict[str, str] = {}
    for name in names:
        if not _fits(name, dataset):
            stem = re.sub(r"[^\w.]|^\.", "_", unicodedata.normalize("NFC", name))[:_KEPT_LETTERS]
            stand_in = f"{stem}_{len(originals)}"
            while stand_in in names:
                stand_in += "_"
            originals[stand_in] = name
    if not originals:
        return dataset
    renamed = dataset.rename({name: stand_in for stand_in, name in originals.items()})
    return renamed.assign_attrs({_ATTRIBUTE: json.dumps(originals)})


def with_original_names(dataset: xr.Dataset) -> xr.Dataset:
    if _ATTRIBUTE not in dataset.attrs:
        return dataset
    originals = json.loads(dataset.attrs.pop(_ATTRIBUTE))
    present = {*dataset.variables, *dataset.dims}  # another program may have dropped some
    return dataset.rename({stand_in: name for stand_in, name in originals.items() if stand_in in present})


def _fits(name: str, dataset: xr.Dataset) -> bool:
    if not _ALLOWED.fullmatch(name) or len(name.encode()) > _MOST_BYTES:
        return False
    if not unicodedata.is_normalized("NFC", name):  # netCDF would change it
        return False
    if name not in dataset.dims:
        return name not in dataset.coords or len(name.split()) == 1  # a file lists these with spaces between
    # Beside complex values, netCDF4 takes a pair along such a dimension for a real and an imaginary part.
    like_parts = any(word.startswith(name.lower()) for word in ("complex", "ri", "_pfnc_complex"))
    return not (like_parts and has_complex(dataset))


def has_complex(dataset: xr.Dataset) -> bool:
    return any(variable.dtype.kind == "c" for variable in dataset.variables.values())
