"""A point mass in inertial axes, with its variational equations and its process noise.

A leg is flown in steps whose length is a continuous function of the state, and a last one for what remains. No
step is ever rejected, so the end depends continuously on the start, and an outer iteration can converge far
below the error of integration. A leg that cannot be flown in a bounded number of steps ends in NaN.

A row of parameters is: an acceleration (3), its rate (3), the thrust, the drag area for each unit of mass, the
same for sunlight, and then the errors of `Gravity`.
"""

cimport cython
from libc.math cimport NAN, copysign, cos, exp, fabs, floor, isfinite, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

import numpy as np

include "geometry.pxi"
include "turning.pxi"
include "gravity.pxi"
include "air.pxi"
include "sunlight.pxi"
include "runge_kutta.pxi"

cdef enum:
    ACCELERATION = 0
    RATE = 3
    THRUST = 6
    DRAG = 7
    SUNLIGHT = 8
    BODY = 9

# What one step may cover.
cdef double ORBIT_ANGLE = 0.07  # rad about the centre
cdef double WAVE_ANGLE = 2.0  # rad of the shortest harmonic that reaches the vehicle
cdef double VELOCITY_CHANGE = 0.2  # of the body-relative speed
cdef double RELAXATION = 1.0  # of the time in which drag or thrust damps a change of velocity
cdef double CLIMB = 100  # m, at sea level

cdef double SHORT = 0.01  # of a whole step. Below this, the fourth order is as good as the eighth
cdef double CREEP = 0.1  # m/s. Thrust fades below this speed, where its direction is lost
cdef double DIVE = 4  # times the rail's speed: how much longer a thrust stays upright in a fall than in a climb
cdef double CORE = 0.05  # of the radius. No leg is flown through it
cdef double SHORTEST_STEP = 1e-5  # s
cdef double STEPS_A_SECOND = 500, MOST_STEPS = 1e6
cdef double LONGEST = 1e8  # s
LONGEST_LEG = LONGEST


cdef require_shape(array, Py_ssize_t rows, Py_ssize_t columns):
    if np.shape(array) != (rows, columns):
        raise ValueError(f"expected an array of shape {(rows, columns)}, but found {np.shape(array)}")


