//! A material at each level of texture and shading detail: what is computed, and what is lost.
//!
//! | Level | Texture | Shading |
//! | --- | --- | --- |
//! | 1 | one mipmap in place of two | no normal map |
//! | 2 | the colour map alone | lit at the vertices; on a sparse mesh, no highlights |
//! | 3 | none | the same, with no highlights |
//!
//! No level drops a light or the colour map: a palette's mean, or a room without its lamps, is the wrong colour.

use std::sync::Arc;

use glam::{Affine2, Vec3, Vec4};
use sprightly_authoring::{Alpha, Material, Slot};
use sprightly_regulator::{Dimension, Quality};

use super::Texture;
use super::shape::Lighting;
use super::texture::Detail;

/// Of shading. Texture has one fewer.
pub(crate) const LEVELS: usize = 4;

/// The maps that the shaders read, each at the index of its own value.
pub(crate) const SLOTS: [Slot; 5] =
    [Slot::Color, Slot::MetallicRoughness, Slot::Emissive, Slot::Occlusion, Slot::Normal];

/// What the shader does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Features {
    /// For each of `SLOTS`.
    pub maps: [bool; 5],
    pub trilinear: bool,
    /// Of the mipmaps, in twelfths of a level.
    pub bias: i8,
    pub lit: bool,
    pub specular: bool,
    pub emissive: bool,
    pub per_vertex: bool,
    pub transmits: bool,
    /// The normal map goes by the model's own.
    pub tangents: bool,
}

impl Features {
    /// On a screen that is scaled, with the mipmaps of the whole one.
    pub fn upscaled_from(self, scale: f32) -> Self {
        Self { bias: if self.maps.contains(&true) { (12.0 * scale.log2()).round() as i8 } else { 0 }, ..self }
    }

    /// Bilinear reads in a pixel. The second of a trilinear pair shares the first one's set-up.
    pub(super) fn taps(&self, lighting: Lighting) -> f32 {
        // The compiler drops a map that would darken no light.
        let is_dropped = self.maps[Slot::Occlusion as usize] && !self.transmits && !lighting.has_ambient;
        let maps = self.maps.iter().filter(|&&used| used).count() - usize::from(is_dropped);
        maps as f32 * if self.trilinear { 1.5 } else { 1.0 }
    }

    /// Point lights' worth of work in a pixel or vertex.
    pub(super) fn light_work(&self, lighting: Lighting) -> f32 {
        let bump = if self.maps[Slot::Normal as usize] { 1.5 } else { 0.0 };
        let [base, each] = if self.specular { [2.0, 1.0] } else { [1.0, 0.4] };
        if self.lit { bump + base + each * lighting.lights } else { 0.0 }
    }
}

/// How the maps share the two pairs of texture coordinates that a vertex hands on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct UvPairs {
    /// As `UV_PAIRS` and `SECOND_UVS` in the shader.
    pub of_maps: u16,
    pub second: u8,
}

impl UvPairs {
    fn new(material: &Material) -> Self {
        let mappings = SLOTS.map(|slot| material.map(slot).map(|map| (map.uv_set, map.transform)));
        let pack = |pairs: [u16; 5]| pairs.iter().rev().fold(0, |all, pair| all << 2 | pair);
        if mappings.iter().flatten().all(|mapping| mapping.1 == Affine2::IDENTITY) {
            return Self {
                of_maps: pack(mappings.map(|slot| slot.map_or(0, |slot| u16::from(slot.0 > 0)))),
                second: 0,
            };
        }
        let is_second = |slot: &Option<_>| slot.is_some() && *slot != mappings[0];
        let second = mappings.iter().position(is_second).unwrap_or(1);
        if mappings.iter().any(|slot| is_second(slot) && *slot != mappings[second]) {
            return Self { of_maps: pack([2; 5]), second: 0 };
        }
        Self { of_maps: pack(mappings.map(|slot| is_second(&slot).into())), second: second as u8 }
    }
}

pub(crate) struct Surface {
    pub uv_pairs: UvPairs,
    pub material: Arc<Material>,
    pub textures: [Option<usize>; 5],
    /// Each map's mean, or ones.
    pub means: [Vec4; 5],
    /// The share of the blocks behind it that need no shading.
    pub blocked: f32,
    /// From 0 to 1: how much its look depends on where it is seen from.
    pub gloss: f32,
    /// From 0 to 1: how much of its reflection is sharp enough to be traced.
    pub mirror: f32,
    /// Its vertices would miss the edges of shadows.
    is_shadowed: bool,
}

/// What a surface's maps are multiplied by, in linear light.
pub(crate) struct Factors {
    pub color: Vec4,
    pub emissive: Vec3,
    pub metallic: f32,
    pub roughness: f32,
    pub occlusion: f32,
}

/// What a surface shows at one size on the screen, as shares of full brightness.
#[derive(Clone, Copy, Default)]
pub(crate) struct Looks {
    /// The mean difference between neighbouring pixels.
    pub gradient: f32,
    /// From 0 to 1: how much its colour map hides.
    pub masking: f32,
    /// What each level loses.
    pub texture_loss: [f32; LEVELS],
    pub shading_loss: [f32; LEVELS],
}

