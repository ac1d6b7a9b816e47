# Fifty marbles roll into a fluted bowl. They collide with its own triangles only near the red one.
version: 1
duration: 4
sky: {zenith: "#51607a", horizon: "#b9b4ac"}
fog: {distance: 70}
camera: {fov: 40, position: [0, 6.2, 8.6], look_at: [0, 0.7, 0]}
lights:
  - directional: {direction: [-0.8, -1.4, -0.6], color: "#fff2e0", intensity: 2.6}
  - ambient: {color: "#dce6ff", ground: "#806850", intensity: 0.35}
attention:
  foci: [{target: red, radius: 0.12}]

x-marble: &marble {shape: {sphere: {detail: 20}}, scale: 0.44, attention: secondary}

nodes:
  - name: table
    shape: plane
    scale: 200
    body: obstacle
    material: {texture: {pattern: wood, colors: ["#5a3a22", "#9a6c42"]}, tiling: 16, roughness: 0.7}
  - name: bowl
    attention: critical
    body: obstacle
    shape:
      lathe:
        profile: [[0, 0], [1.6, 0.02], [3.2, 0.75], [4.15, 1.9], [4.05, 2.05], [3.85, 1.9], [3, 0.95], [1.5, 0.32], [0, 0.22]]
        flutes: 24
        depth: 0.03
        twist: 25
        detail: 320
    material: {color: "#e8e4da", roughness: 0.35}
  - <<: *marble
    name: red
    attention: primary
    position: [2.7, 2.2, 0.4]
    body: {dynamic: {velocity: [0, 0, -4], bounce: 0.5}}
    material: {texture: {pattern: marble, count: 2, colors: ["#700808", "#f03828"]}, roughness: 0.2}
  - <<: *marble
    name: blue
    position: [-0.9, 2.6, 0]
    grid: {count: [5, 1, 5], spacing: 0.7}
    body: {dynamic: {velocity: [0, 0, 2], bounce: 0.5}}
    material: {texture: {pattern: marble, count: 2, colors: ["#10306c", "#88c0f0"]}, roughness: 0.2}
  - <<: *marble
    name: amber
    position: [0.6, 3.5, 0]
    grid: {count: [4, 1, 6], spacing: 0.7}
    body: {dynamic: {velocity: [0.5, 0, -1.5], bounce: 0.5}}
    material: {texture: {pattern: stripes, count: 3, colors: ["#b06008", "#f8d878"]}, roughness: 0.2}
