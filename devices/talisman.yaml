# Microsoft's Talisman, after Torborg and Kajiya, "Talisman: Commodity Realtime 3D Graphics for the PC" (SIGGRAPH 1996).
# It never shipped. docs/devices.md gives the source of each figure; one that is marked as an estimate has none.
version: 2
name: talisman

# Layers are composited at the display's rate, each under an affine transform.
compositor:
  hz: 72
  pixels_per_second: 320e6 # estimate
warps: [translate, similarity, affine]

# Two Rambus channels. Layers are rendered and stored in chunks of 32×32, and compressed.
memory:
  megabytes: 4
  gigabytes_per_second: 1.2
chunk: 32
compression: true

# All estimates. A kind of work that is left out keeps its default ratio to its family.
ms_per:
  frame: 0.1
  sprite: 0.01
  call: 0.01
  tracked_sprite: 0.0067
  # With its share of the vertices, about the 20,000 polygons at 72 Hz that were the aim.
  triangle: 0.0005
  vertex: 0.00032
  culled_triangle: 33e-6
  # 40 million pixels a second, in a pipeline whose textures and lights take no more time.
  shaded_pixel: 25e-6
  tinted_pixel: 25e-6
  hidden_pixel: 25e-6
  sky_pixel: 25e-6
  caster_texel: 25e-6
  edge_pixel: 0
  texture_tap: 0
  lit_pixel: 0
  lit_vertex: 0.0001
  # A chunk is cleared on the chip.
  filled_pixel: 0
