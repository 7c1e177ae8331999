"""Solutions on surfaces against theory and other codes."""

import numpy as np
import pytest
from scipy.constants import epsilon_0, speed_of_light
from scipy.special import spherical_jn, spherical_yn

import greentab as gt
from greentab import mom
from meshes import gap, parallelogram, sphere, table_for, upright_strip

MM = 1e-3


def mie(x, angles):
    """The E-plane cross section of a conducting sphere over πa², at angles from the forward direction."""
    n = np.arange(1, 15)[:, None]
    j, dj = spherical_jn(n, x), spherical_jn(n, x, True)
    h, dh = j + 1j * spherical_yn(n, x), dj + 1j * spherical_yn(n, x, True)
    slopes = [np.polynomial.Legendre.basis(k).deriv() for k in n.ravel()]
    cos = np.cos(angles)
    pi = np.array([p(cos) for p in slopes])
    tau = cos * pi - (1 - cos**2) * np.array([p.deriv()(cos) for p in slopes])
    amplitude = ((2 * n + 1) / (n * (n + 1)) * ((j + x * dj) / (h + x * dh) * tau + j / h * pi)).sum(axis=0)
    return 4 * abs(amplitude) ** 2 / x**2


@pytest.mark.parametrize(
    "stack",
    [
        {"layers": [{"thickness": 0.3}], "z0": -0.1},
        # Equal layers are merged, so only a trace of contrast makes the fill cut its triangles.
        {"bottom": {"eps_r": 1.000001}, "z0": 0.23},
    ],
    ids=["no contrast", "dummy interface"],
)
def test_a_sphere_scatters_as_the_mie_series_says(stack):
    mesh, ka = sphere(1.0, count=110), 1.2
    table = table_for(stack, ka * speed_of_light / (2 * np.pi), mesh, tol=1e-4)
    solution = mom.solve_surface(table, mesh, incidence=gt.PlaneWave(0))
    theta = np.radians([0, 40, 75, 130, 180])
    bistatic = 4 * abs(solution.far_field(theta).e_theta) ** 2
    assert bistatic == pytest.approx(mie(ka, np.pi - theta), rel=0.004)
    assert solution.rcs == pytest.approx(np.pi * bistatic[0], rel=1e-4)


@pytest.mark.parametrize(("eps_r", "height", "width", "frequency"), [(9.8, 0.635, 0.6, 10e9), (2.2, 0.254, 0.78, 12e9)])
def test_a_microstrip_line_has_the_effective_permittivity_of_scikit_rf(eps_r, height, width, frequency):
    skrf = pytest.importorskip("skrf")
    height, width = height * MM, width * MM
    band = skrf.Frequency.from_f([frequency], unit="Hz")
    model = skrf.media.MLine(band, w=width, h=height, t=None, ep_r=eps_r, tand=0, diel="frequencyinvariant")
    expected = model.ep_reff_f[0].real

    step = speed_of_light / frequency / np.sqrt(eps_r) / 24
    x, y = step * np.arange(61), width / 2 * np.cos(np.linspace(0, np.pi, 5))
    mesh = mom.Mesh.grid(x[:, None], y, height)
    table = table_for({"layers": [{"thickness": height, "eps_r": eps_r}], "bottom": "pec"}, frequency, mesh)
    cuts = [mom.Port([(at, -width, height), (at, width, height)], (1, 0, 0)) for at in x[[3, *range(15, 53)]]]
    solution = mom.solve_surface(table, mesh, ports=cuts[0])
    current = np.array([solution.surface.excitation(cut) @ solution.coefficients for cut in cuts[1:]])
    # Any standing wave has I(x − d) + I(x + d) = 2·cos(βd)·I(x).
    cosine = np.vdot(current[5:-5], current[:-10] + current[10:]).real / (2 * np.linalg.norm(current[5:-5]) ** 2)
    found = (np.arccos(cosine) / (5 * step) * speed_of_light / (2 * np.pi * frequency)) ** 2
    assert found == pytest.approx(expected, rel=0.003)


def input_impedance(stack, frequency, mesh, port):
    return mom.solve_surface(table_for(stack, frequency, mesh, tol=1e-4), mesh, ports=port).z[0, 0]


def test_a_monopole_on_a_floor_or_a_ceiling_is_half_its_dipole():
    arm = upright_strip(0.01, np.linspace(0, 0.24, 9))
    mirrored = mom.Mesh(arm.vertices * [1, 1, -1], arm.triangles)
    dipole = input_impedance({}, speed_of_light, arm + mirrored, gap(0.01, 0))
    assert 70 < dipole.real < 80
    for stack, mesh in (({"bottom": "pec"}, arm), ({"top": "pec"}, mirrored)):
        assert input_impedance(stack, speed_of_light, mesh, gap(0.01, 0)) == pytest.approx(dipole / 2, rel=2e-3)
    copper = input_impedance({"bottom": {"conductivity": 5.8e7}}, speed_of_light, arm, gap(0.01, 0))
    assert copper == pytest.approx(dipole / 2, rel=2e-3)