impl Surface {
    pub(super) fn new(
        material: Arc<Material>,
        slots: [Option<usize>; 5],
        textures: &[Texture],
        is_shadowed: bool,
    ) -> Self {
        let means = slots.map(|slot| slot.map_or(Vec4::ONE, |texture| textures[texture].mean));
        let packed = means[Slot::MetallicRoughness as usize];
        let (metallic, smoothness) = (material.metallic * packed.z, 1.0 - material.roughness * packed.y);
        let gloss = if material.unlit { 0.0 } else { (0.15 + 0.85 * metallic) * (0.25 + 0.75 * smoothness) };
        let mirror = if material.unlit { 0.0 } else { ((smoothness - 0.7) / 0.2).clamp(0.0, 1.0) };
        let blocked = super::cut_outs::blocked_share(&material, slots[Slot::Color as usize].map(|at| &textures[at]));
        Self {
            uv_pairs: UvPairs::new(&material),
            material,
            textures: slots,
            means,
            blocked,
            gloss,
            mirror,
            is_shadowed,
        }
    }

    pub fn features(&self, quality: Quality, dense: bool) -> Features {
        let (texture, shading, lit) =
            (quality.level(Dimension::Texture), quality.level(Dimension::Shading), !self.material.unlit);
        let per_vertex = shading >= 2 && self.can_light_vertices(dense);
        let wanted = |slot| match slot {
            Slot::Color => true,
            Slot::Normal => lit && shading < 1,
            _ => lit && texture < 2 && !per_vertex,
        };
        // An image reads about the mipmaps that the screen would. Coarser ones thin a cut-out away.
        let bias = match quality.level(Dimension::Resolution) {
            _ if quality.is_supersampled() => 12,
            0 | 1 => 0,
            _ => -18,
        };
        let maps = SLOTS.map(|slot| self.textures[slot as usize].is_some() && wanted(slot));
        Features {
            maps,
            trilinear: texture == 0 && bias >= 0 && maps.contains(&true),
            bias: if maps.contains(&true) { bias } else { 0 },
            lit,
            specular: lit && shading < 2 + u8::from(per_vertex),
            per_vertex,
            tangents: self.material.has_tangents && maps[Slot::Normal as usize],
            transmits: lit && self.material.transmission > 0.0,
            emissive: lit && (self.material.emissive.is_animated() || self.material.emissive.at(0.0).0 != Vec3::ZERO),
        }
    }

    /// A map that is not read is stood in for by its mean.
    pub fn factors(&self, time: f32, is_read: impl Fn(Slot) -> bool) -> Factors {
        let mean = |slot| if is_read(slot) { Vec4::ONE } else { self.means[slot as usize] };
        let (material, packed) = (&self.material, mean(Slot::MetallicRoughness));
        Factors {
            color: material.color.at(time).linear().extend(material.opacity) * mean(Slot::Color),
            emissive: material.emissive.at(time).linear() * mean(Slot::Emissive).truncate(),
            metallic: material.metallic * packed.z,
            roughness: material.roughness * packed.y,
            occlusion: mean(Slot::Occlusion).x,
        }
    }

    /// A ray takes transmission as a lack of opacity, and some is left to carry the glass's colour.
    pub fn traced_opacity(&self) -> f32 {
        let Material { opacity, transmission, .. } = *self.material;
        let factors = self.factors(0.0, |_| false);
        opacity * (1.0 - 0.8 * transmission * factors.occlusion * (1.0 - factors.metallic))
    }

    fn can_light_vertices(&self, dense: bool) -> bool {
        dense && !self.is_shadowed && !self.material.unlit && self.material.alpha == Alpha::Opaque
    }

    pub fn looks(&self, uv_per_px: f32, dense: bool, textures: &[Texture]) -> Looks {
        let [color, packed, emissive, occlusion, normal] =
            SLOTS.map(|slot| match (self.textures[slot as usize], self.material.map(slot)) {
                (Some(texture), Some(map)) => {
                    textures[texture].detail(uv_per_px * map.transform.matrix2.determinant().abs().sqrt())
                }
                _ => Detail::default(),
            });
        let lit = f32::from(!self.material.unlit);
        let glow = self.material.emissive.at(0.0).0.max_element().min(1.0);
        let lines = lit * self.material.normal_scale.abs().min(2.0) * (0.5 + self.gloss);
        let minor = |of: fn(&Detail) -> f32| lit * (0.15 * of(&packed) + glow * of(&emissive) + 0.1 * of(&occlusion));

        let gradient = color.gradient + minor(|detail| detail.gradient) + lines * normal.gradient;
        let one_mipmap = 0.1 * gradient;
        // A mean between metal and paint looks like neither.
        let color_alone =
            one_mipmap + minor(|detail| detail.spread) + lit * 0.5 * self.material.metallic * packed.spread;
        let no_bumps = lines * normal.spread;
        let (at_vertices, no_highlights) =
            (color_alone - one_mipmap + self.gloss * (0.04 + 0.3 * color.spread), 0.33 * self.gloss);
        let simpler = if self.can_light_vertices(dense) {
            [at_vertices, at_vertices + no_highlights]
        } else {
            [no_highlights; 2]
        };
        Looks {
            gradient,
            masking: color.masking,
            texture_loss: [0.0, one_mipmap, color_alone, color_alone],
            shading_loss: [0.0, no_bumps, no_bumps + simpler[0], no_bumps + simpler[1]],
        }
    }
}

/// A difference of colour is judged as about its 0.7th power, as FLIP does.
pub(crate) fn visibility_of(difference: f32) -> f32 {
    if difference > 0.0 && difference < 1.0 { difference.powf(0.7) } else { f32::from(difference >= 1.0) }
}
