"""The example files: in the package when installed, in the checkout's `config/` otherwise."""

from pathlib import Path


def example(name: str) -> Path:
    here = Path(__file__).parent
    packaged = here / "examples"
    return (packaged if packaged.is_dir() else here.parents[2] / "config") / name
