"""Builds the FMU of stack.c, for FMI 2 or FMI 3."""

import platform
import re
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

from tests.support.needs import program

TROUBLES = {"refuses": 1, "crashes": 2, "hangs": 3, "gives nan": 4, "ends": 5, "exits": 6, "gives negative": 7}
_REAL, _WHOLE, _FLAG = ("Real", "Float64"), ("Integer", "Int32"), ("Boolean", "Boolean")
_VARIABLES = (  # in the order of the enum in stack.c
    ("power_kw", _REAL, "input", "continuous", "0"),
    ("valve", _REAL, "input", "continuous", "0"),
    ("current_a", _REAL, "output", "continuous", None),
    ("cell.T", _REAL, "output", "continuous", None),
    ("h2_kw", _REAL, "output", "continuous", None),
    ("cell.voltage", _REAL, "parameter", "fixed", "80"),
    ("cell.T0", _REAL, "parameter", "fixed", "313.15"),
    ("trouble_s", _REAL, "parameter", "fixed", "0"),
    ("trouble", _WHOLE, "parameter", "fixed", "0"),
    ("steps", _WHOLE, "output", "discrete", None),
    ("enabled", _FLAG, "input", "discrete", "true"),
    ("cells", _WHOLE, "structuralParameter", "fixed", "1"),
    ("gear", ("Integer", "UInt8"), "parameter", "tunable", "0"),
)


def description(version, attributes=None, definitions=""):
    """`attributes` are further ones by the variables' names, and `definitions` are those of units and types."""
    lines = []
    outputs = []
    for reference, (name, kinds, causality, variability, start) in enumerate(_VARIABLES):
        causality = causality.replace("structuralP", "p") if version == 2 else causality
        about = f'name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}"'
        first = (f'start="{start}" ' if start else "") + (attributes or {}).get(name, "")
        as_fmi2 = f"<ScalarVariable {about}><{kinds[0]} {first}/></ScalarVariable>"
        lines.append(as_fmi2 if version == 2 else f"<{kinds[1]} {about} {first}/>")
        if causality == "output":
            outputs.append(
                f'<Unknown index="{reference + 1}"/>' if version == 2 else f'<Output valueReference="{reference}"/>'
            )
    structure = f"<Outputs>{''.join(outputs)}</Outputs>" if version == 2 else "".join(outputs)
    token = "guid" if version == 2 else "instantiationToken"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="stack" {token}="stack">
<CoSimulation modelIdentifier="stack"/>
{definitions}
<ModelVariables>{"".join(lines)}</ModelVariables>
<ModelStructure>{structure}</ModelStructure>
</fmiModelDescription>"""


def build(folder, version):
    """Returns the path of stack.fmu. The test skips if there is no C compiler."""
    headers = Path(find_spec("fmpy").origin).with_name("c-code")
    library = folder / "stack.so"
    source = Path(__file__).with_name("stack.c")
    flags = ["-shared", "-fPIC", f"-DFMI={version}", f"-I{headers}"]
    names = set(
        re.findall(
            rf"#define (fmi{version}\w+) +fmi{version}FullName", (headers / f"fmi{version}Functions.h").read_text()
        )
    )
    others = folder / "others.c"  # the standard wants every function exported. Those that stack.c lacks give an error
    others.write_text("".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in sorted(names)))
    subprocess.run([program("cc"), *flags, source, others, "-o", library, "-lm"], check=True)
    binaries = f"{sys.platform}64" if version == 2 else f"{platform.machine()}-{sys.platform}"
    with zipfile.ZipFile(folder / "stack.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", description(version))
        archive.write(library, f"binaries/{binaries}/stack.so")
    return folder / "stack.fmu"


def described(model, folder, text):
    """A copy of that FMU in the folder, with that text as its description."""
    with zipfile.ZipFile(model) as original, zipfile.ZipFile(folder / model.name, "w") as copy:
        copy.writestr("modelDescription.xml", text)
        for name in set(original.namelist()) - {"modelDescription.xml"}:
            copy.writestr(name, original.read(name))
    return folder / model.name
