from rbfield._ext.part cimport Part


cdef class GaussianField(Part):
    # A centred Gaussian field, before any sites are chosen. Its methods run at set-up only.
    # The loops see the GaussianVectors (vectors.pxd) made from it: a compiled subclass returns
    # its own from `vectors(sites, increments_only, budget)`.
    pass
