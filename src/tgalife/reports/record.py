"""The end of every report: settings, where the data came from, and room to sign."""

from collections.abc import Iterator, Sequence

from tgalife.curve import Curve
from tgalife.reports.layout import Document, Section, Table
from tgalife.reports.wording import file_name, items, stated
from tgalife.version import VERSION


def record(document: Document, curves: Sequence[Curve], basis: str) -> Iterator[Section]:
    settings = document.get("settings") or {
        k: document[k] for k in ("basis", "level_percent", "life_h") if k in document
    }
    groups = {"": settings, "method.": document.get("method_settings") or {}}
    rows = [
        (prefix + key, stated(value))
        for prefix, group in groups.items()
        for key, value in group.items()
        if value not in (None, [])
    ]
    if rows:
        yield Section("Settings", [items(rows)])
    files = [(curve.source, curve.info.sha256) for curve in curves]
    files += [(file["source"], file["sha256"]) for file in document.get("files", ())]
    if hashes := [(file_name(name), sha256) for name, sha256 in files if sha256]:
        yield Section("Files", [Table(hashes, ("File", "SHA-256"), (1, 2.6))])
    prepared_by = (document.get("details") or {}).get("prepared_by")
    signing = [
        ("Program", f"analysed by tgalife {document['version']}; report by tgalife {VERSION}"),
        ("Calculation", f"{basis} This report is no certification."),
        ("Prepared by", stated(prepared_by)),
        ("Checked by", ""),
        ("Date and signature", ""),
    ]
    yield Section("Statement", [items(signing)])
