"""R's data files, through the library rdata. It only parses them: no code in them is ever run."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from acmest import limits
from acmest.checks import Floats
from acmest.errors import InputError
from acmest.io.files import File

if TYPE_CHECKING:
    from rdata.parser import RObject

Attributes = Mapping[str, Sequence[str]]

SUFFIXES = (".rda", ".rdata", ".rds")
_OPENERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


def is_r_data(name: str | Path) -> bool:
    return Path(name).suffix.lower() in SUFFIXES


def _unpacked(file: File) -> bytes:
    """Unpacked here, since the library would do it with no limit."""
    opener: Any = next((opener for mark, opener in _OPENERS.items() if file.content.startswith(mark)), None)
    if opener is None:
        return file.content
    with opener(io.BytesIO(file.content)) as packed:
        content = packed.read(limits.UNPACKED_BYTES + 1)
    limits.require_within(
        len(content), limits.UNPACKED_BYTES, f"{file.name}: unpacked bytes", "Save the tables as CSV."
    )
    if content.startswith(tuple(_OPENERS)):
        raise ValueError("it is packed twice")
    return content


def _floats(values: ArrayLike) -> Floats:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _dates(days: ArrayLike, _attributes: Attributes) -> ExtensionArray:
    return pd.to_datetime(np.floor(_floats(days)), unit="D").strftime("%Y-%m-%d").array


def _moments(seconds: ArrayLike, attributes: Attributes) -> ExtensionArray:
    """On the clock of their own zone. With none, R would use the machine's, which must never matter."""
    zone = str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC"
    return pd.to_datetime(_floats(seconds), unit="s", utc=True).tz_convert(zone).tz_localize(None).array


def _days(lengths: ArrayLike, attributes: Attributes) -> Floats:
    return _floats(lengths) * _DAYS_IN[str(attributes["units"][0])]


def _pairs(node: "RObject") -> dict[str, "RObject"]:
    """A chain of named values, as R stores a workspace and an object's attributes."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        pairs[symbol.value.value.decode(errors="replace")], node = node.value
    return pairs


def _frames_in(
    name: str, node: "RObject", convert: Callable[["RObject"], pd.DataFrame]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Only data frames are converted, so a workspace may hold anything else. Those in a list go by their own names."""
    members = _pairs(node)
    if node.info.type.name == "VEC":
        attributes = _pairs(node.attributes)
        if "class" in attributes and "data.frame" in convert(attributes["class"]):
            yield name, convert(node).reset_index(drop=True)
        elif "names" in attributes and "class" not in attributes:
            members = dict(zip(map(str, convert(attributes["names"])), node.value, strict=True))
    for inner_name, inner in members.items():
        yield from _frames_in(inner_name, inner, convert)


def r_frames(file: File) -> dict[str, pd.DataFrame]:
    """Each data frame, by its name. A length of time is in days."""
    try:
        import rdata
    except ImportError:
        raise InputError(
            f"{file.name} is an R data file, which needs rdata. Install acmest with its extra, as in: "
            "pip install '.[r]'. Or save the tables as CSV."
        ) from None
    classes = {"Date": _dates, "POSIXct": _moments, "difftime": _days}
    warnings.filterwarnings("ignore", category=UserWarning, module="rdata")  # of classes that it leaves as they are
    try:
        parsed = rdata.parser.parse_data(_unpacked(file), extension=None)
        converter = rdata.conversion.SimpleConverter(
            {**rdata.conversion.DEFAULT_CLASS_MAP, **classes}, default_encoding=parsed.extra.encoding
        )
        found = list(_frames_in(Path(file.name).stem, parsed.object, converter.convert))
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise InputError(
            f"{file.name} is not a readable R data file ({str(error) or type(error).__name__}). "
            "In R, save only its data frames, or write them as CSV."
        ) from None
    frames: dict[str, pd.DataFrame] = {}
    for name, frame in found:
        frames[f"{name} {len(frames) + 1}" if name in frames else name] = frame
    if not frames:
        raise InputError(f"{file.name} holds no data frame. In R, convert the table with as.data.frame, and save that.")
    return frames
