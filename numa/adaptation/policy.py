"""A learned policy: a small network that gives the worth of refining each element, and of not coarsening it."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path
from tokenize import TokenError

import numpy as np

from numa.adaptation.observation import FEATURES, Observation
from numa.errors import InputError
from numa.io.hdf5 import whole

SHIPPED = Path(__file__).with_name("policy.npz")
FORMAT = "numa policy"
FORMAT_VERSION = 1
MOST_BYTES = 2**26
REMEDY = "give a file that `numa train` wrote"


@dataclass(frozen=True)
class Policy:
    """Each layer is its weights (output, input) and biases. A rectifier follows all but the last."""

    layers: tuple[tuple[np.ndarray, np.ndarray], ...]

    def worths(self, observation: Observation) -> np.ndarray:
        """What coarsening would lose, and what refining would gain, as (2, element)."""
        values = observation.features
        for number, (weights, biases) in enumerate(self.layers):
            values = weights @ (np.maximum(values, 0, out=values) if number else values)
            values += biases[:, None]
        return observation.scale + values

    def save(self, path: Path, origin: str) -> None:
        """`origin` is the command that made it."""
        arrays = {"format": FORMAT, "format_version": FORMAT_VERSION, "features": FEATURES, "origin": origin}
        for number, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{number}": weights, f"biases_{number}": biases}
        with whole(path) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **{name: np.asarray(values) for name, values in arrays.items()})

    @classmethod
    def read(cls, path: Path) -> "Policy":
        arrays = _arrays(path)
        kind, version, features = (
            np.asarray(arrays.pop(name, None)) for name in ("format", "format_version", "features")
        )
        if kind.tolist() != FORMAT or version.dtype.kind not in "iu" or version.shape or version < 1:
            raise InputError(f"{path}: is not a policy of numa's; {REMEDY}")
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: has format version {version}, newer than our {FORMAT_VERSION}; update numa")
        if features.tolist() != list(FEATURES):
            raise InputError(f"{path}: its features are not {', '.join(FEATURES)}; {REMEDY}")
        depth = max(1, len(list(takewhile(lambda number: f"weights_{number}" in arrays, count()))))
        layers = []
        inputs = len(FEATURES)
        for number in range(depth):
            outputs = 2 if number == depth - 1 else len(np.atleast_1d(arrays[f"weights_{number}"]))
            weights = _numbers(path, arrays, f"weights_{number}", (outputs, inputs))
            layers.append((weights, _numbers(path, arrays, f"biases_{number}", (outputs,))))
            inputs = outputs
        for name in sorted(arrays.keys() - {"origin"}):
            raise InputError(f"{path}: {name} belongs to no layer; {REMEDY}")
        return cls(tuple(layers))


def _arrays(path: Path) -> dict[str, np.ndarray]:
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file; {REMEDY}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: holds over {MOST_BYTES >> 20} MiB, too much for a policy; {REMEDY}")
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except (OSError, ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.error, zlib.error) as error:
        raise InputError(f"{path}: cannot be read as plain arrays ({error}); {REMEDY}") from None


def _numbers(path: Path, arrays: dict[str, np.ndarray], name: str, shape: tuple[int, ...]) -> np.ndarray:
    if (values := arrays.pop(name, None)) is None:
        raise InputError(f"{path}: has no {name}; {REMEDY}")
    if values.shape != shape:
        raise InputError(f"{path}: {name} has the shape {values.shape}, not {shape}; {REMEDY}")
    if values.dtype.kind not in "fiu" or not (np.abs(values.astype(float)) < 1e6).all():
        raise InputError(f"{path}: {name} must hold real numbers under a million; {REMEDY}")
    return values.astype(float)
