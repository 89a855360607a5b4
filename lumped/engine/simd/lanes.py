"""Values that hold one number for each of `WIDTH` lives, one to a SIMD lane, and tables of them.

Kernels are written as if for one life. `vector_types` compiles each operation on these values to
vector instructions; under NUMBA_DISABLE_JIT=1 the NumPy bodies below run instead. Lanes never mix,
which is why a life's bits don't depend on its neighbours.
"""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Two AVX-512 registers: the second hides the latency of the first.
WIDTH = 16
_CACHE_LINE = 64  # bytes; a row that straddles two is twice as slow
_DOUBLE = 8

Lanes = NDArray[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]  # unsigned, so that indexing needs no test for negative values


class Rows:
    """A table whose row `i` is a value in lanes, and whose entry `[i, lane]` is a float.

    A table of width 1 keeps only the first lane, so code on such tables compiles to scalar instructions.
    """

    parts = 1

    def __init__(self, count: int, width: int = WIDTH) -> None:
        size = count * self.parts * width
        memory = np.zeros(size + _CACHE_LINE // _DOUBLE)
        skip = -memory.ctypes.data % _CACHE_LINE // _DOUBLE
        self.array = memory[skip : skip + size].reshape(-1, width)
        self.address = self.array.ctypes.data

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].copy()

    def __setitem__(self, index: Any, value: Any) -> None:
        self.array[index] = value


class ComplexRows(Rows):
    """A table of complex values, with real and imaginary parts in alternate rows."""

    parts = 2

    def __getitem__(self, index: Any) -> Any:
        return self.array[::2][index] + 1j * self.array[1::2][index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.array[::2][index] = np.real(value)
        self.array[1::2][index] = np.imag(value)


def splat(value: Any) -> Lanes:
    """The same number in every lane."""
    return np.full(WIDTH, value * 1.0)


def pair(real: Any, imag: Any) -> Lanes:
    """A complex value from its parts."""
    return splat(0) + real + 1j * imag


def where(mask: Any, yes: Any, no: Any) -> Lanes:
    return np.where(mask, yes, no)


def any_lane(mask: Any) -> bool:
    return bool(np.any(mask))


def fused(a: Any, b: Any, c: Any) -> Lanes:
    """a b + c, rounded once where the processor can. It leaves the compiler no choice of rounding."""
    return splat(0) + a * b + c


def sqrt(value: Lanes) -> Lanes:
    return np.sqrt(value)


def nearest(value: Lanes) -> Lanes:
    """The nearest whole number."""
    return np.rint(value)


def power_of_two(whole: Lanes) -> Lanes:
    """2 to a whole power between -1022 and 1023."""
    return np.exp2(whole)


def exponent(value: Lanes) -> Lanes:
    """floor(log2(value)) of a positive, normal number."""
    return np.frexp(value)[1] - 1.0


def take(table: Floats, index: Lanes) -> Lanes:
    """Each lane's entry of a table. The indices are whole numbers, and are not checked."""
    return table[index.astype(int)]


def call_back(address: int) -> None:
    """Call the C function `void f(void)` at `address`."""
    ctypes.CFUNCTYPE(None)(address)()