@pytest.mark.parametrize("bottom", [{"eps_r": 4}, {"eps_r": 3, "mu_r": 2}], ids=["dielectric", "magnetic"])
def test_a_slanted_strip_through_an_interface_radiates_what_it_takes(bottom):
    mesh = parallelogram((0, -0.005, -0.085), (0.12, 0, 0.2), (0, 0.01, 0), (8, 1))
    port = mom.Port([(0.06, -1, 0.015), (0.06, 1, 0.015)], (0, 0, 1))
    solution = mom.solve_surface(table_for({"bottom": bottom}, speed_of_light, mesh, tol=1e-4), mesh, ports=port)
    assert solution.far_field(0).radiated_power == pytest.approx(solution.port_power[0], rel=3e-5)


def test_a_probe_through_a_substrate_gives_its_power_to_space_and_surface_waves():
    stack = {"layers": [{"thickness": 2.2 * MM, "eps_r": 6}], "bottom": "pec"}
    mesh = upright_strip(0.4 * MM, np.linspace(0, 5 * MM, 8))
    solution = mom.solve_surface(table_for(stack, 10e9, mesh, tol=1e-4), mesh, ports=gap(0.4 * MM, 0))
    source = solution.surface.dipoles(solution.coefficients)
    # From the field dyadic, which shares nothing with the mixed potentials or their singular terms.
    assert solution.port_power[0] == pytest.approx(gt.supplied_power(stack, 10e9, source, tol=1e-4), rel=1e-3)

    # The one surface wave takes β²·|Σ moment·H/ε|² / (8ωε0·∫H²/ε dz).
    (mode,), omega, h, z = gt.guided_modes(stack, 10e9), 2 * np.pi * 10e9, 2.2 * MM, source.position[..., 2]
    beta, k0 = mode.k_rho.real, omega / speed_of_light
    k_z, decay = np.sqrt(6 * k0**2 - beta**2), np.sqrt(beta**2 - k0**2)
    profile = np.where(z < h, np.cos(k_z * z) / 6, np.cos(k_z * h) * np.exp(-decay * (z - h)))
    norm = (h / 2 + np.sin(2 * k_z * h) / (4 * k_z)) / 6 + np.cos(k_z * h) ** 2 / (2 * decay)
    guided = abs(beta * (source.moment[..., 2] * profile).sum()) ** 2 / (8 * omega * epsilon_0 * norm)
    assert solution.port_power[0] == pytest.approx(guided + solution.far_field(0).radiated_power, rel=5e-4)


def test_a_plate_on_a_thin_substrate_is_a_capacitor():
    side, height, frequency = 2 * MM, 0.01 * MM, 1e8
    plate = parallelogram((0, 0, height), (side, 0, 0), (0, side, 0), (4, 4))
    via = parallelogram((0, 0, 0), (side / 4, 0, 0), (0, 0, height), (1, 1))
    stack = {"layers": [{"thickness": height, "eps_r": 10}], "bottom": "pec"}
    impedance = input_impedance(stack, frequency, plate + via, mom.Port([(0, 0, 0), (side, 0, 0)], (0, 0, 1)))
    ideal = epsilon_0 * 10 * side**2 / height
    assert 1 < -1 / (2 * np.pi * frequency * impedance.imag) / ideal < 1.04  # the fringes add a little


def test_a_loaded_antenna_receives_as_it_transmits():
    stack, mesh = {"bottom": "pec"}, upright_strip(0.01, np.linspace(0, 0.24, 7))
    table, port, wave = table_for(stack, speed_of_light, mesh, tol=1e-4), gap(0.01, 0), gt.PlaneWave("60 deg", 0.4)
    sending = mom.solve_surface(table, mesh, ports=port)
    receiving = mom.solve_surface(table, mesh, ports=port, incidence=wave)
    gain = 4 * np.pi * sending.far_field(wave.theta, wave.phi).intensity / sending.port_power[0]
    matched = 1 - abs(sending.s[0, 0]) ** 2
    assert -receiving.port_power[0] == pytest.approx(gain * matched / (4 * np.pi) / (2 * 376.73), rel=1e-3)


def test_the_physics_convention_conjugates_everything():
    mesh, wave = upright_strip(0.02, np.linspace(0.1, 0.3, 3)), gt.PlaneWave(1.0, 0.3)
    stacks = {"bottom": {"eps_r": "4-1j"}}, {"bottom": {"eps_r": "4+1j"}, "convention": "physics"}
    tables = [table_for(stack, 3e8, mesh, tol=1e-3) for stack in stacks]
    usual = mom.solve_surface(tables[0], mesh, ports=gap(0.02, 0.2), voltages=0.1j, incidence=wave)
    for device in ("cpu", "numpy"):
        other = mom.solve_surface(tables[1], mesh, ports=gap(0.02, 0.2), voltages=-0.1j, incidence=wave, device=device)
        assert other.coefficients == pytest.approx(usual.coefficients.conj())
        assert other.far_field(1.0).e_theta == pytest.approx(usual.far_field(1.0).e_theta.conj())
