# Thirty fish of six kinds, among rocks and plants.
version: 1
duration: 4
sky: {zenith: "#7fdcec", horizon: "#14688c", ground: "#0b3d5a"}
fog: {distance: 26}
camera:
  fov: 42
  position: {keys: [{time: 0, value: [-0.6, 3.1, 11]}, {time: 4, value: [0.6, 3.0, 10.6]}]}
  look_at: [0, 2.3, 0]
lights:
  - directional: {direction: [-0.5, -2, -0.8], color: "#fff6e0", intensity: 3}
  - directional: {direction: [1, -0.3, -2], color: "#8fd8f0", intensity: 1}
  - ambient: {color: "#8fd4e8", ground: "#8a8060", intensity: 0.35}

prefabs:
  fin:
    shape: {lathe: {profile: [[0, 0], [0.07, 0.04], [0.13, 0.18], [0.25, 0.38], [0, 0.3]], flutes: 18, depth: 0.1, detail: 36}}
    scale: [0.12, 1, 1]
  eye:
    children:
      - {shape: {sphere: {detail: 10}}, scale: 0.085, material: {color: "#f4f0dc", roughness: 0.2}}
      - {shape: {sphere: {detail: 8}}, scale: [0.1, 0.052, 0.052], material: {color: "#080808", roughness: 0.1}}
  # It swims along +Z. Each kind gives it a skin and a shape.
  fish:
    split: whole
    children:
      - shape: {lathe: {profile: [[0, -0.52], [0.05, -0.46], [0.15, -0.24], [0.23, 0.05], [0.18, 0.33], [0, 0.52]], detail: 72}}
        rotation: [90, 0, 0]
        scale: [0.5, 1, 1]
      - {instance: fin, position: [0, 0, -0.42], rotation: [-90, 0, 0]}
      - {instance: fin, position: [0, 0.1, 0.08], rotation: [-38, 0, 0], scale: [1, 0.7, 0.9]}
      - {instance: fin, position: [0, -0.12, -0.02], rotation: [-135, 0, 0], scale: 0.55}
      - {instance: eye, position: [0.052, 0.05, 0.33]}
      - {instance: eye, position: [-0.052, 0.05, 0.33]}
  blade:
    shape: {lathe: {profile: [[0, 0], [0.04, 0.1], [0.13, 0.9], [0.11, 1.8], [0, 2.6]], flutes: 2, depth: 0.88, twist: 420, detail: 40}}
  plant:
    split: whole
    rotation:
      interpolation: smooth
      loop: true
      keys: [{time: 0, value: [0, 0, -3]}, {time: 3, value: [0, 0, 3]}, {time: 6, value: [0, 0, -3]}]
    children:
      - {instance: blade}
      - {instance: blade, rotation: [0, 70, 12], scale: 0.85}
      - {instance: blade, rotation: [10, 150, -9], scale: 0.7}
      - {instance: blade, rotation: [-12, 260, -16], scale: 0.55}

