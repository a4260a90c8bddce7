from femrel.methods.common.plans import Sobol, random_stream  # noqa: F401
