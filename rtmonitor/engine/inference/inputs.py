"""A network's inputs as a record: kernels set them by name, and the network reads `values`."""

import math

import numpy as np

from rtmonitor.engine.compiled import kernel


def group(*fields: str | tuple[str, int] | tuple[str, np.dtype[np.void], int]) -> np.dtype[np.void]:
    """Each field is a name, a name with a count, or a name with an inner group and a count."""
    listed = [(field,) if isinstance(field, str) else field for field in fields]
    return np.dtype(
        [
            (name, rest[0] if len(rest) == 2 else "f4", (rest[-1],) if rest else ())
            for name, *rest in listed
        ],
        align=True,
    )


def with_values(inputs: np.dtype[np.void]) -> np.dtype[np.void]:
    """The same record, with a field `values` that overlays all the others."""
    fields = dict(inputs.fields or {})
    return np.dtype(
        {
            "names": [*fields, "values"],
            "formats": [*(field[0] for field in fields.values()), ("f4", (inputs.itemsize // 4,))],
            "offsets": [*(field[1] for field in fields.values()), 0],
        },
        align=True,
    )


def names_of(inputs: np.dtype[np.void]) -> tuple[str, ...]:
    """One name for each value, in order, such as `lead.0.outline.3`."""
    names: list[str] = []
    for name in inputs.names or ():
        field = inputs[name]
        inner = [f".{rest}" for rest in names_of(field.base)] or [""]
        places = [f".{number}" for number in range(field.shape[0])] if field.shape else [""]
        names += [name + place + rest for place in places for rest in inner]
    return tuple(names)


@kernel
def log_ratio(a: float, b: float) -> float:
    """Of two probabilities, from about -1 to 1."""
    return math.log((a + 1e-3) / (b + 1e-3)) / 7
