"""Builds tests/data/pendulum.c into FMUs."""

import subprocess
import zipfile
from pathlib import Path

import fmpy
from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

TROUBLES = ["none", "warning", "discard", "error", "fatal", "segfault", "exit", "chatter", "random", "end", "strict"]
# name, value reference, type in FMI 2 and in FMI 3, causality, start
VARIABLES = [
    ("torque", 0, "Real", "Float64", "input", "0"),
    ("angle", 1, "Real", "Float64", "output", "0.3"),
    ("body.speed", 2, "Real", "Float64", "output", "0"),
    ("gravity", 3, "Real", "Float64", "parameter", "9.81"),
    ("reach", 4, "Real", "Float64", "parameter", "1e30"),
    ("trouble", 5, "Integer", "Int32", "parameter", "0"),
    ("brake", 6, "Boolean", "Boolean", "input", "false"),
    ("steps", 7, "Integer", "Int16", "output", None),
    ("falling", 8, "Boolean", "Boolean", "output", None),
    ("echo", 9, "Real", "Float32", "output", None),
    ("trim", 10, "Real", "Float64", "local", None),
]
ARRAYS = """<Float64 name="levers" valueReference="11" causality="input" start="0 0"><Dimension start="2"/></Float64>
<Float64 name="ends" valueReference="13" causality="local"><Dimension start="2"/></Float64>"""


def description(version, once):
    lines = []
    for name, reference, *types, causality, start in VARIABLES:
        kind = types[version - 2]
        variability = "fixed" if causality == "parameter" else "continuous" if kind[0] in "RF" else "discrete"
        common = f'name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}"'
        common += ' initial="exact"' * bool(start and causality == "output")
        value = f' start="{start}"' if start else ""
        old = f"<ScalarVariable {common}><{kind}{value}/></ScalarVariable>"
        lines.append(old if version == 2 else f"<{kind} {common}{value}/>")
    token = "guid" if version == 2 else "instantiationToken"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="pendulum" {token}="pendulum">
<CoSimulation modelIdentifier="pendulum" canBeInstantiatedOnlyOncePerProcess="{str(once).lower()}"
 canHandleVariableCommunicationStepSize="true"/>
<ModelVariables>{"".join(lines)}{ARRAYS * (version == 3)}</ModelVariables><ModelStructure/></fmiModelDescription>"""


def build(folder, version, once=False):
    library, path = Path(folder, "pendulum.so"), Path(folder, f"pendulum{version}{'_once' * once}.fmu")
    source, flags = Path(__file__).parent / "data/pendulum.c", [f"-DFMI={version}", *["-DGLOBAL"] * once]
    # The standard wants every function exported. Those that the source leaves out report an error.
    names = [name for name in dir([FMU2Slave, FMU3Slave][version - 2]) if name.startswith(f"fmi{version}")]
    rest = Path(folder, "rest.c")
    rest.write_text("".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in names))
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", *flags, source, rest, "-o", library, "-lm"], check=True)
    with zipfile.ZipFile(path, "w") as unit:
        platform = fmpy.platform if version == 2 else fmpy.platform_tuple
        unit.write(library, f"binaries/{platform}/pendulum{fmpy.sharedLibraryExtension}")
        unit.writestr("modelDescription.xml", description(version, once))
    return path


def edited(path, target, change):
    """A copy in which `change` has mapped each (name, content) to a list of such."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        for name, content in (pair for each in old.namelist() for pair in change(each, old.read(each))):
            new.writestr(name, content)
    return target
