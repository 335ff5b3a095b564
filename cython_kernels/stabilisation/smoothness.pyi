import numpy as np

def face_jumps(
    values: np.ndarray,
    contacts: np.ndarray,
    face_nodes: np.ndarray,
    neighbour_nodes: np.ndarray,
    interpolations: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]: ...
def modal_amplitudes(values: np.ndarray, modes: np.ndarray, lines: np.ndarray) -> np.ndarray: ...
def spread_downwind(
    values: np.ndarray, element: np.ndarray, neighbour: np.ndarray, courant: np.ndarray, count: int
) -> np.ndarray: ...
