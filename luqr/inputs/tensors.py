"""PyTorch's tensors. NumPy cannot read one that is in bfloat16, records gradients, or lives on another device."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

if TYPE_CHECKING:
    import torch


def is_tensor(X: object) -> TypeGuard[torch.Tensor]:
    """Whether X is one. PyTorch is not imported for that."""
    return "torch" in sys.modules and isinstance(X, sys.modules["torch"].Tensor)


def is_bfloat16(X: torch.Tensor) -> bool:
    """NumPy has no such type."""
    return str(X.dtype) == "torch.bfloat16"


def from_tensor(X: torch.Tensor) -> np.ndarray:
    """The same numbers. Every bfloat16 is a float32."""
    return (X.float() if is_bfloat16(X) else X).to_dense().numpy(force=True)
