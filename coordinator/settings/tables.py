"""Settings that say how to read a table where the file itself doesn't."""

from typing import Literal

from pydantic import Field, field_validator

from hushnet.coordinator.settings.base import Group

Role = Literal["id", "x", "y", "lat", "lng", "floor", "gain", "label", "event", "node", "reading"]


class TableSettings(Group):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    columns: dict[Role, str] = Field(default_factory=dict)
    not_heard: str | None = Field(default=None, coerce_numbers_to_str=True)
    skip_bad_rows: bool = False
    keep_outliers: bool = False

    @field_validator("encoding")
    @classmethod
    def _is_text_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("not a known encoding; try cp1252, cp1251 or shift_jis") from None
        return name

    @field_validator("columns", mode="before")
    @classmethod
    def _split_pairs(cls, value: object) -> object:
        """The command line gives `id=serial,x=east`, once or several times."""
        texts = [value] if isinstance(value, str) else value
        if not isinstance(texts, list | tuple):
            return value
        pairs = [pair.partition("=") for text in texts for pair in str(text).split(",")]
        if not all(equals for _, equals, _ in pairs):
            raise ValueError("write ROLE=HEADER, such as id=serial,x=east")
        return {role.strip().lower(): header.strip() for role, _, header in pairs}


DEFAULT_TABLE_SETTINGS = TableSettings()
