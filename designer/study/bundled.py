"""The studies that come with Designer."""

from pathlib import Path

from designer.language.errors import StudyError, suggest
from designer.language.readers.document import read_yaml
from designer.study.problem import Problem
from designer.study.reading.source import Source


def _folder() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "studies"
    return installed if installed.is_dir() else package.parent / "studies"


def descriptions() -> dict[str, str]:
    files = sorted(_folder().glob("*.yaml"), key=lambda path: path.stem)
    return {path.stem: read_yaml(path.read_text("utf-8"), path.name)["description"].split(". ")[0] for path in files}


def copy_study(name: str, target: Path) -> list[Path]:
    """The study and the files that it needs. Nothing is overwritten; a needed file may already be there unchanged."""
    name = name.removesuffix(".yaml")
    if name not in (names := descriptions()):
        raise StudyError(f"there is no bundled study '{name}'. {suggest(name, names)}")
    source = Problem(Source.of(_folder() / f"{name}.yaml", {})).source
    contents = {target / key: content for key, content in (source.contents or {}).items()}
    for path, content in contents.items():
        if (path.exists() or path.is_symlink()) and (
            path.name == source.entry or not path.is_file() or path.read_bytes() != content
        ):
            raise StudyError(f"'{path}' already exists, so nothing was written. Move it, or work in another folder.")
    written = [path for path in contents if not path.exists()]
    for path in written:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "xb") as file:
            file.write(contents[path])
    return written
