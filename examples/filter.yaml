# The low-pass filter of Sheen, Ali, Abouzahra and Kong (1990):  greentab solve filter.yaml --plot filter.png
stack:
  layers: [{thickness: 0.794 mm, eps_r: 2.2}]
  bottom: pec
  levels: {top: 0.794 mm}
unit: mm
metal:
  - {level: top, polygon: [[0, 0], [20.32, 0], [20.32, 2.54], [0, 2.54]]}
  - {level: top, polygon: [[5.65, -8], [8.063, -8], [8.063, 0], [5.65, 0]]}
  - {level: top, polygon: [[12.257, 2.54], [14.67, 2.54], [14.67, 10.54], [12.257, 10.54]]}
ports:
  - {level: top, at: [6.8565, -8]}
  - {level: top, at: [13.4635, 10.54]}
frequency: {start: 0.1 GHz, stop: 20.1 GHz, count: 201}
