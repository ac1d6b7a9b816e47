# Two spacecraft over mountains, after Figure 3 of Horvitz and Lengyel.
version: 1
duration: 4
sky: {zenith: "#2f63b0", horizon: "#e9d3b8"}
fog: {distance: 1500}
camera:
  fov: 42
  near: 0.5
  position: {keys: [{time: 0, value: [-6, 62, 262]}, {time: 4, value: [5, 59, 226]}]}
  look_at: {keys: [{time: 0, value: [2, 50, 200]}, {time: 4, value: [0, 48, 164]}]}
lights:
  - directional: {direction: [-3, -1.7, -0.6], color: "#ffe6c4", intensity: 3.4}
  - directional: {direction: [2, -1, 1], color: "#9db8e8", intensity: 0.5}
  - ambient: {color: "#a9c2ee", ground: "#a8805c", intensity: 0.36}

prefabs:
  engine:
    rotation: [90, 0, 0]
    children:
      - shape: {lathe: {profile: [[0, -1], [0.3, -1.05], [0.36, -0.7], [0.4, 0.2], [0.3, 0.9], [0, 1.15]], flutes: 12, depth: 0.06, detail: 72}}
        material: {color: "#8a929c", metallic: 0.8, roughness: 0.35}
      - shape: {torus: {thickness: 0.16, detail: 20}}
        scale: 0.76
        position: [0, -1.02, 0]
        material: {color: "#30343a", metallic: 0.8, roughness: 0.4}
      - shape: {sphere: {detail: 16}}
        scale: [0.5, 0.5, 0.5]
        position: [0, -1.02, 0]
        material: {color: "#a8ecff", unlit: true}
  wing:
    shape: {lathe: {profile: [[0, 0], [1.3, 0.1], [1.1, 1.2], [0.6, 2.7], [0, 3.1]], detail: 56}}
    scale: [0.08, 1, 1]
  ship:
    split: whole
    children:
      - shape: {lathe: {profile: [[0, -2.6], [0.55, -2.5], [0.8, -1], [0.7, 0.8], [0.36, 2.6], [0, 3.8]], detail: 110}}
        rotation: [90, 0, 0]
        scale: [1.1, 1, 0.72]
        material: {texture: {pattern: tiles, count: 8, colors: ["#70757e", "#f4f4f0"]}, metallic: 0.25, roughness: 0.35}
      - shape: {sphere: {detail: 32}}
        position: [0, 0.42, 0.8]
        scale: [0.72, 0.6, 2]
        material: {color: "#16304a", metallic: 0.6, roughness: 0.15}
      - {instance: wing, position: [0.3, 0, -0.9], rotation: [-20, 0, -86]}
      - {instance: wing, position: [-0.3, 0, -0.9], rotation: [-20, 0, 86]}
      - {instance: wing, position: [0, 0.2, -1.7], rotation: [-28, 0, 0], scale: 0.55}
      - {instance: engine, position: [1.3, -0.05, -1.5]}
      - {instance: engine, position: [-1.3, -0.05, -1.5]}

nodes:
  - name: mountains
    attention: background
    shape:
      terrain:
        size: [900, 105, 900]
        detail: 660
        hills: 7
        ridges: 0.85
        valley: 0.13
        seed: 11
        colors: ["#6d8048", "#a88b58", "#b9713f", "#9b5636", "#b98a62", "#8a7668", "#f4f1ec"]
    position: [0, 0, -130]
    material: {roughness: 0.95, double_sided: false}
  - name: river
    attention: critical
    shape: plane
    position: [0, 4.2, -130]
    scale: [200, 1, 900]
    material: {color: "#3f7f9c", roughness: 0.25}
  - name: leader
    instance: ship
    attention: primary
    material: {color: "#d2452c", metallic: 0.2, roughness: 0.35}
    position:
      interpolation: smooth
      keys: [{time: -2, value: [-4, 55, 262]}, {time: 0, value: [-0.5, 56.5, 245]}, {time: 2, value: [3, 56, 226]}, {time: 4, value: [1, 53.5, 208]}, {time: 6, value: [-2, 53, 190]}]
    rotation:
      interpolation: smooth
      keys: [{time: 0, value: [0, 158, 14]}, {time: 2, value: [-4, 178, -6]}, {time: 4, value: [2, 202, -24]}]
  - name: wingman
    instance: ship
    attention: secondary
    material: {color: "#2c6cd2", metallic: 0.2, roughness: 0.35}
    position:
      interpolation: smooth
      keys: [{time: -2, value: [-13, 58, 250]}, {time: 0, value: [-11, 59, 233]}, {time: 2, value: [-8, 57, 213]}, {time: 4, value: [11, 57, 192]}, {time: 6, value: [16, 57, 174]}]
    rotation:
      interpolation: smooth
      keys: [{time: 0, value: [0, 172, 5]}, {time: 2.4, value: [0, 142, 28]}, {time: 4, value: [0, 160, -8]}]
