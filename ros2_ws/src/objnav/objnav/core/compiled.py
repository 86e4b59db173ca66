"""Loops that NumPy cannot make fast, compiled by Numba.

A function is compiled for the types in its annotations when its module is imported, and never later, so compiling
cannot stall a moving robot. The result is cached. Numba does not notice edits in another file, so after changing a
constant that another file's loop uses, delete that folder's `__pycache__`. A compiled function releases the GIL, which
lets the motion loop run meanwhile.
"""

from collections.abc import Callable
from inspect import signature
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np

from objnav.core.geometry import Array

F = TypeVar("F", bound=Callable[..., Any])


def _array(dtype: type, dimensions: int, *, written: bool = False, layout: str = "C") -> Any:
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, layout, readonly=not written)


Floats = Annotated[Array, _array(np.float64, 1)]
Ints = Annotated[Array, _array(np.int64, 1)]
Words = Annotated[Array, _array(np.uint32, 1)]
Table = Annotated[Array, _array(np.float64, 2)]
Points = Annotated[Array, _array(np.float64, 2, layout="A")]
"""A point or a vector in each row; it may be a slice of a wider array."""
CellList = Annotated[Array, _array(np.int64, 2, layout="A")]
Depth = Annotated[Array, _array(np.float32, 2, layout="A")]
Image = Annotated[Array, _array(np.float32, 2)]
IntImage = Annotated[Array, _array(np.int16, 2)]
Flags = Annotated[Array, _array(np.bool_, 2)]
Bytes = Annotated[Array, _array(np.uint8, 2)]
Voxels = Annotated[Array, _array(np.uint8, 3)]
Vectors = Annotated[Array, _array(np.float32, 3)]
Volume = Annotated[Array, _array(np.float32, 4)]
"""A vector in each voxel."""
# Arrays that the function writes to:
OutShorts = Annotated[Array, _array(np.uint16, 1, written=True)]
OutFlags = Annotated[Array, _array(np.bool_, 2, written=True)]
OutCounts = Annotated[Array, _array(np.int8, 2, written=True)]
OutStrengths = Annotated[Array, _array(np.int16, 2, written=True)]
OutOffsets = Annotated[Array, _array(np.int8, 3, written=True)]
OutBytes = Annotated[Array, _array(np.uint8, 2, written=True)]
OutVoxels = Annotated[Array, _array(np.uint8, 3, written=True)]
OutImage = Annotated[Array, _array(np.float32, 2, written=True)]
OutVectors = Annotated[Array, _array(np.float32, 3, written=True)]
OutVolume = Annotated[Array, _array(np.float32, 4, written=True)]

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def compiled(function: F) -> F:
    """Compile a function whose parameters are each annotated with int, float, bool or an array type above."""
    kinds = (parameter.annotation for parameter in signature(function).parameters.values())
    types = tuple(_SCALARS[kind] if isinstance(kind, type) else kind.__metadata__[0] for kind in kinds)
    return cast(F, numba.njit(types, cache=True, nogil=True, error_model="numpy")(function))
