"""One run of the stand-in for TRIOS: its request checked, its physics, and its export file."""

import re
from dataclasses import dataclass, field
from typing import Any

from tgalife.config.simulator import CURIE_POINTS_C
from tgalife.config.trios import Trios
from tgalife.simulators.bench import Bench

_READING_S = 2.0
_MOST_READINGS = 2000  # of one segment; a long one is read less often
_LONGEST_S = 30 * 86_400


class Invalid(Exception):
    pass


@dataclass(frozen=True)
class Segment:
    """A ramp, or without a rate a hold."""

    rate_k_per_min: float = 0
    to_c: float = 0
    duration_s: float = 0

    @property
    def title(self) -> str:
        if self.rate_k_per_min:
            return f"Ramp {self.rate_k_per_min:.2f} °C/min to {self.to_c:.2f} °C"
        return f"Isothermal {self.duration_s / 60:.1f} min"


@dataclass
class Experiment:
    request: dict[str, Any]
    sample_name: str
    pan: int
    file_stem: str
    segments: list[Segment]
    cool_to_c: float
    id: str = ""
    state: str = "queued"
    # Filled when it runs: for each segment, seconds, °C and mg.
    readings: list[list[tuple[float, float, float]]] = field(default_factory=list)


def experiment_from(request: Any, config: Trios) -> Experiment:
    """It takes the keys that were seen for the SDT 650, and no others."""
    try:
        sample, procedure = request["sampleInfo"], request["procedure"]
        name, pan = str(sample["sampleAName"]), sample["sampleAPan"]["trayPosition"]
        stem = request["filePaths"]["tokens"].replace("<SAMPLENAME>", name)
        folder = request["filePaths"]["fileDirectory"]
        segments = [_segment(item, config) for item in procedure["segments"]]
        cool_to_c = float(procedure.get("advancedOptions", {}).get("coolUntilTemperatureC", 50))
    except KeyError as error:
        raise Invalid(f"{error.args[0]} is missing") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise Invalid(f"a value has the wrong type: {error}") from None
    if type(pan) is not int or not 1 <= pan <= config.pans:
        raise Invalid(f"trayPosition must be from 1 to {config.pans}")
    if folder != str(config.folder):
        raise Invalid(f"this stand-in writes only to {config.folder}")
    if not segments:
        raise Invalid("there are no segments")
    return Experiment(request, name, pan, re.sub(r"[^\w.-]", "_", stem), segments, cool_to_c)


def _segment(item: Any, config: Trios) -> Segment:
    if item["type"] == "Isothermal":
        if not 0 < (duration_s := 60 * float(item["isothermTimeMin"])) <= _LONGEST_S:
            raise Invalid("isothermTimeMin is out of range")
        return Segment(duration_s=duration_s)
    if item["type"] != "Ramp":
        raise Invalid(f"the segment type {item['type']} is unknown")
    rate, to_c = float(item["rampRateDegCPerMin"]), float(item["finalTemperatureC"])
    if not (0.001 <= rate <= config.max_rate_k_per_min and 0 <= to_c <= config.max_temperature_c):
        raise Invalid("a ramp is out of range")
    return Segment(rate, to_c)


def measure(bench: Bench, experiment: Experiment) -> float:
    """Fills its readings, and gives the seconds that they take. The bench keeps a time of its own."""
    words = re.findall(r"[a-z]+", experiment.sample_name.lower())
    standards = {*CURIE_POINTS_C, *map(str.lower, bench.settings.curie_points_c)}
    bench.material_name = next((word for word in words if word in standards), "")
    bench.load_sample(experiment.pan)
    bench.tare()
    start_s, at_c = bench.now_s, bench.furnace_c
    bench.hold(at_c)
    for segment in experiment.segments:
        duration_s = segment.duration_s
        if segment.rate_k_per_min:
            duration_s = 60 * abs(segment.to_c - at_c) / segment.rate_k_per_min
            at_c = segment.to_c
            bench.ramp(at_c, segment.rate_k_per_min)
        count = min(max(round(duration_s / _READING_S), 1), _MOST_READINGS)
        rows, from_s = [], bench.now_s
        for number in range(1, count + 1):
            bench.advance(from_s + duration_s * number / count)
            shown_c, mass_mg = bench.read_sample_c(), bench.read_mass_mg()
            if shown_c is not None and mass_mg is not None:
                rows.append((bench.now_s - start_s, shown_c, mass_mg))
        experiment.readings.append(rows)
    return bench.now_s - start_s


def cool(bench: Bench, to_c: float) -> float:
    """Gives the seconds that it takes."""
    start_s = bench.now_s
    bench.heater_off()
    while bench.furnace_c > max(to_c, 30) and bench.now_s - start_s < 7200:
        bench.advance(bench.now_s + 10)
    return bench.now_s - start_s


def export_text(experiment: Experiment, until_s: float) -> str:
    """Laid out as TRIOS's text exports are, and marked as simulated."""
    lines = [
        f"Filename\t{experiment.file_stem}",
        "Instrument type\ttgalife's stand-in for TRIOS",
        "Simulated\tyes",
        f"Sample name\t{experiment.sample_name}",
        f"proceduresegments\t{'; '.join(segment.title for segment in experiment.segments)}",
    ]
    for segment, rows in zip(experiment.segments, experiment.readings, strict=True):
        if made := [row for row in rows if row[0] <= until_s]:
            lines += ["[step]", segment.title, "Time\tTemperature\tWeight", "min\t°C\tmg"]
            lines += [f"{at_s / 60:.4f}\t{at_c:.2f}\t{mg:.5f}" for at_s, at_c, mg in made]
            lines.append("")
    return "\n".join(lines)
