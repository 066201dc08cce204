"""The recursions of the likelihood's derivatives. `trajrecon.estimation.likelihood` gives their equations."""

import numpy as np

from libc.stdint cimport int64_t

include "triangular.pxi"


cdef inline void through_step(
    double* to, const double* transition, const double* row, Py_ssize_t na, Py_ssize_t n
) noexcept nogil:
    """A row times the whole transition, whose static rows are those of the identity."""
    clear(to, na)
    copy(to + na, row + na, n - na)
    add_rows(to, row, transition, na, n)


def backward(
    const double[:, :, ::1] transition,
    const double[:, :, ::1] noise,
    const int64_t[::1] first_row,
    const double[:, ::1] partials,
    const double[:, ::1] gains,
    const double[::1] weight,
    const double[::1] innovation,
    const int64_t[::1] watched,
    double[::1] r,
    double[:, ::1] N,
    double[:, ::1] of_rows,
    double[:, :, ::1] of_columns,
    double[:, ::1] watched_r,
    double[:, :, ::1] watched_rows,
):
    """Carry r and N back, in place. `of_rows` gets u and D; `of_columns` g'r and g'Ng; `watched_rows` rows of N F."""
    cdef Py_ssize_t na = transition.shape[1], n = transition.shape[2], k, m, i, j
    cdef double u, spread
    cdef double[::1] work = np.zeros(n), column = np.zeros(n)
    cdef double[:, ::1] half = np.zeros((n, n))
    cdef const double* h
    with nogil:
        for k in range(transition.shape[0] - 1, -1, -1):
            for m in range(first_row[k + 1] - 1, first_row[k] - 1, -1):
                if weight[m] == 0:
                    continue
                h = &partials[m, 0]
                clear(&work[0], n)
                add_rows(&work[0], &gains[m, 0], &N[0, 0], n, n)
                u = innovation[m] * weight[m] - dot(&gains[m, 0], &r[0], n)
                spread = weight[m] + dot(&gains[m, 0], &work[0], n)
                of_rows[0, m], of_rows[1, m] = u, spread
                add_scaled(&r[0], u, h, n)
                add_scaled(&work[0], -spread / 2, h, n)
                add_outer(&N[0, 0], -1, h, n, &work[0], n)
                add_outer(&N[0, 0], -1, &work[0], n, h, n)

            for j in range(noise.shape[2]):
                for i in range(na):
                    column[i] = noise[k, i, j]
                clear(&work[0], na)
                for i in range(na):
                    add_scaled(&work[0], column[i], &N[i, 0], na)
                of_columns[0, k, j], of_columns[1, k, j] = dot(&column[0], &r[0], na), dot(&column[0], &work[0], na)

            for i in range(n):
                through_step(&half[i, 0], &transition[k, 0, 0], &N[i, 0], na, n)
            for i in range(watched.shape[0]):
                watched_r[k, i] = r[watched[i]]
                copy(&watched_rows[k, i, 0], &half[watched[i], 0], n)
            clear(&N[0, 0], na * n)
            copy(&N[0, 0] + na * n, &half[0, 0] + na * n, (n - na) * n)
            for i in range(na):
                add_outer(&N[0, 0], 1, &transition[k, i, 0], n, &half[i, 0], n)
            for i in range(n):
                for j in range(i):
                    N[i, j] = N[j, i] = (N[i, j] + N[j, i]) / 2
            through_step(&work[0], &transition[k, 0, 0], &r[0], na, n)
            copy(&r[0], &work[0], n)


def innovations_of(
    const double[:, :, ::1] transition,
    const double[:, :, ::1] pushes,
    const int64_t[::1] first_row,
    const double[:, ::1] partials,
    const double[:, ::1] gains,
    double[:, ::1] error,
    double[:, ::1] rows,
):
    """Filter p sets of data at once, each made by `pushes` (k, na, p) on the state and `rows` (m, p) added to the rows.

    `error` (n, p) is the state less the filter's estimate. It is carried in place, and `rows` become the innovations.
    """
    cdef Py_ssize_t na = transition.shape[1], n = transition.shape[2], p = error.shape[1], k, m, i
    cdef double[:, ::1] moved = np.zeros((na, p))
    with nogil:
        for k in range(transition.shape[0]):
            copy(&moved[0, 0], &pushes[k, 0, 0], na * p)
            for i in range(na):
                add_rows(&moved[i, 0], &transition[k, i, 0], &error[0, 0], n, p)
            copy(&error[0, 0], &moved[0, 0], na * p)
            for m in range(first_row[k], first_row[k + 1]):
                add_rows(&rows[m, 0], &partials[m, 0], &error[0, 0], n, p)
                add_outer(&error[0, 0], -1, &gains[m, 0], n, &rows[m, 0], p)


def decay_and_add(const double[:, ::1] decay, double[:, ::1] values):
    """In place: values[k] += decay[k] values[k - 1]."""
    cdef Py_ssize_t k, j
    for k in range(1, values.shape[0]):
        for j in range(values.shape[1]):
            values[k, j] += decay[k, j] * values[k - 1, j]
