unit: um
dielectric_layers:
  buffer: {zmin: -100, h: 100, epsr: 11.7, sigma: 1e-2}
  cover: {zmin: 20.5, h: 4, epsr: 3, mur: 2}
  oxide: {zmin: 0, h: 20.5, epsr: 4}
top_halfspace: {epsr: 1.5}
bottom_halfspace: {epsr: 1, mur: 1, sigma: -1}
