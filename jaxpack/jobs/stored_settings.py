"""Settings as an earlier release stored them, beside those of this one."""

from dataclasses import MISSING, fields
from typing import Any

from jaxpack.errors import require
from jaxpack.jobs.settings import flatten


def defaults_of(cls: Any) -> dict[str, Any]:
    """A dataclass's flat defaults. It is not built, as it may refuse to go without a setting."""
    return flatten(
        **{
            field.name: field.default
            if field.default_factory is MISSING
            else field.default_factory()
            for field in fields(cls)
        }
    )


def differences(
    stored: dict[str, Any], settings: dict[str, Any], defaults: dict[str, Any]
) -> dict[str, str]:
    """What changed, in words. A setting that is newer than `stored` was at its default."""
    require_known(stored, settings)
    was = defaults | stored
    return {
        name: f"{name} is {value!r} but was {was[name]!r}"
        for name, value in settings.items()
        if value != was[name]
    }


def require_known(stored: dict[str, Any], settings: dict[str, Any]) -> None:
    strange = ", ".join(name for name in stored if name not in settings)
    require(
        not strange, f"The run has settings that this jaxpack lacks: {strange}. Upgrade jaxpack."
    )
