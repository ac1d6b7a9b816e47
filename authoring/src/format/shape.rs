//! Procedural shapes.

use glam::{Vec2, Vec3};

use crate::Srgb;
use crate::limits::DETAIL;
use crate::yaml::{choice, record};

choice!(Shape, "a shape", {
    "sphere" => Sphere(SphereSpec),
    "plane" => Plane(FacesSpec),
    "box" => Cube(FacesSpec),
    "torus" => Torus(TorusSpec),
    "knot" => Knot(KnotSpec),
    "lathe" => Lathe(LatheSpec),
    "rock" => Rock(RockSpec),
    "terrain" => Terrain(TerrainSpec),
});

record! {
    /// A plane in XZ or a box, one unit across.
    FacesSpec {
        /// Squares along an edge. Default 1.
        detail: u32 = 1, in (1, DETAIL);
    }
}

record! {
    /// A sphere, one unit across.
    SphereSpec {
        /// Rings from pole to pole; it has about 4 detail² triangles. Default 24.
        detail: u32 = 24, in (2, DETAIL);
    }
}

record! {
    /// A ring in XZ, one unit across.
    TorusSpec {
        /// The width of its tube. Default 0.25.
        thickness: f32 = 0.25, in (0.001, 0.5);
        /// Segments around the tube; it has 4 detail² triangles. Default 24.
        detail: u32 = 24, in (3, DETAIL);
    }
}

record! {
    /// An upright torus knot, one unit across.
    KnotSpec {
        /// Turns around the axis. Default 2.
        p: u32 = 2, in (1, 64);
        /// Turns through the hole. Default 3.
        q: u32 = 3, in (1, 64);
        /// The width of its tube. Default 0.15.
        thickness: f32 = 0.15, in (0.001, 0.5);
        /// Segments around the tube; it has 20 detail² triangles. Default 12.
        detail: u32 = 12, in (3, DETAIL / 2);
    }
}

record! {
    /// A profile turned about Y.
    LatheSpec {
        /// Points as [radius, height], from the bottom up. Default: a vase.
        profile: Vec<Vec2> = [[0.0, -0.5], [0.18, -0.48], [0.32, -0.1], [0.12, 0.3], [0.2, 0.5]].map(Vec2::from).to_vec();
        /// A curve through the points (the default), or straight lines with sharp corners.
        smooth: bool = true;
        /// Grooves around it. Default 0.
        flutes: u32 = 0, in (0, 256);
        /// How deep the grooves are, as a share of the radius. Default 0.1.
        depth: f32 = 0.1, in (0, 1);
        /// How far it turns from bottom to top. Default 0.
        twist: f32 = 0.0;
        /// Segments around it and along it; it has about 2 detail² triangles. Default 32.
        detail: u32 = 32, in (3, DETAIL);
    }
}

record! {
    /// A boulder, about one unit across.
    RockSpec {
        /// Another seed gives another rock.
        seed: u32 = 0;
        /// From 0, a sphere, to 1. Default 0.5.
        roughness: f32 = 0.5, in (0, 1);
        /// Rings from pole to pole; it has about 4 detail² triangles. Default 24.
        detail: u32 = 24, in (2, DETAIL);
    }
}

record! {
    /// A landscape in XZ that rises from Y = 0.
    TerrainSpec {
        /// Its width, greatest height and depth. Default [1, 0.2, 1].
        size: Vec3 = Vec3::new(1.0, 0.2, 1.0), in (1e-6, 1e9);
        /// Another seed gives another landscape.
        seed: u32 = 0;
        /// Hills across its width. Default 4.
        hills: f32 = 4.0, in (0.01, 1000);
        /// From 0, rolling, to 1, sharp ridges. Default 0.5.
        ridges: f32 = 0.5, in (0, 1);
        /// The width of a valley that winds along Z, as a share of its own. Default 0.
        valley: f32 = 0.0, in (0, 1);
        /// Colours from the lowest ground to the highest.
        colors: Vec<Srgb> = Vec::new();
        /// Squares along its longer side; it has up to 2 detail² triangles. Default 128.
        detail: u32 = 128, in (1, DETAIL);
    }
}
