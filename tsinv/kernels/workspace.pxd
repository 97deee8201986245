cdef extern from "loops.h" nogil:
    ctypedef struct Mat:
        double* a
        Py_ssize_t rows, cols, rs, cs

cdef extern from "workspace.h" nogil:
    ctypedef enum Status:
        SUCCESS
        NOT_STATIONARY
        NOT_POSITIVE
        IMPRECISE
        UNDETERMINED
        TOO_LARGE
        TOO_MANY_GAPS
        INTERRUPTED

    ctypedef struct Mark:
        pass

    ctypedef struct Workspace:
        Mark top  # save it, and assign it back to free all that was taken since
        Mat upcoming  # the column that will be read next, as a hint for the cache
        Status status
        bint failed  # since the last `attempt`
        Workspace* next_idle

    void attempt(Workspace* w)
    void fail(Workspace* w, Status status)
    void spend(Workspace* w, double multiply_adds)
    double* take(Workspace* w, Py_ssize_t rows, Py_ssize_t cols)

cdef Workspace* borrow() except NULL
cdef Status give_back(Workspace* w) noexcept
cdef int check(Status status) except -1

cdef class Storage:
    cdef Workspace* w
    cdef Workspace* open(self) except NULL
    cdef int close(self) except -1

cdef Mat view(object array, Py_ssize_t rows, Py_ssize_t cols) except *
