"""The smoothers' recursion."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

include "triangular.pxi"


def smooth(
    const double[:, :, ::1] roots,
    const double[:, :, ::1] sensitivities,
    const double[:, :, ::1] spare,
    const uint8_t[::1] retrograde,
    const double[:, :, ::1] inverse,
    const uint8_t[::1] blended,
    const double[:, :, ::1] blended_roots,
    const double[:, :, ::1] blended_sensitivities,
    const int64_t[::1] first_row,
    const double[:, ::1] partials,
    const double[::1] residual,
    const double[:, ::1] static_root,
    const double[::1] static_mean,
    double[:, ::1] white_root,
    double[:, ::1] white_sensitivity,
    double[:, ::1] root,
    double[:, ::1] sensitivity,
    bint is_carried,
    double[:, ::1] mean,
    double[:, :, ::1] covariance,
    double[::1] smoothed_residual,
    double[::1] explained_variance,
    double[:, ::1] by_static,
):
    """`explained_variance` is given the static states. `by_static` is each prediction's whole partials by them,
    and one spare column.
    """
    cdef Py_ssize_t na = root.shape[0], nc = static_mean.shape[0], wide = nc + 1, q = spare.shape[1]
    cdef Py_ssize_t k, i, j, m
    cdef double x, total
    cdef double[:, ::1] stack = np.zeros((na + q, na)), earlier = np.zeros((na, wide))
    cdef double[::1] coupling = np.zeros(na * wide), work = np.zeros(na + wide)
    cdef const double* h

    with nogil:
        for k in range(mean.shape[0] - 1, -1, -1):
            if blended[k]:
                copy(&white_root[0, 0], &blended_roots[k, 0, 0], na * na)
                copy(&white_sensitivity[0, 0], &blended_sensitivities[k, 0, 0], na * wide)
                is_carried = False
            # The whitened error's smoothed distribution gives the state's through the root...
            if not is_carried:
                copy(&sensitivity[0, 0], &sensitivities[k, na, 0], na * wide)
                clear(&root[0, 0], na * na)
                for j in range(na):
                    add_outer(&sensitivity[0, 0], 1, &roots[k, j, na], na, &white_sensitivity[j, 0], wide)
                    for i in range(na):
                        add_scaled(&root[j, 0], white_root[j, i], &roots[k, i, na], i + 1)
            # ...and that of the epoch before through the backward map.
            if roots.shape[0]:
                copy(&earlier[0, 0], &sensitivities[k, 0, 0], na * wide)
                clear(&stack[0, 0], na * na)
                for j in range(na):
                    add_outer(&earlier[0, 0], 1, &roots[k, j, 0], na, &white_sensitivity[j, 0], wide)
                    for i in range(na):
                        add_scaled(&stack[j, 0], white_root[j, i], &roots[k, i, 0], na)
                copy(&stack[0, 0] + na * na, &spare[k, 0, 0], q * na)
                triangularise(&stack[0, 0], na + q, na, na, &work[0])
                copy(&white_root[0, 0], &stack[0, 0], na * na)
                copy(&white_sensitivity[0, 0], &earlier[0, 0], na * wide)

            for i in range(na):
                mean[k, i] = sensitivity[i, nc] + dot(&sensitivity[i, 0], &static_mean[0], nc)
            covariance_of(
                &covariance[k, 0, 0], &root[0, 0], na, &sensitivity[0, 0], &static_root[0, 0],
                &coupling[0], na, nc,
            )

            for m in range(first_row[k], first_row[k + 1]):
                h = &partials[m, 0]
                smoothed_residual[m] = residual[m] - dot(h, &mean[k, 0], na) - dot(h + na, &static_mean[0], nc)
                total = 0
                for i in range(na):
                    x = dot(h, &root[i, 0], na)
                    total += x * x
                explained_variance[m] = total
                copy(&by_static[m, 0], h + na, nc)
                add_rows(&by_static[m, 0], h, &sensitivity[0, 0], na, wide)

            # A retrograde step carries the state itself back: inverse[k] gives it from (state, static states, 1).
            is_carried = retrograde[k]
            if is_carried:
                for i in range(na):
                    copy(&earlier[i, 0], &inverse[k, i, na], wide)
                    for j in range(na):
                        add_scaled(&earlier[i, 0], inverse[k, i, j], &sensitivity[j, 0], wide)
                        stack[j, i] = dot(&inverse[k, i, 0], &root[j, 0], na)
                copy(&root[0, 0], &stack[0, 0], na * na)
                copy(&sensitivity[0, 0], &earlier[0, 0], na * wide)