cdef void root_of(double* root, double* covariance) noexcept nogil:
    """Cholesky's factor with pivoting, of a 6 by 6 matrix that may be singular. The matrix is overwritten."""
    cdef double[2] size = [
        covariance[0] + covariance[7] + covariance[14], covariance[21] + covariance[28] + covariance[35]
    ]
    cdef double best, lead, limit
    cdef int column, pivot, i, j
    memset(root, 0, 36 * sizeof(double))
    for column in range(6):
        best, pivot = 1e-15, -1
        for i in range(6):
            if size[i // 3] > 0 and covariance[7 * i] > best * size[i // 3]:
                best, pivot = covariance[7 * i] / size[i // 3], i
        if pivot < 0:
            return
        lead = sqrt(covariance[7 * pivot])
        for i in range(6):
            # Truncation can leave what remains slightly indefinite. No row may take more variance than it has.
            limit = sqrt(max(covariance[7 * i], 0.0))
            root[6 * i + column] = max(-limit, min(limit, covariance[6 * i + pivot] / lead))
        for i in range(6):
            for j in range(6):
                covariance[6 * i + j] -= root[6 * i + column] * root[6 * j + column]


@cython.final
cdef class Flight:
    """What is integrated is the state; then its partials (6, columns); then the noise's covariance (6, 6)."""

    cdef Gravity gravity
    cdef Atmosphere air
    cdef const double[::1] log_density
    cdef const int64_t[::1] wanted
    cdef double[::1] by_parameter, now, trial, slopes
    cdef double[9] by_position, by_velocity
    cdef Vector noise
    cdef double first_time
    cdef int parameters, columns, size
    cdef bint noisy, is_sunlit
    cdef public double rail_speed  # m/s. Below this, thrust turns from the velocity to the vertical

    def __init__(self, Gravity gravity, first_time, radius, flattening, bottom, spacing, log_density, is_sunlit):
        """An empty `log_density` means no drag. Sunlight needs the Sun in the ephemeris of `gravity`."""
        self.is_sunlit = is_sunlit
        self.gravity, self.first_time, self.log_density = gravity, first_time, log_density
        self.air = Atmosphere(&self.log_density[0], len(log_density), bottom, spacing, radius, flattening)
        self.parameters = BODY + gravity.errors
        self.by_parameter = np.zeros(3 * self.parameters)
        add_identity(&self.by_parameter[3 * ACCELERATION], 1)

    cdef prepare(self, int columns, bint noisy):
        self.columns, self.noisy, self.size = columns, noisy, 6 + 6 * columns + 36 * noisy
        self.now, self.trial, self.slopes = np.empty(self.size), np.empty(self.size), np.empty(MOST_STAGES * self.size)

    def acceleration(self, const double[::1] time, const double[:, ::1] states, const double[:, ::1] parameters):
        cdef Py_ssize_t k, count = time.shape[0]
        require_shape(states, count, 6)
        require_shape(parameters, count, self.parameters)
        self.prepare(0, False)
        accelerations = np.empty((count, 3))
        cdef double[:, ::1] out = accelerations
        with nogil:
            for k in range(count):
                store(&out[k, 0], self.force(time[k], &states[k, 0], &parameters[k, 0], NULL))
        return accelerations

    def integrate(self, const double[::1] epochs, state, const double[:, ::1] parameters):
        """The states at all the epochs, with a row of parameters for each leg between them."""
        cdef Py_ssize_t k, count = epochs.shape[0]
        require_shape(parameters, count - 1, self.parameters)
        self.prepare(0, False)
        states = np.empty((count, 6))
        states[0] = state
        cdef double[:, ::1] out = states
        self.now[:] = out[0]
        with nogil:
            for k in range(1, count):
                self.fly(epochs[k - 1], epochs[k], &parameters[k - 1, 0])
                memcpy(&out[k, 0], &self.now[0], 6 * sizeof(double))
        return states

    def propagate(
        self,
        const double[::1] start,
        const double[::1] end,
        const double[:, ::1] states,
        const double[:, ::1] parameters,
        const int64_t[::1] wanted,
        noise,
    ):
        """The ends of the legs, their partials by the starts and the `wanted` parameters, and the noise's roots.

        `noise` is three spectral densities: radial, along and cross.
        """
        cdef Py_ssize_t k, i, count = start.shape[0]
        require_shape(states, count, 6)
        require_shape(states, end.shape[0], 6)
        require_shape(parameters, count, self.parameters)
        self.wanted, self.noise = wanted, Vector(noise[0], noise[1], noise[2])
        self.prepare(6 + wanted.shape[0], any(noise))
        results = np.empty((count, 6)), np.empty((count, 6, self.columns)), np.empty((count, 6, 6 * self.noisy))
        cdef double[:, ::1] ends = results[0]
        cdef double[:, :, ::1] partials = results[1], roots = results[2]
        cdef double* now = &self.now[0]
        with nogil:
            for k in range(count):
                memset(now, 0, self.size * sizeof(double))
                for i in range(6):
                    now[i], now[6 + i * self.columns + i] = states[k, i], 1
                self.fly(start[k], end[k], &parameters[k, 0])
                memcpy(&ends[k, 0], now, 6 * sizeof(double))
                memcpy(&partials[k, 0, 0], now + 6, 6 * self.columns * sizeof(double))
                if self.noisy:
                    root_of(&roots[k, 0, 0], now + 6 + 6 * self.columns)
        return results

    cdef void fly(self, double start, double end, const double* parameters) noexcept nogil:
        cdef double span = fabs(end - start), sign = copysign(1, end - start), done = 0, pace = 0, step, time, passed
        cdef double steps_left = min(STEPS_A_SECOND * (1 + span), MOST_STEPS) if span <= LONGEST else 0
        cdef double* now = &self.now[0]
        cdef double* trial = &self.trial[0]
        cdef double* slopes = &self.slopes[0]
        cdef const double* tableau
        cdef int stages, stage, i
        while done != span:
            time = start + sign * done
            self.slope(time, now, parameters, sign, slopes, &pace)
            steps_left -= 1
            if not (steps_left >= 0 and pace * SHORTEST_STEP < 1):
                for i in range(self.size):
                    now[i] = NAN
                return
            step = min(done + 1 / pace, span) - done
            done = span if done + 1 / pace >= span else done + step
            if step * pace < SHORT:
                tableau, stages = FOURTH_ORDER, 4
            else:
                tableau, stages = EIGHTH_ORDER, MOST_STAGES
            for stage in range(1, stages):
                passed = advance(trial, now, tableau, stage, sign * step, slopes, self.size)
                self.slope(time + passed, trial, parameters, sign, slopes + stage * self.size, NULL)
            advance(trial, now, tableau, stages, sign * step, slopes, self.size)
            memcpy(now, trial, self.size * sizeof(double))

    cdef void slope(
        self, double time, const double* at, const double* parameters, double sign, double* out, double* pace
    ) noexcept nogil:
        cdef int columns = self.columns, i, j
        cdef double[36] half
        store(out, vector(at + 3))
        store(out + 3, self.force(time, at, parameters, pace))
        if columns:
            self.vary(out + 6, at + 6, columns)
            for j in range(6, columns):
                for i in range(3):
                    out[6 + (3 + i) * columns + j] += self.by_parameter[3 * self.wanted[j - 6] + i]
        if self.noisy:
            out += 6 + 6 * columns
            self.vary(half, at + 6 + 6 * columns, 6)
            for i in range(6):
                for j in range(6):
                    out[6 * i + j] = half[6 * i + j] + half[6 * j + i]
            self.add_noise(out, vector(at), vector(at + 3), sign)

    cdef inline void vary(self, double* out, const double* deviations, int columns) noexcept nogil:
        """The rates of change of deviations (6, columns)."""
        cdef Vector p, v
        cdef int i, j
        memcpy(out, deviations + 3 * columns, 3 * columns * sizeof(double))
        for i in range(3):
            p, v = vector(self.by_position + 3 * i), vector(self.by_velocity + 3 * i)
            for j in range(columns):
                out[(3 + i) * columns + j] = (
                    dot(p, Vector(deviations[j], deviations[columns + j], deviations[2 * columns + j]))
                    + dot(v, Vector(out[j], out[columns + j], out[2 * columns + j]))
                )

    cdef inline void add_noise(self, double* out, Vector r, Vector v, double sign) noexcept nogil:
        """Noise gathers whichever way time runs. With no plane of motion, along and cross share theirs evenly."""
        cdef Vector normal = cross(r, v)
        cdef bint planar = square(normal) > 1e-24 * square(r) * square(v)
        cdef double level = self.noise.y if planar else (self.noise.y + self.noise.z) / 2
        cdef double[9] density
        cdef int i
        memset(density, 0, sizeof(density))
        add_identity(density, level)
        add_outer(density, (self.noise.x - level) / square(r), r, r)
        if planar:
            add_outer(density, (self.noise.z - level) / square(normal), normal, normal)
        for i in range(3):
            store(out + 21 + 6 * i, plus(vector(out + 21 + 6 * i), sign, vector(density + 3 * i)))

    cdef Vector force(self, double time, const double* state, const double* parameters, double* pace) noexcept nogil:
        """The acceleration. Leaves its partials in `self`, and in `pace` the steps that a second needs."""
        cdef double* by = &self.by_parameter[0]
        cdef double age = time - self.first_time
        cdef Vector r = vector(state), v = vector(state + 3), up = Vector(0, 0, 0)
        cdef Vector a = self.gravity.whole(
            time, r, parameters + BODY, by + 3 * BODY, &self.by_position[0] if self.columns else NULL
        )
        cdef Vector spin = scaled(self.gravity.turning.rate, self.gravity.axis), wind = plus(v, -1, cross(spin, r))
        cdef double speed = sqrt(square(wind)), soft = sqrt(square(wind) + CREEP * CREEP)
        cdef double height = 0, density = 0, log_slope = 0, bend
        cdef int i
        if self.air.nodes:
            height = self.height_at(r, &up)
            density = density_at(&self.air, height, &log_slope)
        cdef bint on_rail = soft < (1 + DIVE) * self.rail_speed
        cdef double push = 0 if on_rail else parameters[THRUST] / soft
        cdef double brake = parameters[DRAG] * density * speed / 2

        a = plus(plus(a, 1, vector(parameters + ACCELERATION)), age, vector(parameters + RATE))
        a = plus(a, push - brake, wind)
        cdef double shadow_pace = 0
        if self.is_sunlit:
            store(by + 3 * SUNLIGHT, sunlight(r, v, self.gravity.place_of(0, time), self.air.radius, &shadow_pace))
            a = plus(a, parameters[SUNLIGHT], vector(by + 3 * SUNLIGHT))

        if self.columns:
            by[3 * RATE] = by[3 * RATE + 4] = by[3 * RATE + 8] = age
            store(by + 3 * THRUST, scaled(1 / soft, wind))
            store(by + 3 * DRAG, scaled(-density * speed / 2, wind))
            bend = push / (soft * soft) + (brake / square(wind) if brake != 0 else 0)
            memset(self.by_velocity, 0, sizeof(self.by_velocity))
            add_identity(self.by_velocity, push - brake)
            add_outer(self.by_velocity, -bend, wind, wind)
            add_outer(self.by_position, -brake * log_slope, wind, up)
        if on_rail:
            a = plus(a, 1, self.rail_thrust(parameters[THRUST], r, wind, soft))
            soft = max(soft, self.rail_speed)  # the step is paced by the speed over which thrust turns
        if self.columns:
            for i in range(3):
                store(
                    self.by_position + 3 * i,
                    plus(vector(self.by_position + 3 * i), 1, cross(spin, vector(self.by_velocity + 3 * i))),
                )

        if pace:
            pace[0] = self.gravity_pace(r, v, speed) + shadow_pace * shadow_pace
            pace[0] += square(plus(a, -1, cross(spin, v))) / (VELOCITY_CHANGE * soft) ** 2
            pace[0] += (push * push + 4 * brake * brake) / RELAXATION**2
            if self.air.nodes:
                # A level path is counted as slightly inclined, since it soon will be.
                pace[0] += (dot(wind, up) ** 2 + 1e-3 * square(wind)) / climb_allowed(height) ** 2
            pace[0] = sqrt(pace[0])
        return a

    cdef Vector rail_thrust(self, double thrust, Vector r, Vector wind, double speed) noexcept nogil:
        """The thrust of a vehicle that lifts off, by the equations of `Coast`. Adds its partials by the velocity."""
        cdef Vector up, ahead = scaled(1 / speed, wind)
        self.height_at(r, &up)
        cdef double dive = max(-dot(ahead, up), 0.0), reach = self.rail_speed * (1 + DIVE * dive * dive)
        cdef double x = min(speed / reach, 1.0), share = x * x * (3 - 2 * x)
        cdef Vector nose = plus(scaled(share, ahead), 1 - share, up)
        cdef Vector x_by_wind = plus(ahead, 2 * DIVE * dive * self.rail_speed / reach, plus(up, dive, ahead))
        if self.columns:
            store(&self.by_parameter[3 * THRUST], nose)
            add_identity(self.by_velocity, thrust * share / speed)
            add_outer(self.by_velocity, -thrust * share / speed, ahead, ahead)
            add_outer(self.by_velocity, thrust * 6 * x * (1 - x) / reach, plus(ahead, -1, up), x_by_wind)
        return scaled(thrust, nose)

    cdef inline double height_at(self, Vector r, Vector* up) noexcept nogil:
        """With the body turned as gravity last left it. A steady turn does not move the ellipsoid."""
        if self.gravity.turning.is_steady:
            return height_of(&self.air, r, up)
        cdef double height = height_of(&self.air, apply_transposed(self.gravity.turn, r), up)
        up[0] = apply(self.gravity.turn, up[0])
        return height

    cdef inline double gravity_pace(self, Vector r, Vector v, double ground_speed) noexcept nogil:
        """The square of the steps that a second needs for the sake of gravity."""
        cdef double distance = sqrt(square(r)), radii = distance / self.gravity.field[1], degree
        if not (distance > CORE * self.air.radius and isfinite(distance)):
            return NAN
        cdef double pace = (self.gravity.field[0] / distance + square(v)) / (2 * square(r) * ORBIT_ANGLE**2)
        if self.gravity.degrees:
            # Height filters out the short waves.
            degree = 1 / (1.0 / self.gravity.degrees + max(radii - 1, 0.0) / 30)
            pace += (degree * ground_speed / (distance * WAVE_ANGLE)) ** 2
        return pace


cdef inline double climb_allowed(double height) noexcept nogil:
    """Short among the corners of the layers, and never enough to fall into them unawares."""
    return CLIMB + 0.005 * fabs(height) + 0.2 * max(height - 120e3, 0.0) + 0.2 * max(-height - 6e3, 0.0)
