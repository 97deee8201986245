"""The Kalman filter and smoother as Python calls them, for predictions and interpolation."""

from libc.math cimport sqrt

from tsinv.kernels cimport kalman
from tsinv.kernels.factor cimport Factor, lag_factor, state_covariance
from tsinv.kernels.kalman cimport Kalman
from tsinv.kernels.lags cimport Polynomial
from tsinv.kernels.matrix cimport copy, empty, nothing, rescale, rows
from tsinv.kernels.variances cimport ahead_variances, gap_variances
from tsinv.kernels.workspace cimport (
    Mat, Storage, Workspace, attempt, borrow, check, give_back, view,
)

import numpy as np

from tsinv.kernels.workspace import doubles


cdef class Filter:
    cdef Storage storage
    cdef Kalman k

    def __init__(self, ar, ma, cholesky, differencing, missing):
        ar, ma, cholesky, missing = map(doubles, (ar, ma, cholesky, missing))
        cdef Py_ssize_t d = len(cholesky)
        cdef Mat ar_view = view(ar, len(ar) * d, d), ma_view = view(ma, len(ma) * d, d)
        cdef Mat L = view(cholesky, d, d), gaps = view(missing, len(missing), d)
        cdef Mat differences = view(differencing, len(differencing), 1)
        cdef Factor f
        self.storage = Storage()
        cdef Workspace* w = self.storage.open()
        with nogil:
            attempt(w)
            if not w.failed:
                f = lag_factor(w, copy(w, ar_view), copy(w, ma_view), 1)
                kalman.run_covariances(
                    w, &self.k, f, state_covariance(w, &f).value.high,
                    Polynomial(copy(w, differences), 1, 1), copy(w, L), copy(w, gaps),
                )
        self.storage.close()

    @property
    def logdet(self):
        return self.k.logdet

    cdef Mat series(self, y) except *:
        return view(y, self.k.variances.rows, y.shape[2])

    cdef object cells(self):
        return np.zeros((self.k.missing.rows, self.k.f.d))

    def predict(self, y):
        y = doubles(y)
        innovations, before, ahead = np.empty_like(y), np.empty_like(y), self.cells()
        cdef Mat given = self.series(y), surprises = self.series(innovations)
        cdef Mat predicted = self.series(before), spreads = view(ahead, given.rows, 1)
        cdef Py_ssize_t cell
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                ahead_variances(w, &self.k, spreads)
                kalman.run_means(
                    w, &self.k, given, surprises, predicted, empty(w, given.rows, given.cols)
                )
                for cell in range(given.rows):
                    if self.k.variances.a[cell] > 0:
                        rescale(rows(surprises, cell, 1), 1 / sqrt(self.k.variances.a[cell]))
        check(give_back(w))
        return innovations, before, ahead

    def smooth(self, y):
        y = doubles(y)
        z, delta = np.empty_like(y), np.empty_like(y)
        cdef Mat given = self.series(y), solved = self.series(z), after = self.series(delta)
        cdef Mat surprises
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                surprises = empty(w, given.rows, given.cols)
                kalman.run_means(w, &self.k, given, surprises, nothing(), after)
                kalman.smooth_means(w, &self.k, given, surprises, after, solved, False)
        check(give_back(w))
        return z, delta

    def diagonals(self, bint with_precisions):
        variances, precisions = self.cells(), self.cells()
        cdef Mat at_gaps = view(variances, variances.size, 1)
        cdef Mat elsewhere = view(precisions, precisions.size, 1)
        cdef Workspace* w = borrow()
        with nogil:
            attempt(w)
            if not w.failed:
                gap_variances(w, &self.k, at_gaps)
                if with_precisions:
                    kalman.smooth_covariances(w, &self.k, elsewhere)
        check(give_back(w))
        return variances, precisions
