# Mixed potentials for metal on the top and in the middle of a grounded two-layer substrate.
stack:
  layers:
    - {name: laminate, thickness: 0.508 mm, eps_r: 3.55, tan_delta: 0.0027}
    - {name: ceramic, thickness: 0.635 mm, eps_r: 9.8, tan_delta: 0.0002}
  bottom: pec
frequency: 10 GHz
kernels: [KA, Kphi]
rho: {max: 100 mm}
z: [0.635 mm, 1.143 mm]
tol: 1.0e-6
