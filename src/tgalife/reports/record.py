"""The end of every report: settings, where the data came from, and room to sign."""

from collections.abc import Iterator, Mapping, Sequence

from tgalife.analysis.results.ageing import Ageing
from tgalife.analysis.results.fit import FitResult
from tgalife.analysis.results.lifetime import Result
from tgalife.analysis.results.prediction import Prediction
from tgalife.analysis.results.rating import Rating
from tgalife.analysis.results.stored import CampaignResult, StoredResult
from tgalife.curve import Curve
from tgalife.reports.layout import Section, Table
from tgalife.reports.outline import AnyResult
from tgalife.reports.wording import file_name, items, stated
from tgalife.version import VERSION


def record(result: AnyResult, curves: Sequence[Curve], calculation: str) -> Iterator[Section]:
    settings = _settings(result).items()
    if rows := [(key, stated(value)) for key, value in settings if value not in (None, [], ())]:
        yield Section("Settings", [items(rows)])
    files = [(curve.source, curve.info.sha256) for curve in curves]
    if isinstance(result, Ageing):
        files += [(file.source, file.sha256) for file in result.files]
    if hashes := [(file_name(name), sha256) for name, sha256 in files if sha256]:
        yield Section("Files", [Table(hashes, ("File", "SHA-256"), (1, 2.6))])
    signing = [
        ("Program", f"analysed by tgalife {version_of(result)}; report by tgalife {VERSION}"),
        ("Calculation", f"{calculation} This report is no certification."),
        ("Prepared by", stated(_prepared_by(result))),
        ("Checked by", ""),
        ("Date and signature", ""),
    ]
    yield Section("Statement", [items(signing)])


def version_of(result: AnyResult) -> str:
    return result.version if isinstance(result, StoredResult) else VERSION


def _prepared_by(result: AnyResult) -> str | None:
    return result.details.prepared_by if isinstance(result, CampaignResult | Rating) else None


def _settings(result: AnyResult) -> Mapping[str, object]:
    """By their names in files and in Python."""
    if isinstance(result, CampaignResult):
        method = {f"method.{key}": value for key, value in (result.method_settings or {}).items()}
        return vars(result.settings) | method
    if isinstance(result, Result):
        return vars(result.settings)
    if isinstance(result, FitResult):
        return {
            "basis": result.basis,
            "level_percent": result.level_percent,
            "from_c": result.from_c,
            "to_c": result.to_c,
        }
    if isinstance(result, Prediction):
        services = result.predictions
        return {
            "basis": result.basis,
            "services": [service.name for service in services],
            "levels_percent": [row.level_percent for one in services[:1] for row in one.times],
            "from_c": result.from_c,
            "to_c": result.to_c,
        }
    if isinstance(result, Ageing):
        return {"life_h": result.life_h}
    return {}
