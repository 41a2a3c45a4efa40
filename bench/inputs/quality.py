"""The quality that a historian or an HMI logs beside each value."""

import re

from bench.inputs.sheet import Column, Mask, Options, Places, Sheet, column_key

_FLAG_NAME = r"(.*?)[\W_]*(opc_?|data_?)?(quality(_?(code|string|text|flag))?|qualität|valid(ity)?|status(_?code)?)"
_BAD_WORDS = r"(?i)^(bad|uncertain|invalid|doubtful|questionable|schlecht|unsicher|ungültig)"
_OPC_GOOD = range(192, 256)


def bad_rows(sheet: Sheet, column: Column, rows: Places, options: Options) -> Mask:
    """Which of these rows of the column are flagged as no reading. Raises BadInput for codes of no known meaning."""
    bad: Mask = rows < 0
    doubt = None
    for flag in sheet.named(_FLAG_NAME):
        key = column_key(flag.name)
        subject = re.sub(f"^{_FLAG_NAME}$", r"\1", key)
        if flag.cells is column.cells or flag.rows is not None or not _is_about(sheet, flag, subject, column):
            continue
        texts = flag.texts(rows)
        bad |= texts.str.contains(_BAD_WORDS).to_numpy()
        codes = texts.str.replace(",", ".").cast(float, strict=False).fill_nan(None)
        if (codes % 1 != 0).any():  # a measurement, such as the quality of steam
            continue
        codes = codes.cast(int, strict=False)
        if "valid" in key:
            bad |= ((codes.abs() != 1).fill_null(False) | texts.str.contains("(?i)^(false|no)$")).to_numpy()
        elif "status" not in key and _OPC_GOOD[0] in codes:
            bad |= (~codes.is_in(_OPC_GOOD)).fill_null(False).to_numpy()
            return bad
        elif "status" not in key and codes.drop_nulls().n_unique() > 1:
            usual = codes.drop_nulls().mode().max()
            problem = f"{flag.name} changes, and historians differ in what its codes mean"
            cure = f"Keep the good rows with {options.name('where')}, such as {flag.name}={usual!s}"
            doubt = sheet.error(rows[(codes != usual).arg_true()[0]], f"{problem}. {cure}.")
    if doubt and not bad.any():
        raise doubt
    return bad


def _is_about(sheet: Sheet, flag: Column, subject: str, column: Column) -> bool:
    """A flag names its column, or is the table's only one of that name, or else follows its column."""
    if subject:
        return bool(re.match(rf"{re.escape(subject)}([\W_]+value)?(_?[\[(].*)?$", column_key(column.name)))
    twins = [other for other in sheet.columns if other.name == flag.name]
    return len(twins) == 1 or sheet.follows(flag, column)
