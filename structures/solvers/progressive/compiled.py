"""How this package's loops are compiled."""

from numba.extending import register_jitable

from structures.mechanics.compilation import cached_jit

# None of them allocates, so they can do without reference counts, which cost more than they do.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

compiled = cached_jit(_nrt=False)
# Compiled into a compiled caller; plain Python for any other.
compilable = register_jitable(**OPTIONS)
# The same, with sums reordered (always in the same way) so that they vectorise.
compilable_sums = register_jitable(fastmath={"reassoc"}, **OPTIONS)
