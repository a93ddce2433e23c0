"""Place the fewest radio relays that connect a layer of sensors, and prove that they do.

Names are imported on first use, so that `relaygis.core` and `relaygis --help` load no GIS library.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from .core import __version__ as __version__

__all__ = [
    "InputError",
    "NotConnectedError",
    "Plan",
    "Radio",
    "RelayGISError",
    "ServiceError",
    "Verification",
    "calibrate",
    "fetch",
    "mend",
    "place",
    "verify",
]

if TYPE_CHECKING:
    from .api import calibrate, fetch, mend, place, verify
    from .core.model.errors import InputError, NotConnectedError, RelayGISError, ServiceError
    from .core.model.radio import Radio
    from .plan import Plan, Verification
else:
    _HOMES = {
        "InputError": ".core.model.errors",
        "NotConnectedError": ".core.model.errors",
        "Plan": ".plan",
        "Radio": ".core.model.radio",
        "RelayGISError": ".core.model.errors",
        "ServiceError": ".core.model.errors",
        "Verification": ".plan",
        "calibrate": ".api",
        "fetch": ".api",
        "mend": ".api",
        "place": ".api",
        "verify": ".api",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__():
        return [*__all__, "__version__"]
