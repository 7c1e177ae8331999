# A spiral of two and a half turns on a made-up chip, in a ground frame:  greentab solve spiral.yaml --plot spiral.png
stack:
  layers:
    - {thickness: 14 um, eps_r: 4.1}
    - {thickness: 200 um, eps_r: 11.9, resistivity: 50 ohm cm}
  levels: {under: 206 um, top: 211 um}
unit: um
conductors:
  top: {conductivity: 30 MS/m, thickness: 3 um}
  under: {conductivity: 28 MS/m, thickness: 2 um}
metal:
  - level: top  # from the first port inward along one edge, and back along the other
    polygon: [[57, 0], [57, 20], [10, 20], [10, 120], [110, 120], [110, 30], [20, 30], [20, 110], [100, 110], [100, 40],
              [30, 40], [30, 100], [63, 100], [63, 94], [36, 94], [36, 46], [94, 46], [94, 104], [26, 104], [26, 36],
              [104, 36], [104, 114], [16, 114], [16, 26], [63, 26], [63, 0]]
  - {level: under, polygon: [[57, 94], [63, 94], [63, 132], [57, 132]]}
  - {level: top, polygon: [[57, 126], [63, 126], [63, 140], [57, 140]]}
  - level: top
    polygon: [[-40, -24], [160, -24], [160, 164], [-40, 164]]
    holes: [[[-20, -4], [140, -4], [140, 144], [-20, 144]]]
vias:
  - {from: under, to: top, polygon: [[58, 95], [62, 95], [62, 99], [58, 99]], conductivity: 3 MS/m}
  - {from: under, to: top, polygon: [[58, 127], [62, 127], [62, 131], [58, 131]], conductivity: 3 MS/m}
ports:
  - {level: top, at: [60, 0], to: [60, -4]}
  - {level: top, at: [60, 140], to: [60, 144]}
frequency: {start: 0.5 GHz, stop: 50 GHz, count: 100}
