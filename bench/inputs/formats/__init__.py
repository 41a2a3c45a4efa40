"""Opens a file of any format as a sheet. What it holds decides, before its name does."""

import re
from importlib import import_module
from pathlib import Path

from bench.core.errors import BadInput, install_advice
from bench.core.recording.format import FILE_NAME
from bench.inputs.sheet import Options, Sheet
from bench.inputs.text import read_bytes, read_text

_BINARY = {  # the module that reads each format, and how such a file begins
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1",
    "tdms": rb"TDSm",
    "mdf": rb"MDF     |UnFinMF ",
    "can_trace": rb"LOGG",
    "run": rb"SQLite format 3",
}
_TEXT = {
    "can_trace": r"\s*(\(\d+\.\d+\) +\S+ +[0-9A-Fa-f]+#|((date |//).*\n+)*base +(hex|dec)|;\$FILEVERSION)",
    "json_table": r'\s*(\{|\[\s*([{\["\]]|-?[\d.]+\s*[,\]]\s*[-\d\s]))',
    "lvm": r"LabVIEW Measurement",
    "twincat": r'(.*\n){0,9}"?Starttime of export',
    "codesys": r"\[key\]; *\[value\]|(.*\n){0,99}0\.Variable;",
    "nem12": r'"?100\W+NEM12|200,\w{10},.*\n300,',
    "epw": r'"?LOCATION\W(.*\n){1,20}"?DATA PERIODS',
    "text_table": r"",
}
_ONLY_FOR = {  # an option, the formats that take it, and why others do not
    "dbc": ("can_trace mdf", "it is no CAN log"),
    "sheet": ("excel tdms json_table text_table", "it holds only one table"),
    "decimal": ("excel json_table twincat codesys epw text_table", "its format settles its numbers"),
}
_DBC = r'(?m)\A\s*VERSION +"|^ *BO_ +\d+ +\w+ *:|^ *(NS_|BU_) *:'


def open_sheet(path: Path, options: Options) -> Sheet:
    """A run's folder counts as a file. Raises BadInput."""
    if (path / FILE_NAME).is_file():
        path /= FILE_NAME
    if path.exists() and not path.is_file():
        raise BadInput(f"{path}: it is a folder, a pipe or a device. Give a file.")
    start = b"SQLite format 3" if path.name == FILE_NAME else read_bytes(path, 16)  # a recording may have any size
    text = None
    if not (kind := next((kind for kind in _BINARY if re.match(_BINARY[kind], start)), "")):
        text = read_text(path, any_code_page=True)
        kind = next(kind for kind in _TEXT if re.match(_TEXT[kind], text[:50_000]))
        if re.search(_DBC, text[:20_000]):
            cure = f"Give a CAN log as the file, and this one as {options.name('dbc')}"
            raise BadInput(f"{path}: it is a DBC, which describes CAN messages and holds no data. {cure}.")
    for option, (kinds, reason) in _ONLY_FOR.items():
        if kind not in kinds.split():
            options.refuse(option, path, reason)
    sheet = _read(kind, path, text, options)
    if not any(len(column.cells) for column in sheet.columns):
        raise BadInput(f"{path}: no rows of data.")
    return sheet


def _read(kind: str, path: Path, text: str | None, options: Options) -> Sheet:
    try:
        module = import_module(f"{__name__}.{kind}")
        sheet: Sheet = module.read(path, options) if text is None else module.parse(path, text, options)
    except BadInput:
        raise
    except ImportError as error:
        raise BadInput(install_advice(error.name, kind, f"{path}: this format")) from None
    except Exception as error:  # each library has errors of its own
        problem = f"damaged, cut short, or not the {kind.replace('_', ' ')} file that it begins as"
        raise BadInput(f"{path}: {problem} ({str(error)[:200]}).") from error
    return sheet
