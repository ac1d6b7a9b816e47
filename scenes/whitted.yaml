# After Whitted's picture of 1980: a glass ball and a mirror ball over a chequered floor.
version: 1
duration: 4
renderer: raytrace
sky: {zenith: "#3f74d8", horizon: "#a9ccf2"}
camera: {fov: 45, position: [0, 2.1, 6.5], look_at: [0, 1.45, 0]}
lights:
  - directional: {direction: [-0.35, -1, -0.55], intensity: 2.6}
  - ambient: {color: "#dce8ff", ground: "#e0a060", intensity: 0.25}

nodes:
  - name: floor
    attention: background
    shape: plane
    position: [-1, 0, -5]
    scale: [11, 1, 22]
    material: {texture: {pattern: checker, count: 2, colors: ["#d02818", "#f4dc30"]}, tiling: [6, 12], roughness: 0.9}
  - name: glass
    attention: primary
    shape: {sphere: {detail: 32}}
    scale: 2
    position:
      interpolation: smooth
      keys: [{time: 0, value: [-0.5, 2.1, 1.2]}, {time: 2, value: [-0.5, 1.5, 1.2]}, {time: 4, value: [-0.5, 2.1, 1.2]}]
    material: {color: "#ffffff", opacity: 0.04, refraction: 1.5, roughness: 0.08}
  - name: mirror
    attention: secondary
    shape: {sphere: {detail: 32}}
    scale: 1.7
    position: [-0.5, 1.2, 1.2]
    orbit: {radius: 2.6, period: 12, phase: 130, face: false}
    material: {color: "#e0e0e4", metallic: 1, roughness: 0.08}
