"""How this package's loops are compiled."""

from structures.mechanics.compilation import cached_jit, inner_jit

compiled, compilable = cached_jit(_nrt=False), inner_jit()
# With sums reordered (always in the same way) so that they vectorise.
compilable_sums = inner_jit(fastmath={"reassoc"})
