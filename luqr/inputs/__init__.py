"""From what the user gave to arrays and sizes that are safe to compute with.

Whatever is rounded, mirrored or reordered on the way in is covered by `Entries`, or is refused.
"""

from luqr.inputs.arrays import (
    MatrixLike,
    alike,
    as_array,
    entries,
    matrix,
    mean_of_triangles,
    mirror,
    mirrored,
    require_room,
    square,
    triangular,
)
from luqr.inputs.foreign import labels_of
from luqr.inputs.labels import aligned
from luqr.inputs.permutations import after_swaps, permutation, row_order
from luqr.inputs.sizes import UNIT_ROUNDOFF, Size, flag, gamma, name_of, roundoff_of, size, unit_roundoff
from luqr.inputs.uncertainty import RightHandSide, limits, outputs, right_hand_side

__all__ = [
    "UNIT_ROUNDOFF",
    "MatrixLike",
    "RightHandSide",
    "Size",
    "after_swaps",
    "aligned",
    "alike",
    "as_array",
    "entries",
    "flag",
    "gamma",
    "labels_of",
    "limits",
    "matrix",
    "mean_of_triangles",
    "mirror",
    "mirrored",
    "name_of",
    "outputs",
    "permutation",
    "require_room",
    "right_hand_side",
    "roundoff_of",
    "row_order",
    "size",
    "square",
    "triangular",
    "unit_roundoff",
]
