"""`jax.numpy` for the registers of waste rules, with a logarithm of a third of the instructions.

XLA's own also serves zeros, negative numbers, infinities and NaN, which no register gives it.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxpack.programs.interpreter import ArrayMaths

_SQRT_HALF = 0x3F3504F3  # These are the bits of the float32.
# log2(1 + x) from sqrt(1/2) - 1 to sqrt(2) - 1, by rising powers of x: a minimax fit within 4e-7.
_SERIES = 1.4426997, -0.7213759, 0.48046497, -0.3589619, 0.29726356, -0.27269748, 0.17063038


class QuickMaths(ArrayMaths):
    @staticmethod
    def log2(value: Array) -> Array:
        """Return log2 of a positive, normal float32. It is exact at powers of two."""
        bits = lax.bitcast_convert_type(jnp.asarray(value, jnp.float32), jnp.int32)
        exponent = (bits - _SQRT_HALF) >> 23
        x = lax.bitcast_convert_type(bits - (exponent << 23), jnp.float32) - 1
        total = jnp.float32(_SERIES[-1])
        for coefficient in reversed(_SERIES[:-1]):
            total = total * x + coefficient
        return total * x + exponent.astype(jnp.float32)
