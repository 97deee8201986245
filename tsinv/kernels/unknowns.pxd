from tsinv.kernels.bands cimport Band
from tsinv.kernels.model cimport Model
from tsinv.kernels.workspace cimport Mat, Workspace


ctypedef struct Gaps:
    Mat cells  # a column of positions in the flattened levels
    Mat offsets, weights  # from a level's position to each difference that holds it
    Band root  # the Cholesky factor of X' T⁻¹ X
    Mat first_column, u, envelope  # of T⁻¹, and what `gap_band` takes; for that route alone


cdef double factor_gaps(Workspace* w, Model* m, Gaps* gaps) noexcept nogil
cdef Mat project(Workspace* w, Model* m, Gaps* gaps, Mat regressors, Mat y) noexcept nogil
cdef void add_gaps_gradient(Workspace* w, Model* m, Gaps* gaps) noexcept nogil
