from tsinv.kernels.likelihood cimport Data
from tsinv.kernels.workspace cimport Mat, Workspace

cdef enum:
    MAX_BLOCKS = 16


ctypedef struct Objective:
    const Data* data
    Workspace* inner  # for evaluations, so that their failures stop there
    void* callback  # a Callback that stands in for both of those, or NULL
    double observed  # the number of observations
    double longest  # the most that a step may change one coordinate


ctypedef struct Search:
    Objective objective
    Mat free  # the parameter in each slot, or -1 for a slot that stays empty
    Mat profiled  # flags the parameters that are solved for, or is nothing
    # The polynomials that are searched through their partial autocorrelations, by their slots
    int factors
    Py_ssize_t first[MAX_BLOCKS]
    Py_ssize_t count[MAX_BLOCKS]
    double signs[MAX_BLOCKS]  # 1 for an AR part, and -1 for an MA part
    double edge  # the search ends once a coordinate of an AR part is this large
    Mat known  # maxima that need not be climbed again: rows of their parameters and their value
    # The first inverse Hessian; with no blocks, that of Fisher's information for one series
    int blocks
    Mat left[MAX_BLOCKS]
    Mat right[MAX_BLOCKS]
    # The rest belongs to `search`.
    Mat score
    Mat jacobians[MAX_BLOCKS]
    Mat steps, changes, curvatures  # rows, used in turn
    Py_ssize_t pairs


ctypedef struct Run:
    double value
    double slope  # twice the gain that a Gauss-Newton step promises; infinite past the edge
    int iterations
    bint outside  # it stopped because an MA root left the circle
    bint joined  # it stopped at the foot of a known maximum
    bint crowded  # the value may have lost digits


cdef Run search(
    Workspace* w, Search* s, Mat params, double tolerance, int iterations, bint stop_outside
) noexcept nogil
