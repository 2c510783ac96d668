"""Gives a place in the config to errors from code that knows nothing of configs, such as a model's checks.

A place is a file, a line and the keys that lead to a value. If a model raises ValueError("df is too small")
within `with located(place, "at n = 50, d = 8")`, the user reads something like

    mine.yaml, line 9: alternatives.heavy: df is too small (at n = 50, d = 8)
"""

from collections.abc import Iterator
from contextlib import contextmanager

from hdsim.catalog.plugins.loading import describe
from hdsim.catalog.spec import SpecError
from hdsim.config.place import ConfigError, Place


@contextmanager
def located(place: Place, cell: str = "") -> Iterator[None]:
    """Report any error within the `with` block as a mistake at this place.

    `cell` says which cell was being built, such as "at n = 50, d = 8". It follows the message in brackets,
    except for a `SpecError` that does not ask for it, such as one about an unknown key.
    """
    ending = f" ({cell})" if cell else ""
    try:
        yield
    except ConfigError:
        raise  # it has its place already
    except SpecError as error:  # it knows the keys that lead to the mistake within a model or a test
        message = error.cause + ending if error.names_cell else error.cause
        raise (place / error.keys).error(message) from None
    except (ValueError, TypeError) as error:
        raise place.error(f"{error}{ending}") from None
    except Exception as error:  # from a plugin's kernel or family, which the checks call
        raise place.error(f"{describe(error)}{ending}") from None
