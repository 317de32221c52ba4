"""Lists what users may rely on in whichever tgalife is on the path, through public entry points.

    python -m tests.release.listing FILE

A listing has subjects, such as a command; each has items, such as a flag; and each item has
facts, such as "required". released.json was made from the root of the repository with:

    mkdir /tmp/0.1.0 && git archive eddcd3d src config | tar -x -C /tmp/0.1.0
    PYTHONPATH=/tmp/0.1.0/src python -m tests.release.listing tests/release/released.json
    PYTHONPATH=/tmp/0.1.0/src python -m tests.release.unused_keys
"""

import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.release import commands, config_files, python_api, routes
from tests.release.facts import Listing


def take_listing():
    listing = Listing()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        commands.list_flags(listing)
        config_files.list_keys(listing)
        readings = commands.list_outputs(listing)
        python_api.list_names(listing)
        python_api.list_results(listing, readings)
        routes.list_service(listing, readings)
    return listing.to_dict()


if __name__ == "__main__":
    (target,) = sys.argv[1:]
    Path(target).write_text(json.dumps(take_listing(), indent=1) + "\n", encoding="utf-8")
