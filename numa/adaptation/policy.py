"""A learned refinement policy: a small network that predicts the reward for refining or coarsening an element."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError

import numpy as np

from numa.adaptation.observation import FEATURES, Observation
from numa.core.errors import InputError
from numa.core.hdf5 import atomic_write

DEFAULT_POLICY_PATH = Path(__file__).with_name("policy.npz")
FORMAT = "numa policy"
FORMAT_VERSION = 1
MAX_POLICY_BYTES = 2**26
POLICY_REMEDY = "give a file that `numa train` wrote"


@dataclass(frozen=True)
class Policy:
    """A multilayer perceptron. A layer holds weights (output, input) and biases; a ReLU follows all but the last."""

    layers: tuple[tuple[np.ndarray, np.ndarray], ...]

    def predict_rewards(self, observation: Observation) -> np.ndarray:
        """Return the reward that coarsening would lose and the reward that refining would gain, as (2, element)."""
        values = observation.features
        for number, (weights, biases) in enumerate(self.layers):
            if number > 0:
                np.maximum(values, 0, out=values)
            values = weights @ values
            values += biases[:, None]
        return observation.scale + values

    def save(self, path: Path, origin: str) -> None:
        """Write the policy as an .npz archive, atomically. `origin` is the command that trained it."""
        arrays = {"format": FORMAT, "format_version": FORMAT_VERSION, "features": FEATURES, "origin": origin}
        for number, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{number}": weights, f"biases_{number}": biases}
        with atomic_write(path) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **{name: np.asarray(values) for name, values in arrays.items()})

    @classmethod
    def read(cls, path: Path) -> "Policy":
        """Read and check a policy's file. Raises InputError if it holds anything but a policy."""
        arrays = _read_arrays(path)
        format_name = np.asarray(arrays.pop("format", None))
        version = np.asarray(arrays.pop("format_version", None))
        features = np.asarray(arrays.pop("features", None))
        if format_name.tolist() != FORMAT or version.dtype.kind not in "iu" or version.shape or version < 1:
            raise InputError(f"{path}: is not a policy of numa's; {POLICY_REMEDY}")
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: has format version {version}, newer than our {FORMAT_VERSION}; update numa")
        if features.tolist() != list(FEATURES):
            raise InputError(f"{path}: its features are not {', '.join(FEATURES)}; {POLICY_REMEDY}")
        layer_count = 1
        if "weights_0" in arrays:
            while f"weights_{layer_count}" in arrays:
                layer_count += 1
        layers = []
        inputs = len(FEATURES)
        for number in range(layer_count):
            outputs = 2 if number == layer_count - 1 else len(np.atleast_1d(arrays[f"weights_{number}"]))
            weights = _pop_real_array(path, arrays, f"weights_{number}", (outputs, inputs))
            biases = _pop_real_array(path, arrays, f"biases_{number}", (outputs,))
            layers.append((weights, biases))
            inputs = outputs
        unused = arrays.keys() - {"origin"}
        if unused:
            raise InputError(f"{path}: {min(unused)} belongs to no layer; {POLICY_REMEDY}")
        return cls(tuple(layers))


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Return the arrays of an .npz archive by name, refusing pickles and oversized archives."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file; {POLICY_REMEDY}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_POLICY_BYTES:
                raise InputError(
                    f"{path}: holds over {MAX_POLICY_BYTES >> 20} MiB, too much for a policy; {POLICY_REMEDY}"
                )
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except (OSError, ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.error, zlib.error) as error:
        raise InputError(f"{path}: cannot be read as plain arrays ({error}); {POLICY_REMEDY}") from None


def _pop_real_array(path: Path, arrays: dict[str, np.ndarray], name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Remove an array from `arrays` and return it, after checking its shape and its values."""
    values = arrays.pop(name, None)
    if values is None:
        raise InputError(f"{path}: has no {name}; {POLICY_REMEDY}")
    if values.shape != shape:
        raise InputError(f"{path}: {name} has the shape {values.shape}, not {shape}; {POLICY_REMEDY}")
    if values.dtype.kind not in "fiu" or not (np.abs(values.astype(float)) < 1e6).all():
        raise InputError(f"{path}: {name} must hold real numbers under a million; {POLICY_REMEDY}")
    return values.astype(float)
