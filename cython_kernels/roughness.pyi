import numpy as np

def face_jumps(
    values: np.ndarray,
    contacts: np.ndarray,
    face_nodes: np.ndarray,
    neighbour_nodes: np.ndarray,
    interpolations: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]: ...
def amplitudes(values: np.ndarray, modes: np.ndarray, lines: np.ndarray) -> np.ndarray: ...
def spread(
    values: np.ndarray, element: np.ndarray, neighbour: np.ndarray, courant: np.ndarray, count: int
) -> np.ndarray: ...
