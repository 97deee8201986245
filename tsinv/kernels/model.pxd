from tsinv.kernels.factor cimport Factor
from tsinv.kernels.kalman cimport Kalman
from tsinv.kernels.lags cimport Polynomial
from tsinv.kernels.precision cimport Precision
from tsinv.kernels.routes cimport Costs, Route
from tsinv.kernels.workspace cimport Mat, Workspace

cdef enum:
    MAX_FACTORS = 8

cdef enum:
    SHORT, SEASONAL, EVERY  # groups of factors


ctypedef struct Structure:
    # What a model and its sample fix, whatever the parameters
    Py_ssize_t n, d  # of the differenced series
    int count  # of factors
    Py_ssize_t p[MAX_FACTORS]
    Py_ssize_t q[MAX_FACTORS]
    Py_ssize_t periods[MAX_FACTORS]
    bint seasonal[MAX_FACTORS]  # whether a factor joins the seasonal group
    Py_ssize_t period  # of that group
    Polynomial differencing
    Mat missing  # n x d; may be a single zero, repeated
    Costs costs
    # The fallbacks, for when the cheapest route would lose digits
    bint allow_kalman, allow_solves, allow_merging


ctypedef struct Coefficients:
    Polynomial ar[MAX_FACTORS]
    Polynomial ma[MAX_FACTORS]
    Mat L  # the Cholesky factor of the innovation covariance; 1 for a single series


ctypedef struct Model:
    const Structure* s
    Coefficients given, used  # as passed; whitened, or with MA roots reflected
    double gains[MAX_FACTORS]
    double gain  # the innovation variance of the reflected model
    Mat whitener  # L⁻¹
    Mat E_bar  # for the change dL = L E
    Route route
    bint by_kalman
    bint merged  # all factors are multiplied into one
    bint outside  # an MA root may lie beyond the circle
    bint crowded  # roots, or series, may lie so close together that digits are lost
    Precision closed
    Kalman kalman
    double logdet


cdef void build(
    Workspace* w, Model* m, const Structure* s, Coefficients* given, bint gradient
) noexcept nogil
cdef Factor group(Workspace* w, Model* m, int which) noexcept nogil
cdef Py_ssize_t total_lags(const Structure* s) noexcept nogil
cdef Mat ma_response(Workspace* w, const Structure* s, Coefficients* c) noexcept nogil
cdef Mat whitened(Workspace* w, Model* m, Mat y) noexcept nogil
cdef double apply(Workspace* w, Model* m, Mat y, Mat z, bint gradient) noexcept nogil
cdef void rescale_gradient(Model* m, double alpha) noexcept nogil
cdef void finish_gradient(
    Workspace* w, Model* m, Coefficients* bar, double log_gain_bar
) noexcept nogil
