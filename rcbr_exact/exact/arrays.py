"""Names for numpy arrays that say what they hold. Docstrings give their shapes.

Only the reader is bound by them: numpy's own types lose an array's kind in most operations, so
each is the same type to mypy.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

#: Booleans.
Flags: TypeAlias = NDArray[Any]
#: Machine integers that are positions in another array, or labels of groups.
Indices: TypeAlias = NDArray[Any]
#: The numbers -1, 0 and 1, as ``int8``.
Signs: TypeAlias = NDArray[Any]
#: Booleans packed eight to a byte along the last axis.
Bits: TypeAlias = NDArray[Any]
#: Machine integers that are quantities. Whoever makes them shows that their sums cannot overflow.
Int64s: TypeAlias = NDArray[Any]
#: Floating-point numbers.
Doubles: TypeAlias = NDArray[Any]
#: Integers of any length: Python's own as objects, or machine integers where those suffice.
Integers: TypeAlias = NDArray[Any]
#: Exact rationals, as ``mpq`` objects.
Rationals: TypeAlias = NDArray[Any]
#: Strings.
Texts: TypeAlias = NDArray[Any]
#: Values as a user or a file gave them, whose type is known only when the program runs.
Raw: TypeAlias = NDArray[Any]
