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

cdef double LONGEST_STEP = 0.05  # s
cdef double LARGEST_TURN = 0.05  # rad
cdef double SHORTEST_STEP = 1e-4  # s; bounds the work that an absurd rate can cause
# The variational equations take short steps together, until the vehicle has turned this far or this long has passed.
cdef double POOLED_TURN = 0.004  # rad
cdef double POOLED_TIME = 0.024  # s
cdef double GRADIENT_LIFE = 0.25  # s
cdef enum:
    COLUMNS = 36  # 9 states and 27 errors
    BY_FORCE = 24
    BY_SQUARE = 33
    PERTURBATION = 42
    CLOCK = 45


cdef struct Record:
    const double* time  # the count + 1 ends of the intervals
    const double* signal  # six channels: at each end, or the mean over each interval
    const double* guide  # the same without its noise, from which the partials are taken
    const double* extra_noise  # six spectral densities for each interval, or NULL
    const double* noise
    const double* field
    Py_ssize_t count
    bint sampled


cdef struct Variation:
    double matrix[9][COLUMNS]
    double noise[2][9]
    const int64_t* errors  # for each error column: triad, sensing axis, and its place in `sensed`
    Py_ssize_t error_count


cdef struct Pool:
    double h, turned
    double attitude[9]  # these three are integrals over the steps
    Vector rate, force, gained


cdef inline Vector squares(Vector v) noexcept nogil:
    return Vector(v.x * v.x, v.y * v.y, v.z * v.z)


cdef inline Py_ssize_t interval_at(const Record* record, double t) noexcept nogil:
    """The interval that holds t: -1 before the record, and `count` after it."""
    cdef Py_ssize_t low = -1, high = record.count + 1, middle
    while high - low > 1:
        middle = (low + high) // 2
        if record.time[middle] <= t:
            low = middle
        else:
            high = middle
    return low


cdef inline void read(
    const Record* record, const double* signal, Py_ssize_t i, double t, double* value, double* slope
) noexcept nogil:
    """The signal at time t of interval i. Outside the record, the nearest reading is held."""
    cdef const double* time = record.time
    cdef Py_ssize_t c, before = i, after = i + 1
    cdef double per_second = 0, lapse = 0
    if i < 0 or i >= record.count:
        i = before = after = 0 if i < 0 else record.count - 1 + record.sampled
    elif record.sampled:
        per_second, lapse = 1 / (time[i + 1] - time[i]), t - time[i]
    else:
        before, after = max(i - 1, 0), min(i + 1, record.count - 1)
        lapse = t - (time[i] + time[i + 1]) / 2
        if after > before:
            per_second = 2 / (time[after] + time[after + 1] - time[before] - time[before + 1])
    for c in range(6):
        slope[c] = (signal[6 * after + c] - signal[6 * before + c]) * per_second
        value[c] = signal[6 * i + c] + slope[c] * lapse


cdef cloned vary(
    Variation* variation,
    double h,
    const double* attitude,
    const double* calibration,
    const double* gradient,
    Vector rate,
    Vector force,
    Vector gained,
) noexcept nogil:
    """One step of the variational equations, with everything taken at the middle of the step."""
    cdef Py_ssize_t j, triad, columns = 9 + variation.error_count
    cdef double drive[6][COLUMNS]
    cdef double sensed[2][10]  # for each triad: its own input, one, the force, and the force squared
    cdef Vector axes[2][3]
    cdef Vector r, v, angle, twist, push
    cdef const double* inverse
    cdef double size
    memset(drive, 0, sizeof(drive))
    store(sensed[0], rate)
    store(sensed[1], force)
    store(sensed[0] + 4, force)
    store(sensed[0] + 7, squares(force))
    for triad in range(2):
        sensed[triad][3] = 1
        inverse = calibration + 12 * triad + 3
        for j in range(3):
            axes[triad][j] = apply(attitude, Vector(inverse[j], inverse[3 + j], inverse[6 + j]))
    for j in range(variation.error_count):
        triad = variation.errors[3 * j]
        size = -h * sensed[triad][variation.errors[3 * j + 2]]
        push = scaled(size, axes[triad][variation.errors[3 * j + 1]])
        drive[3 * triad][9 + j], drive[3 * triad + 1][9 + j], drive[3 * triad + 2][9 + j] = push.x, push.y, push.z

    cdef double[9][COLUMNS]* m = &variation.matrix
    cdef double g[9]
    memcpy(g, gradient, sizeof(g))
    for j in range(columns):
        v = Vector(m[0][3][j], m[0][4][j], m[0][5][j])
        r = plus(Vector(m[0][0][j], m[0][1][j], m[0][2][j]), h / 2, v)
        twist = Vector(drive[0][j], drive[1][j], drive[2][j])
        angle = plus(Vector(m[0][6][j], m[0][7][j], m[0][8][j]), 0.5, twist)
        v = plus(plus(v, 1, Vector(drive[3][j], drive[4][j], drive[5][j])), 1, cross(angle, gained))
        v = plus(v, h, apply(g, r))
        r = plus(plus(r, h / 2, v), -h / 12, cross(twist, gained))
        angle = plus(angle, 0.5, twist)
        m[0][0][j], m[0][1][j], m[0][2][j] = r.x, r.y, r.z
        m[0][3][j], m[0][4][j], m[0][5][j] = v.x, v.y, v.z
        m[0][6][j], m[0][7][j], m[0][8][j] = angle.x, angle.y, angle.z


cdef inline void gather_noise(
    Variation* variation, const Record* record, Py_ssize_t i, double h, const double* attitude
) noexcept nogil:
    """Add one step's white noise, turned to inertial axes, to the upper triangles."""
    cdef Py_ssize_t triad, a, b
    cdef Vector density, weighted
    for triad in range(2):
        density = vector(record.noise + 3 * triad)
        if record.extra_noise != NULL and 0 <= i < record.count:
            density = plus(density, 1, vector(record.extra_noise + 6 * i + 3 * triad))
        density = scaled(fabs(h), density)
        for a in range(3):
            weighted = Vector(
                attitude[3 * a] * density.x, attitude[3 * a + 1] * density.y, attitude[3 * a + 2] * density.z
            )
            for b in range(a, 3):
                variation.noise[triad][3 * a + b] += (
                    weighted.x * attitude[3 * b] + weighted.y * attitude[3 * b + 1] + weighted.z * attitude[3 * b + 2]
                )


cdef inline void drain(
    Pool* pool, Variation* variation, const Record* record, Py_ssize_t i, const double* calibration, const double* gradient
) noexcept nogil:
    cdef int term
    cdef double mean = 1 / pool.h if pool.h != 0 else 0
    for term in range(9):
        pool.attitude[term] *= mean
    vary(
        variation, pool.h, pool.attitude, calibration, gradient, scaled(mean, pool.rate), scaled(mean, pool.force),
        pool.gained,
    )
    gather_noise(variation, record, i, pool.h, pool.attitude)
    memset(pool, 0, sizeof(Pool))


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


cdef Record record_of(const double[::1] time, const double[:, ::1] signal, const double[::1] field):
    cdef Py_ssize_t count = time.shape[0] - 1
    return Record(&time[0], &signal[0, 0], &signal[0, 0], NULL, NULL, &field[0], count, signal.shape[0] > count)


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
