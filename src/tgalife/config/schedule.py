"""When a campaign starts. Local times become UTC here, so that no clock change can move them."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from tgalife.config.loading import Positive, Section, Text

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_NAMED = {"daily": _DAYS, "weekdays": _DAYS[:5]}
_HOURS = re.compile(r"([1-9]\d{0,3}) ?h")


class Schedule(Section):
    start: datetime | None = None
    repeat: Text | tuple[Text, ...] | None = None
    timezone: Text | None = None  # the host's by default
    grace_min: Annotated[Positive, Field(le=1e6)] = 30

    @field_validator("start", mode="before")
    @classmethod
    def _date_and_time(cls, start: object) -> object:
        if not (isinstance(start, datetime) or re.match(r"\d{4}-\d\d-\d\d[T ]\d", str(start))):
            raise ValueError("needs a date and a time, such as 2026-12-21T18:00:00")
        return start

    @field_validator("repeat")
    @classmethod
    def _known_rhythm(cls, repeat: str | tuple[str, ...]) -> str | tuple[str, ...]:
        if isinstance(repeat, str):
            known = repeat in (*_NAMED, "weekly") or bool(_HOURS.fullmatch(repeat))
        else:
            known = bool(repeat) and set(repeat) <= set(_DAYS)
        if not known:
            raise ValueError('should be "daily", "weekdays", "weekly", ["mon", "thu"] or "12h"')
        return repeat

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'is {name!r}; name a zone such as "Europe/Berlin"') from None
        return name

    @model_validator(mode="after")
    def _one_moment(self) -> Self:
        if self.start is None and self.repeat:
            raise ValueError("repeat needs a start, which gives the time of day")
        if self.start is not None and self.start.tzinfo is None:
            first, second = (self.start.replace(tzinfo=self._zone(), fold=n) for n in (0, 1))
            if first.utcoffset() != second.utcoffset():
                raise ValueError(
                    f"start {self.start} is skipped or comes twice when the clocks change in "
                    f"{self._zone()}; choose another time, or add the offset: {first.isoformat()}"
                )
        return self

    def start_after(self, moment: datetime) -> datetime | None:
        """The first start later than `moment`, in UTC; None if there is none."""
        if self.start is None:
            return None
        zone = self._zone()
        local = (
            self.start.astimezone(zone) if self.start.tzinfo else self.start.replace(tzinfo=zone)
        )
        first = local.astimezone(UTC)
        if self.repeat is None:
            return first if first > moment else None
        if isinstance(self.repeat, str) and (hours := _HOURS.fullmatch(self.repeat)):
            period = timedelta(hours=int(hours[1]))
            return first + period * max((moment - first) // period + 1, 0)
        days = self.repeat
        if isinstance(days, str):
            days = _NAMED.get(days, (_DAYS[local.weekday()],))
        day = max(local.date(), moment.astimezone(zone).date())
        while True:
            # A time that comes twice is taken the first time; a skipped one comes an hour later.
            start = datetime.combine(day, local.time().replace(fold=0), zone).astimezone(UTC)
            start = first if day == local.date() else start
            if _DAYS[day.weekday()] in days and start > moment:
                return start
            day += timedelta(days=1)

    def _zone(self) -> tzinfo:
        import tzlocal

        return ZoneInfo(self.timezone) if self.timezone else tzlocal.get_localzone()
