"""A stack's settings, which template.yaml passes to each function as MIDP_* variables."""

from collections.abc import Mapping
from datetime import date, time
from typing import Annotated, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from midp.methodology.providers import Provider

_PREFIX = "MIDP_"
_CommaSeparated = BeforeValidator(
    lambda value: value.split(",") if isinstance(value, str) else value
)
_Role = Annotated[str, Field(pattern=r"^[A-Z0-9]{2}$")]


class Route(NamedTuple):
    """How files for one recipient are addressed."""

    file_type: Annotated[str, Field(pattern=r"^[A-Z0-9]{8}$")]
    role: _Role
    participant: Annotated[str, Field(pattern=r"^[A-Z0-9]+$")]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True)

    providers: Annotated[tuple[Provider, ...], _CommaSeparated]
    service_start: date
    report_time: time
    flag: str = Field(pattern=r"^[A-Z0-9]{4}$")
    sender_role: _Role
    bmra: Annotated[Route, _CommaSeparated]
    saa: Annotated[Route, _CommaSeparated]
    bscco: Annotated[Route, _CommaSeparated]
    table: str
    drops_bucket: str
    ledger_bucket: str
    outbox_bucket: str
    notices_topic: str
    alerts_topic: str
    corrections_queue: str

    @field_validator("providers")
    @classmethod
    def _each_once(cls, providers: tuple[Provider, ...]) -> tuple[Provider, ...]:
        return tuple(dict.fromkeys(providers))

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> Self:
        return cls.model_validate(
            {
                name.removeprefix(_PREFIX).lower(): value
                for name, value in environment.items()
                if name.startswith(_PREFIX)
            }
        )
