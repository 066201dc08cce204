# The push of sunlight, and the shadow of a spherical body (Montenbruck and Gill, Satellite Orbits, section 3.4).

from libc.math cimport M_PI, acos, asin, atan2

cdef double PRESSURE = 4.56e-6  # N/m^2 at 1 au
cdef double AU = 149597870700.0  # m
cdef double SUN_RADIUS = 6.957e8  # m
# What one step may cover, as the Sun moves against the body's limb.
cdef double PENUMBRA_STEP = 0.25  # of the Sun's apparent radius
cdef double APPROACH = 0.7  # of the angle that is left to the penumbra


cdef inline double lit_fraction(double sun, double body, double apart) noexcept nogil:
    """Of the Sun's disc, given the apparent radii of the two discs and the angle between their centres."""
    if apart >= sun + body:
        return 1
    if apart <= fabs(body - sun):
        return max(1 - body * body / (sun * sun), 0.0)
    # The chord that the two discs share lies this far from the Sun's centre, and has this half length.
    cdef double x = ((apart - body) * (apart + body) + sun * sun) / (2 * apart), y = sqrt(max(sun * sun - x * x, 0.0))
    cdef double hidden = sun * sun * atan2(y, x) + body * body * atan2(y, apart - x) - apart * y
    return 1 - hidden / (M_PI * sun * sun)


cdef inline Vector sunlight(Vector r, Vector v, Vector sun, double radius, double* pace) noexcept nogil:
    """The acceleration for each m^2/kg of Cr A/m. Sets `pace` to the steps that a second needs for the shadow's sake.

    Steps shorten smoothly as the penumbra nears, so none strides over an edge.
    """
    cdef Vector away = plus(r, -1, sun)
    cdef double reach = sqrt(square(away)), distance = sqrt(square(r))
    cdef double sun_size = SUN_RADIUS / reach, body_size = asin(min(radius / distance, 1.0))
    cdef double apart = acos(max(-1.0, min(1.0, dot(r, away) / (distance * reach))))
    # The limb moves as the vehicle goes round, and as it climbs. The second is softened near the ground.
    cdef double tangent = sqrt(max(square(r) - radius * radius, 0.0) + 1e-3 * radius * radius)
    cdef double sweep = (sqrt(square(v)) + radius * fabs(dot(r, v)) / (distance * tangent)) / distance
    pace[0] = sweep / (PENUMBRA_STEP * sun_size + APPROACH * max(fabs(apart - body_size) - sun_size, 0.0))
    return scaled(lit_fraction(sun_size, body_size, apart) * PRESSURE * AU * AU / (reach * reach * reach), away)
