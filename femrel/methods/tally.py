from femrel.methods.common.tally import Tally  # noqa: F401
