"""The geometric scheme's mesh rule. docs/geometric.md derives the numbered formulas.

κ is the waves' typical wavenumber, from κ² = ∫u_xx²/∫u_x². A kernel cannot allocate, so each of the
stage's three scratch arrays holds several things in turn.
"""

import math

from kdvrun.options import Array
from kdvrun.schemes.geometric.operators import binomial_filter, blur, difference, difference_of_sum
from kdvrun.schemes.geometric.workspace import PAD, Mesh, Stage
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel, larger
from kdvrun.schemes.kernels.vectors import running_sum, wrap_ghosts

# (G3) divides its terms by these. They sum to a mean of 1, of which the odd derivatives have half.
_U_X_DIVISOR = 6
_U_XX_DIVISOR = 2
_U_XXX_DIVISOR = 3

_MONITOR_FLOOR = 1e-7  # relative to its mean; rounding then cannot steer the mesh where u is flat

# The lengths over which B averages, in units of 1/κ.
_DENSITY_BLUR = 0.6  # makes the mesh tend to a smooth limit as N grows
_U_XXX_BLUR = 0.2  # the rounding error of u_xxx would otherwise grow as N³

# How many times faster the mesh responds than waves steepen, and than they disperse (G5).
_STEEPENING_RESPONSE = 5.0
_DISPERSION_RESPONSE = 10.0

_TINY = 1e-280  # sums below this have lost digits to underflow


@kernel
def _differentiate(stage: Stage, f: Array, result: Array) -> None:
    """Put the derivative f_x = Df/J in `result`."""
    wrap_ghosts(f, PAD)
    for j in range(PAD, len(f) - PAD):
        result[j] = difference(stage.d, f, j) / stage.mesh.jacobian[j]


@formula
def _measure_waves(stage: Stage, u_x: Array, u_xx: Array) -> tuple[float, float, float, float]:
    """Return max |u_x|, ∫u_x², ∫u_xx² and ∫u u_x²."""
    u, jacobian = stage.u, stage.mesh.jacobian
    steepest = 0.0
    u_x_squares = 0.0
    u_xx_squares = 0.0
    weighted_u = 0.0
    for j in range(PAD, len(u) - PAD):
        weight = jacobian[j] * u_x[j] * u_x[j]
        steepest = larger(steepest, abs(u_x[j]))
        u_x_squares = accumulate(u_x_squares, weight)
        u_xx_squares = accumulate(u_xx_squares, jacobian[j] * u_xx[j] * u_xx[j])
        weighted_u = accumulate(weighted_u, weight * u[j])
    return steepest, u_x_squares, u_xx_squares, weighted_u


@formula
def _set_monitor(
    stage: Stage, u_x: Array, u_xx: Array, u_x_squares: float, u_xx_squares: float, width: float
) -> None:
    """Replace u_xx by the monitor q of (G3), with u_xxx averaged over `width` nodes.

    u_x is overwritten too.
    """
    mesh = stage.mesh
    q, u_xxx = u_xx, stage.scratch_c
    end = len(q) - PAD
    inv_kappa = math.sqrt(u_x_squares / u_xx_squares)
    _differentiate(stage, u_xx, u_xxx)

    u_x_weight = mesh.length / (_U_X_DIVISOR * u_x_squares)
    u_xx_weight = mesh.length / (_U_XX_DIVISOR * u_xx_squares)
    for j in range(PAD, end):
        q[j] = u_x_weight * u_x[j] * u_x[j] + u_xx_weight * u_xx[j] * u_xx[j]
        u_xxx[j] *= inv_kappa  # to the size of u_xx, whose square is known to be in range

    blur(u_xxx, width, scratch=u_x)
    u_xxx_squares = _TINY
    for j in range(PAD, end):
        u_xxx_squares = accumulate(u_xxx_squares, mesh.jacobian[j] * u_xxx[j] * u_xxx[j])
    u_xxx_weight = mesh.length / (_U_XXX_DIVISOR * u_xxx_squares)
    for j in range(PAD, end):
        q[j] += u_xxx_weight * u_xxx[j] * u_xxx[j]


@formula
def _power_7_32(x: float) -> float:
    """x^(7/32) as x^(1/4)/x^(1/32), because square roots vectorise and a power does not."""
    fourth_root = math.sqrt(math.sqrt(x))
    return fourth_root / math.sqrt(math.sqrt(math.sqrt(fourth_root)))


