# cython: boundscheck=False, wraparound=False
"""The poles and residues of one series, from the roots of each of its factors."""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, atan2, cos, fabs, hypot, pow, rint, sin
from scipy.linalg.cython_lapack cimport dgeevx

import numpy as np

cdef double SAME_ROOT = 1e-12  # roots of different polynomials are one within this, relatively


ctypedef struct Term:
    # (1 - u z^period) to the power -order, so that an AR root has a negative order
    double complex u
    double radius, half_turns  # |u|^(1 / period), and the angle of u over π
    Py_ssize_t period, order


cdef inline double complex number(double real, double imaginary) noexcept:
    return real + 1j * imaginary


cdef inline double modulus(double complex z) noexcept:
    return hypot(z.real, z.imag)


cdef inline double half_turns(double complex z) noexcept:
    return atan2(z.imag, z.real) / M_PI


cdef Term read_term(tuple given) except *:
    cdef Term term
    term.u, term.period, term.order = given
    term.radius, term.half_turns = pow(modulus(term.u), 1.0 / term.period), half_turns(term.u)
    return term


cdef double complex root(Term* term, Py_ssize_t turn) noexcept:
    """The period-th roots of u by number. Conjugates and real roots are exact."""
    if term.period == 1:
        return term.u
    if 2 * turn + term.half_turns > term.period:
        turn -= term.period
    cdef double angle = (2 * turn + term.half_turns) / term.period
    if fabs(angle) == 1:
        return -term.radius
    return number(term.radius * cos(M_PI * angle), term.radius * sin(M_PI * angle))


cdef double complex offset(Term* term, double complex point) noexcept:
    """point / root - 1 for the nearest root, exactly zero where the two are one."""
    cdef Py_ssize_t turn = <Py_ssize_t>rint((half_turns(point) * term.period - term.half_turns) / 2)
    cdef double complex nearest = root(term, (turn + term.period) % term.period)
    cdef double complex share = (point - nearest) / nearest
    return 0 if modulus(share) <= SAME_ROOT else share


cdef double complex power(double complex z, Py_ssize_t k) noexcept:
    cdef double complex total = 1
    while k:
        if k & 1:
            total *= z
        z, k = z * z, k >> 1
    return total


cdef double complex power_less_one(double complex x, Py_ssize_t k) noexcept:
    """(1 + x)^k - 1, with all its digits for a small x."""
    cdef double complex total = 0
    while k:
        if k & 1:
            total += x + total * x
        x, k = x * (2 + x), k >> 1
    return total


cdef void binomial_series(
    double complex* series, Py_ssize_t size, double complex first, double exponent
) noexcept:
    """The coefficients of first (1 - t)^exponent."""
    cdef Py_ssize_t j
    series[0] = first
    for j in range(1, size):
        series[j] = series[j - 1] * ((j - 1 - exponent) / j)


cdef void apply_term(
    Term* term, double complex point, double complex* series, double complex* factor,
    Py_ssize_t size,
) noexcept:
    """Multiply by (λ^s - u (1 - t)^s)^-order, less its factors t where λ = point is a root."""
    cdef Py_ssize_t i, j
    cdef double complex share = offset(term, point)
    binomial_series(factor, size + 1, -term.u, term.period)
    if share == 0:
        factor += 1
    elif modulus(share) * term.period < 0.5:
        # The large residues of close roots cancel only if both see the very same distance.
        factor[0] = term.u * power_less_one(share, term.period)
    else:
        factor[0] += power(point, term.period)
    for _ in range(term.order):
        for j in range(size):
            for i in range(j):
                series[j] -= series[i] * factor[j - i]
            series[j] /= factor[0]
    for _ in range(-term.order):
        for j in reversed(range(size)):
            series[j] *= factor[0]
            for i in range(j):
                series[j] += series[i] * factor[j - i]


def expand(list terms, Py_ssize_t delay, Py_ssize_t shift, double scale, bint is_real):
    cdef Term term
    cdef Py_ssize_t i, j, kept, count = 0, size = 1
    candidates = np.empty(sum([given[1] for given in terms if given[2] > 0]), complex)
    cdef double complex[::1] roots = candidates
    for given in terms:
        term = read_term(given)
        if term.order > 0:
            kept = 0
            for i in range(count):
                if offset(&term, roots[i]) != 0:
                    roots[kept] = roots[i]
                    kept += 1
            for i in range(term.period):
                roots[kept + i] = root(&term, i)
            count = kept + term.period

    multiplicities = np.zeros(count, np.intp)
    cdef Py_ssize_t[::1] orders = multiplicities
    for given in terms:
        term = read_term(given)
        for i in range(count):
            if offset(&term, roots[i]) == 0:
                orders[i] += term.order
    for i in range(count):
        size = max(size, orders[i])

    # Row i holds the Taylor series in t = 1 - λ z at root i, and then its residues.
    table = np.empty((count + 2, size), complex)
    cdef double complex[:, ::1] series = table
    cdef double complex* spare = &series[count, 0]
    for i in range(count):
        binomial_series(&series[i, 0], size, scale * power(roots[i], shift), -delay)
    for given in terms:
        term = read_term(given)
        for i in range(count):
            apply_term(&term, roots[i], &series[i, 0], spare, size)
    for i in range(count):
        for j in range(size):
            spare[j] = series[i, orders[i] - 1 - j] if j < orders[i] else 0
        for j in range(size):
            series[i, j] = spare[j].real if is_real and roots[i].imag == 0 else spare[j]
    return candidates[:count], multiplicities, table[:count, :, None, None]


def simple_roots(const double[:] coefficients):
    cdef int q = len(coefficients), room = 16 * q, low, high, info, i, j
    cdef double[::1] memory = np.zeros(q * (3 * q + 21))
    cdef double* companion = &memory[0]
    cdef double* left = companion + q * q
    cdef double* right = left + q * q
    cdef double* real = right + q * q
    cdef double* imaginary = real + q
    cdef double* alignment = imaginary + q
    cdef double* spare = alignment + q
    cdef double norm, distance
    for i in range(q):
        companion[i] = -coefficients[i]
        if i > 0:
            companion[i * q + i - 1] = 1
    dgeevx(
        b"S", b"V", b"V", b"E", &q, companion, &q, real, imaginary, left, &q, right, &q, &low,
        &high, spare, &norm, alignment, spare + q, spare + 2 * q, &room, NULL, &info,
    )
    if info != 0:
        return None
    # Twice the reach of rounding that `tsinv.algebra.eigenvalues.spectrum` allows for.
    for i in range(q):
        for j in range(i):
            distance = hypot(real[i] - real[j], imaginary[i] - imaginary[j])
            if not distance * min(alignment[i], alignment[j]) > 128 * q * DBL_EPSILON * norm:
                return None
    return [complex(real[i], imaginary[i]) for i in range(q)]
