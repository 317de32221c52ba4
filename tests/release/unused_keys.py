"""Names any key of the release's config files that config_files.py does not use.

It reads the release's own models, so it runs only with the release on the path.
"""

import sys

from tests.release.config_files import FOLDER, campaign_texts
from tgalife.config.campaign import parse_campaign
from tgalife.config.lab import load_lab
from tgalife.config.loading import Section
from tgalife.config.profile import load_profile
from tgalife.config.rte import load_rte


def declared(model, key):
    """Tables that inherit a key share it."""
    owner = next(base for base in model.__mro__ if key in vars(base).get("__annotations__", ()))
    return f"{owner.__name__}.{key}"


def known(model):
    for subclass in model.__subclasses__():
        yield from (declared(subclass, key) for key in subclass.model_fields)
        yield from known(subclass)


def used(value):
    if isinstance(value, Section):
        for key in value.model_fields_set:
            yield declared(type(value), key)
            yield from used(getattr(value, key))
    elif isinstance(value, list | tuple | dict):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from used(inner)


if __name__ == "__main__":
    lab = load_lab(FOLDER / "lab.toml")
    campaigns = [parse_campaign(text, "campaign", lab) for text in campaign_texts()]
    files = [lab, campaigns, load_profile(FOLDER / "profile.toml"), load_rte(FOLDER / "rte.toml")]
    # Each driver declares its own `driver`, so these two are only for drivers of other packages.
    keys = set(known(Section)) - {"InstrumentSettings.driver", "PartSettings.driver"}
    unused = sorted(keys - set(used(files)))
    print(f"{len(keys)} keys; unused: {', '.join(unused) or 'none'}")
    sys.exit(bool(unused))
