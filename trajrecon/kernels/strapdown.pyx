"""Strapdown integration in inertial axes, with its variational equations.

Within one interval of the record the angular rate and the specific force are linear in time. The coning and
sculling terms are those of that linear signal, so they hold for uneven steps, for part of a step, and
backwards.

A state is position, velocity and quaternion. A calibration holds the terms of

    force = A_f (measured - bias_f);  rate = A_w (measured - bias_w - G force - Q force^2)

in the order bias_w, A_w, bias_f, A_f, G, Q; then an inertial acceleration to add to the zonal field's; then
the true seconds in a second of the IMU's clock. Times are those of that clock.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

include "clones.pxi"
include "geometry.pxi"
include "record.pxi"
include "variation.pxi"

cdef double LONGEST_STEP = 0.05  # s
cdef double LARGEST_TURN = 0.05  # rad
cdef double SHORTEST_STEP = 1e-4  # s; bounds the work that an absurd rate can cause
# The variational equations take short steps together, until the vehicle has turned this far or this long has passed.
cdef double POOLED_TURN = 0.004  # rad
cdef double POOLED_TIME = 0.024  # s
cdef double GRADIENT_LIFE = 0.25  # s
cdef enum:
    BY_FORCE = 24
    BY_SQUARE = 33
    PERTURBATION = 42
    CLOCK = 45


cdef void fly(
    const Record* record, double t, double end, double* state, const double* calibration, Variation* variation
) noexcept nogil:
    """Carry `state` from time t to `end`, either way, and `variation` with it unless that is NULL."""
    cdef Py_ssize_t i = interval_at(record, t)
    cdef bint forwards = end >= t
    cdef double stop, tick, h, longest, gradient_time = t, pace = calibration[CLOCK]
    cdef double value[6]
    cdef double slope[6]
    cdef double clean[6]
    cdef double ignored[6]
    cdef double attitude[9]
    cdef double gradient[9]
    cdef double middle[4]
    cdef Vector origin = vector(state), moved = Vector(0, 0, 0), v = vector(state + 3)
    cdef Vector rate, rate_slope, force, force_slope, once, twice, gained, travelled, g, g_slope
    cdef bint is_last, fresh = False, unbalanced = False
    cdef int term
    cdef Pool pool
    memset(&pool, 0, sizeof(pool))
    for term in range(BY_FORCE, PERTURBATION):
        unbalanced |= calibration[term] != 0
    g = gravitation(record.field, origin)

    while t < end if forwards else t > end:
        if forwards:
            stop = min(end, record.time[i + 1]) if i < record.count else end
        else:
            stop = max(end, record.time[i]) if i >= 0 else end
        read(record, record.signal, i, t, value, slope)
        longest = LONGEST_STEP
        if square(vector(value)) * longest * longest > LARGEST_TURN * LARGEST_TURN:
            longest = max(LARGEST_TURN / sqrt(square(vector(value))), SHORTEST_STEP)
        tick = stop - t
        if fabs(tick) > longest * 1.001:
            tick /= <int64_t>(fabs(tick) / longest) + 1
        h = tick * pace
        if not fresh or fabs(t - gradient_time) > GRADIENT_LIFE:
            gradient_time, fresh = t, True
            longest = min(fabs(end - t), GRADIENT_LIFE) * (0.5 if forwards else -0.5)
            gravity_gradient(gradient, record.field, plus(plus(origin, 1, moved), longest, v))

        force_slope = scaled(1 / pace, apply(calibration + 15, vector(slope + 3)))
        force = apply(calibration + 15, plus(vector(value + 3), -1, vector(calibration + 12)))
        force = plus(force, h / 2, force_slope)
        rate_slope = scaled(1 / pace, apply(calibration + 3, vector(slope)))
        rate = plus(vector(value), -1, vector(calibration))
        if unbalanced:
            rate = plus(rate, -1, apply(calibration + BY_FORCE, force))
            rate = plus(rate, -1, apply(calibration + BY_SQUARE, squares(force)))
        rate = plus(apply(calibration + 3, rate), h / 2, rate_slope)

        # Expand the specific force about the attitude at the middle of the step: `once` and `twice` are its
        # first and second derivatives there. The second holds the sculling term.
        memcpy(middle, state + 6, sizeof(middle))
        turn(middle, plus(plus(scaled(h / 2, rate), -h * h / 8, rate_slope), h * h * h / 96, cross(rate, rate_slope)))
        matrix_of(attitude, middle)
        once = plus(force_slope, 1, cross(rate, force))
        twice = plus(cross(rate_slope, force), 1, cross(rate, plus(once, 1, force_slope)))
        gained = apply(attitude, plus(scaled(h, force), h * h * h / 24, twice))
        travelled = plus(scaled(h / 2, gained), -h * h * h / 12, apply(attitude, once))
        turn(state + 6, plus(scaled(h, rate), h * h * h / 12, cross(rate, rate_slope)))

        # Gravity is taken at the mean position over the step.
        g_slope = apply(gradient, v)
        g = gravitation(record.field, plus(origin, 1, plus(plus(moved, h / 2, v), h / 6, plus(gained, h, g))))
        g = plus(g, 1, vector(calibration + PERTURBATION))
        moved = plus(plus(plus(plus(moved, h, v), 1, travelled), h * h / 2, g), -h * h * h / 12, g_slope)
        v = plus(plus(v, 1, gained), h, g)

        if variation != NULL:
            if record.guide != record.signal:
                # What the guide lacks is noise, whose effect on the state is left out of the partials.
                read(record, record.guide, i, t + tick / 2, clean, ignored)
                once = apply(calibration + 15, plus(vector(clean + 3), -1, vector(calibration + 12)))
                gained, force = plus(gained, h, apply(attitude, plus(once, -1, force))), once
                rate = apply(calibration + 3, plus(vector(clean), -1, vector(calibration)))
            pool.h, pool.turned = pool.h + h, pool.turned + fabs(h) * sqrt(square(rate))
            pool.rate, pool.force = plus(pool.rate, h, rate), plus(pool.force, h, force)
            pool.gained = plus(pool.gained, 1, gained)
            for term in range(9):
                pool.attitude[term] += h * attitude[term]
            is_last = tick == stop - t and stop == end
            if is_last or record.extra_noise != NULL or pool.turned > POOLED_TURN or fabs(pool.h) > POOLED_TIME:
                drain(&pool, variation, record, i, calibration, gradient)
        if tick == stop - t:
            t = stop
            i += 1 if forwards else -1
        else:
            t += tick
    store(state, plus(origin, 1, moved))
    store(state + 3, v)


def integrate(
    const double[::1] time,
    const double[:, ::1] signal,
    const double[::1] field,
    const double[::1] epochs,
    const double[:, ::1] calibration,
    double[:, ::1] states,
):
    """Fill states[1:] by flying from states[0] through each of the epochs."""
    cdef Record record = record_of(time, signal, field)
    cdef Py_ssize_t k
    with nogil:
        for k in range(epochs.shape[0] - 1):
            memcpy(&states[k + 1, 0], &states[k, 0], 10 * sizeof(double))
            fly(&record, epochs[k], epochs[k + 1], &states[k + 1, 0], &calibration[k, 0], NULL)


def propagate(
    const double[::1] time,
    const double[:, ::1] signal,
    const double[:, ::1] guide,
    const double[::1] field,
    const double[::1] noise,
    const double[:, ::1] extra_noise,
    const int64_t[:, ::1] errors,
    const double[::1] start,
    const double[::1] end,
    const double[:, ::1] calibration,
    double[:, ::1] states,
    double[:, :, ::1] partials,
    double[:, :, :, ::1] gathered,
):
    """Fly each state, in place, over its own leg. Gives the partials, and each triad's noise covariance.

    A leg that starts as its neighbour does, and goes further, takes up where that one ended.
    """
    cdef Record record = record_of(time, signal, field)
    cdef Variation variation
    cdef Py_ssize_t count = start.shape[0], turn, k, last = -1, i, j
    cdef double origin[10]
    cdef double t
    if 9 + errors.shape[0] > COLUMNS:
        raise ValueError("more errors than the kernel has columns for")
    record.guide, record.noise = &guide[0, 0], &noise[0]
    record.extra_noise = &extra_noise[0, 0] if extra_noise.shape[0] else NULL
    variation.errors, variation.error_count = &errors[0, 0], errors.shape[0]
    with nogil:
        # The legs that go forwards are flown from first to last, and then the others from last to first.
        for turn in range(2 * count):
            k = turn if turn < count else 2 * count - 1 - turn
            if (end[k] < start[k]) == (turn < count):
                continue
            if (
                last >= 0
                and start[k] == start[last]
                and (end[k] - end[last]) * (end[last] - start[k]) > 0
                and memcmp(&states[k, 0], origin, sizeof(origin)) == 0
                and memcmp(&calibration[k, 0], &calibration[last, 0], (CLOCK + 1) * sizeof(double)) == 0
            ):
                t = end[last]
                memcpy(&states[k, 0], &states[last, 0], sizeof(origin))
            else:
                t = start[k]
                memcpy(origin, &states[k, 0], sizeof(origin))
                memset(variation.matrix, 0, sizeof(variation.matrix))
                memset(variation.noise, 0, sizeof(variation.noise))
                for i in range(9):
                    variation.matrix[i][i] = 1
            fly(&record, t, end[k], &states[k, 0], &calibration[k, 0], &variation)
            last = k
            for i in range(9):
                memcpy(&partials[k, i, 0], variation.matrix[i], partials.shape[2] * sizeof(double))
            for i in range(3):
                for j in range(3):
                    gathered[k, 0, i, j] = variation.noise[0][3 * min(i, j) + max(i, j)]
                    gathered[k, 1, i, j] = variation.noise[1][3 * min(i, j) + max(i, j)]


def attraction(const double[::1] field, const double[:, ::1] position, double[:, ::1] acceleration):
    """The zonal field's attraction at each position."""
    cdef Py_ssize_t k
    for k in range(position.shape[0]):
        store(&acceleration[k, 0], gravitation(&field[0], vector(&position[k, 0])))