@formula
def _set_target(mesh: Mesh, q: Array, width: float, target: Array) -> float:
    """Set the spacings (G4) that suit the monitor q. Return the factor that fits them to the box.

    The density is averaged over `width` nodes, and q is overwritten.
    """
    end = len(q) - PAD
    g = target
    binomial_filter(q, g)
    g_integral = 0.0
    for j in range(PAD, end):
        g[j] = _power_7_32(g[j] + _MONITOR_FLOOR)
        g_integral = accumulate(g_integral, mesh.jacobian[j] * g[j])
    g[end] = g[PAD]

    log_density = q  # of each cell: the logarithm of the mean of ρ at its two nodes
    gain = mesh.adapt * mesh.length / (2 * g_integral)
    for j in range(PAD, end):
        log_density[j] = math.log(1 - mesh.adapt + gain * (g[j] + g[j + 1]))
    for _ in range(2):
        blur(log_density, width, scratch=target)
    binomial_filter(log_density, target)
    binomial_filter(target, log_density)

    total = 0.0
    for j in range(PAD, end):
        target[j] = math.exp(-log_density[j])
        total += target[j]
    return mesh.length / total


@kernel
def relax(stage: Stage, dt: float) -> float:
    """Move the spacings toward their target, by the share (G5) that a step dt allows.

    Their changes are left in `mesh.speed`. Return the speed (G6) of the mesh as a whole.
    """
    mesh = stage.mesh
    h, h_change = mesh.h, mesh.speed
    end = len(h) - PAD
    difference_of_sum(stage.d, h, mesh.jacobian)
    for j in range(PAD, end):
        h_change[j] = 0.0

    u_x, u_xx = stage.scratch_a, stage.scratch_b
    _differentiate(stage, stage.u, u_x)
    _differentiate(stage, u_x, u_xx)
    steepest, u_x_squares, u_xx_squares, weighted_u = _measure_waves(stage, u_x, u_xx)
    if not (_TINY < u_x_squares < math.inf and _TINY < u_xx_squares < math.inf):
        return 0.0  # u is flat or not finite, so there are no waves to follow

    if mesh.adapt > 0:
        kappa = math.sqrt(u_xx_squares / u_x_squares)
        wave_scale = (end - PAD) / (kappa * mesh.length)  # 1/κ in mean spacings
        _set_monitor(stage, u_x, u_xx, u_x_squares, u_xx_squares, _U_XXX_BLUR * wave_scale)
        q, target = stage.scratch_b, stage.scratch_a  # in place of u_xx and u_x
        scale = _set_target(mesh, q, _DENSITY_BLUR * wave_scale, target)

        dispersion = abs(stage.b) * kappa * kappa * kappa
        rate = _STEEPENING_RESPONSE * steepest + _DISPERSION_RESPONSE * dispersion
        share = 1 - 1 / (1 + abs(dt) * rate)  # r/(1 + r), in a form that takes an infinite dt
        for j in range(PAD, end):
            old = h[j]
            new = old + share * (scale * target[j] - old)
            h[j] = new
            h_change[j] = new - old

    if mesh.follow_waves:
        return (weighted_u - stage.b * u_xx_squares) / u_x_squares
    return 0.0  # the mean of u, in this frame


@kernel
def _sum(f: Array) -> float:
    """The sum of f without its ghosts."""
    total = 0.0
    for j in range(PAD, len(f) - PAD):
        total = accumulate(total, f[j])
    return total


@formula
def move_mesh(stage: Stage, dt: float) -> float:
    """Advance the spacings, and set J, ẋ and their changes for the step. Return the mean of ẋ."""
    mesh = stage.mesh
    end = len(mesh.h) - PAD
    points = end - PAD
    mean_speed = relax(stage, dt)

    # One array holds in turn the spacings' changes, the nodes' displacements and their speeds.
    speed = mesh.speed
    difference_of_sum(stage.d, speed, mesh.jacobian_change)
    # The box keeps its length, so the changes' sum is rounding. Left in, it would shake the nodes.
    running_sum(speed, PAD, end, _sum(speed) / points, 0.0)
    mean_displacement = _sum(speed) / points
    inv_dt = 1 / dt
    for j in range(PAD, end):
        speed[j] = (speed[j] - mean_displacement) * inv_dt + mean_speed

    wrap_ghosts(speed, PAD)
    for j in range(PAD, end):
        mesh.jacobian_rate[j] = difference(stage.d, speed, j)
    return mean_speed