nodes:
  - name: sand
    attention: background
    shape: {terrain: {size: [90, 1.1, 60], detail: 240, hills: 12, ridges: 0.15, seed: 4, colors: ["#b89f70", "#e8d6a6"]}}
    position: [0, -0.5, -20]
    material: {roughness: 0.95, double_sided: false, normal: {pattern: noise, count: 16}, tiling: [24, 16], bump: 1.5}
  - name: boulder
    attention: critical
    shape: {rock: {detail: 64, seed: 3, roughness: 0.8}}
    position: [0, 0.4, -6]
    scale: [1.2, 1, 1]
    scatter: {count: 12, size: [24, 0.4, 7], scale: [1.4, 3.4], seed: 2}
    material: {texture: {pattern: noise, count: 6, colors: ["#4c5548", "#80786c", "#b0a090"]}, roughness: 0.9}
  - name: stone
    attention: background
    shape: {rock: {detail: 36, seed: 8, roughness: 0.6}}
    position: [0, 0.1, 1]
    scale: [1, 0.7, 1]
    scatter: {count: 22, size: [15, 0, 8], scale: [0.3, 0.9], seed: 5}
    material: {color: "#9a8c80", roughness: 0.8}
  - name: coral
    attention: critical
    shape: {knot: {p: 5, q: 7, thickness: 0.13, detail: 28}}
    position: [0, 0.3, 0]
    rotation: [70, 0, 0]
    scatter: {count: 6, size: [13, 0, 5], scale: [0.9, 1.5], seed: 14}
    material: {color: "#f0708a", roughness: 0.7}
  - name: kelp
    instance: plant
    attention: background
    position: [0, -0.1, -4.5]
    scatter: {count: 16, size: [22, 0, 8], scale: [1.1, 2.1], delay: 6, seed: 7}
    material: {color: "#3f9a48", roughness: 0.5}
  - name: weed
    instance: plant
    attention: background
    position: [0, -0.1, 2]
    scatter: {count: 6, size: [13, 0, 3], scale: [0.4, 0.7], delay: 6, seed: 21}
    material: {color: "#a8bc3c", roughness: 0.5}

  - name: clownfish
    instance: fish
    attention: primary
    position: [0, 2.4, 3]
    scale: 1.3
    orbit: {radius: [2.6, 1.4], period: 22, phase: -35}
    scatter: {count: 2, size: [1.5, 1.6, 1], turn: 0, delay: 3, seed: 3}
    material: {texture: {pattern: stripes, count: 3, colors: ["#ffffff", "#201008", "#ff6a10", "#ff6a10"]}, roughness: 0.35}
  - name: tang
    instance: fish
    attention: secondary
    position: [0, 3.6, 0]
    scale: [1, 1.4, 1.1]
    orbit: {radius: [4.5, 1.8], period: -34}
    scatter: {count: 5, size: [3, 1.8, 2], turn: 0, delay: 34, seed: 4}
    material: {texture: {pattern: marble, count: 2, colors: ["#0a1040", "#1f50e8", "#2a78ff"]}, roughness: 0.35}
  - name: butterflyfish
    instance: fish
    attention: secondary
    position: [-1, 1.7, 1]
    scale: [0.8, 1.3, 0.85]
    orbit: {radius: [4, 2], period: 30}
    scatter: {count: 5, size: [3, 1, 2], turn: 0, delay: 30, seed: 9}
    material: {texture: {pattern: stripes, count: 7, colors: ["#ffe020", "#ffe020", "#e8a010"]}, roughness: 0.35}
  - name: angelfish
    instance: fish
    attention: secondary
    position: [1, 4.2, -2]
    scale: [1, 2, 1.1]
    orbit: {radius: [5, 2], period: 44}
    scatter: {count: 4, size: [3, 2, 2], turn: 0, delay: 44, seed: 12}
    material: {texture: {pattern: stripes, count: 5, colors: ["#181820", "#f0f0e4"]}, roughness: 0.3}
  - name: grouper
    instance: fish
    attention: secondary
    position: [0, 2.8, -3]
    scale: [2.4, 1.8, 2.2]
    orbit: {radius: [6, 1.5], period: -60}
    scatter: {count: 2, size: [2, 2, 1], turn: 0, delay: 60, seed: 6}
    material: {texture: {pattern: spots, count: 14, colors: ["#c83c30", "#80e0f0"]}, roughness: 0.4}
  - name: sardine
    instance: fish
    attention: background
    position: [0, 5, -2]
    scale: [0.6, 0.42, 0.85]
    orbit: {radius: [6, 3], period: 28, phase: -25}
    scatter: {count: 12, size: [3, 1.6, 2], turn: 0, delay: 2, seed: 1}
    material: {color: "#d0e4ec", metallic: 0.6, roughness: 0.3}
