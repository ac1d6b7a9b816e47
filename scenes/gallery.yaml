# A walk among 256 sculptures.
version: 1
duration: 4
sky: {zenith: "#6f9fd8", horizon: "#f1e9dc"}
fog: {distance: 130}
camera:
  fov: 50
  position: {keys: [{time: 0, value: [0.2, 2.3, 25]}, {time: 4, value: [-0.2, 2.3, 21]}]}
  look_at: {keys: [{time: 0, value: [-2.5, 0.9, 13]}, {time: 4, value: [1.5, 0.9, 9]}]}
lights:
  - directional: {direction: [-1.2, -1.6, -1], color: "#fff1dc", intensity: 2.7}
  - directional: {direction: [1.5, -0.6, -0.4], color: "#c4d8ff", intensity: 0.7}
  - ambient: {color: "#dce8ff", ground: "#8c7c68", intensity: 0.42}

x-marble: &marble {texture: {pattern: marble, count: 4, colors: ["#7c8088", "#e4e2dc", "#f6f4ee"]}, roughness: 0.35}
# Eight kinds, each in 4 by 8 places, interleave into rows of 16 by 16.
x-exhibit: &exhibit {split: whole, attention: background, grid: {count: [4, 1, 8], spacing: [11.2, 0, 5.6]}}

prefabs:
  plinth:
    shape: {lathe: {profile: [[0, 0], [0.42, 0], [0.42, 0.1], [0.3, 0.16], [0.3, 0.7], [0.4, 0.78], [0.4, 0.85], [0, 0.85]], smooth: false, detail: 24}}
    material: {color: "#d8d2c6", roughness: 0.7}

nodes:
  - name: floor
    attention: background
    shape: plane
    scale: 400
    material: {texture: {pattern: tiles, count: 4, colors: ["#5c5248", "#cdbb9e"]}, tiling: 71.43, roughness: 0.6}
  - name: centrepiece
    attention: primary
    shape: {knot: {p: 3, q: 5, thickness: 0.1, detail: 44}}
    position: [0, 2.6, 15]
    scale: 2
    spin: [0, 18, 0]
    material: {color: "#f2c04c", metallic: 0.85, roughness: 0.3}
  - <<: *exhibit
    name: trefoil
    attention: secondary
    position: [1.4, 0, 1.4]
    children:
      - instance: plinth
      - {shape: {knot: {thickness: 0.2, detail: 16}}, fit: 1, position: [0, 0.85, 0], rotation: [0, -25, 0], material: {color: "#d88a58", metallic: 0.8, roughness: 0.35}}
  - <<: *exhibit
    name: amphora
    attention: critical
    position: [-1.4, 0, 1.4]
    children:
      - instance: plinth
      - shape: {lathe: {profile: [[0, 0], [0.17, 0.02], [0.14, 0.12], [0.34, 0.55], [0.12, 0.92], [0.2, 1.1]], detail: 44}}
        position: [0, 0.85, 0]
        material: {texture: {pattern: stripes, count: 5, colors: ["#241a16", "#c86a38"]}, roughness: 0.45}
  - <<: *exhibit
    name: flame
    attention: critical
    position: [1.4, 0, -1.4]
    children:
      - instance: plinth
      - shape: {lathe: {profile: [[0, 0], [0.16, 0.03], [0.32, 0.35], [0.18, 0.85], [0, 1.35]], flutes: 5, depth: 0.4, twist: 200, detail: 50}}
        position: [0, 0.85, 0]
        material: *marble
  - <<: *exhibit
    name: cinquefoil
    attention: secondary
    position: [-1.4, 0, -1.4]
    children:
      - instance: plinth
      - {shape: {knot: {p: 2, q: 5, thickness: 0.13, detail: 16}}, fit: 1.1, position: [0, 0.85, 0], rotation: [0, 30, 0], material: {color: "#2c9c88", roughness: 0.25}}
  - <<: *exhibit
    name: stone
    position: [4.2, 0, 1.4]
    children:
      - instance: plinth
      - {shape: {rock: {detail: 30, seed: 5, roughness: 0.9}}, position: [0, 1.35, 0], scale: [0.6, 1.15, 0.55], material: {color: "#5c6470", roughness: 0.5}}
  - <<: *exhibit
    name: ring
    position: [-4.2, 0, 1.4]
    children:
      - instance: plinth
      - {shape: {torus: {thickness: 0.2, detail: 24}}, position: [0, 1.34, 0], rotation: [90, 20, 0], material: {color: "#c03434", roughness: 0.25}}
      - {shape: {sphere: {detail: 16}}, position: [0, 1.34, 0], scale: 0.36, material: {color: "#e8e8ec", metallic: 0.9, roughness: 0.2}}
  - <<: *exhibit
    name: urn
    position: [4.2, 0, -1.4]
    children:
      - instance: plinth
      - shape: {lathe: {profile: [[0, 0], [0.22, 0.02], [0.08, 0.18], [0.36, 0.5], [0.3, 0.72], [0.42, 0.85]], flutes: 12, depth: 0.1, detail: 48}}
        position: [0, 0.85, 0]
        material: {color: "#3458b0", roughness: 0.25}
  - <<: *exhibit
    name: globe
    position: [-4.2, 0, -1.4]
    children:
      - instance: plinth
      - {shape: {sphere: {detail: 28}}, fit: 0.8, position: [0, 0.85, 0], material: {texture: {pattern: marble, count: 4, seed: 2, colors: ["#e8e0c8", "#2c6448", "#143828"]}, roughness: 0.2}}
