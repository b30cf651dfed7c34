"""The base of our estimators, which follows the conventions of scikit-learn."""

from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from avisim.errors import InputError
from avisim.support.checks import field_names, require_known

T = TypeVar("T")


@dataclass(eq=False)
class Estimator:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The estimator's settings, as scikit-learn asks for them.

        Parameters
        ----------
        deep : bool
            This has no effect, since no setting is itself an estimator.

        Returns
        -------
        dict
            Each argument of the constructor, by its name.
        """
        return {name: getattr(self, name) for name in field_names(self)}

    def set_params(self, **changes: Any) -> Self:
        """Changes settings in place, without fitting again.

        Parameters
        ----------
        **changes
            New values for any of the constructor's arguments, by name.

        Returns
        -------
        Self
            This estimator.
        """
        for name in changes:
            require_known("parameter", name, field_names(self))
        vars(self).update(changes)
        return self

    def _require_fitted(self, state: T | None) -> T:
        if state is None:
            raise InputError(f"this {type(self).__name__} has not been fitted; call fit first")
        return state


def choices(given: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]
