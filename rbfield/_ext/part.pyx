"""What the four abstract classes share."""

import copyreg

from rbfield._base.distributions import mended

from cpython.object cimport PyObject_GenericSetAttr


cdef class Part:
    """A part of a model, printed and pickled by its parameters."""

    _parameters = ()

    def __reduce__(self):
        return copyreg.__newobj__, (type(self),), self.__getstate__()

    def __getstate__(self):
        slots = copyreg._slotnames(type(self)) if hasattr(self, "__slots__") else ()
        names = [
            name for name in (*self._parameters, *slots)
            if hasattr(self, name) and not isinstance(getattr(type(self), name, None), property)
        ]
        return {name: getattr(self, name) for name in names} | getattr(self, "__dict__", {})

    def __setstate__(self, state):
        # This goes round a subclass's own __setattr__, which a frozen dataclass has.
        for name, value in state.items():
            PyObject_GenericSetAttr(self, name, mended(value))

    def __repr__(self):
        shown = (f"{name}={getattr(self, name, None)!r}" for name in self._parameters)
        return f"{type(self).__name__}({', '.join(shown)})"

    def _missing(self, signature):
        return TypeError(f"{type(self).__name__} must define the method {signature}")
