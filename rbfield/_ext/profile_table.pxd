from rbfield._ext.kernels cimport rb_table


cdef class ProfileTable:
    cdef rb_table table
    cdef object pieces
    cdef public double error  # the most by which it was seen to be off
