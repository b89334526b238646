"""What every room uses and that knows nothing of weather: errors, array types, checks."""

from ampt._base.arrays import Array, Doubles, Integers, Singles
from ampt._base.checks import differences
from ampt._base.errors import AmptError

__all__ = ["AmptError", "Array", "Doubles", "Integers", "Singles", "differences"]
