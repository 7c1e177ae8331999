# greentab-service precompute examples/nightly.yaml --data DIR, or serve --manifest examples/nightly.yaml
schedule: "30 2 * * *"
timezone: Europe/Berlin
defaults:
  rho: {max: 100 mm}
  tol: 1.0e-6
tables:
  - name: patch
    stack: {layers: [{thickness: 1.575 mm, eps_r: 2.2, tan_delta: 0.0009}], bottom: pec}
    frequency: {start: 2 GHz, stop: 3 GHz, count: 11}
    z: [1.575 mm]
  - name: stripline
    stack: {top: pec, layers: [{thickness: 1 mm, eps_r: 4.3, tan_delta: 0.02}], bottom: pec}
    frequency: {start: 100 MHz, stop: 10 GHz, count: 5, spacing: log}
    z: [0.5 mm]
