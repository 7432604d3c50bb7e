"""The errors that users are meant to read. The command line prints them without a traceback."""


class KineticError(Exception):
    """Something that the user can mend; the message says how."""


class InputError(KineticError, ValueError):
    """A config, a model file or an argument is wrong. One line a problem."""


class RunError(KineticError, RuntimeError):
    """A simulation left its model's domain. The message names the rule, the point and the seed."""
