"""The time series that a run records: its diagnostics, and the fields at its gauges."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from numa.core.field_metadata import FieldMetadata


class RecordedSeries:
    """Named columns that grow by one record at a time. Every record has a "time"."""

    def __init__(self) -> None:
        self.columns: dict[str, list[Any]] = {}

    def append(self, record: Mapping[str, Any]) -> None:
        for name, value in record.items():
            self.columns.setdefault(name, []).append(value)

    def save(self, group: h5py.Group, glossary: FieldMetadata) -> None:
        for name, values in self.columns.items():
            group.create_dataset(name, data=np.array(values)).attrs.update(glossary.attributes(name))

    def load(self, group: h5py.Group) -> None:
        self.columns = {name: list(values[()]) for name, values in group.items()}
