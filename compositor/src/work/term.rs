//! The kinds of work, and their prices on Mesa's software adapter on two cores.

macro_rules! terms {
    ($($(#[$doc:meta])* $term:ident $name:literal $family:ident $price_ms:literal,)*) => {
        /// A kind of work.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Term {
            $($(#[$doc])* $term,)*
        }

        impl Term {
            /// Every term.
            pub const ALL: &[Self] = &[$(Self::$term),*];

            /// The name in device profiles.
            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// The main kind of work that its price goes with from one device to another, which may be itself.
            pub fn family(self) -> Self {
                [$(Self::$family),*][self as usize]
            }

            pub(super) fn default_ms(self) -> f64 {
                [$($price_ms),*][self as usize]
            }
        }
    };
}

// Each with its name, its family and its price in milliseconds.
terms! {
    /// A frame that reaches the GPU, or a further pass of it.
    Frame "frame" Frame 0.19,
    /// A sprite in view, measured and planned for.
    Sprite "sprite" Sprite 0.001,
    /// A draw call.
    Call "call" Call 960e-6,
    /// A triangle, line or point that is rasterised.
    Triangle "triangle" Triangle 130e-6,
    /// A shaded pixel, apart from its textures and lights.
    ShadedPixel "shaded_pixel" ShadedPixel 2.4e-6,
    /// A bilinear texture read in a shaded pixel.
    TextureTap "texture_tap" TextureTap 2.9e-6,
    /// A point light, with its highlight, in a shaded pixel.
    LitPixel "lit_pixel" LitPixel 0.85e-6,
    /// A pixel of a warped sprite.
    CompositedPixel "composited_pixel" CompositedPixel 5.6e-6,
    /// A pixel that is cleared.
    FilledPixel "filled_pixel" FilledPixel 0.53e-6,
    /// A ray from the eye or towards a light, among a thousand triangles, with the shading where it ends.
    Ray "ray" Ray 500e-6,
    /// A plain pixel that is shaded in vain, as pixels are shaded in blocks that overhang a triangle's edge.
    EdgePixel "edge_pixel" ShadedPixel 21e-6,
    /// The same as a [`Ray`](Self::Ray) after a reflection or a refraction, which takes it away from its neighbours.
    BouncedRay "bounced_ray" Ray 500e-6,
    /// A ray that meets nothing.
    MissedRay "missed_ray" Ray 150e-6,
    /// What a sprite takes more if its images are kept, or a key frame is planned for it.
    TrackedSprite "tracked_sprite" Sprite 820e-6,
    /// A vertex that is skinned or morphed.
    SkinnedVertex "skinned_vertex" Sprite 25e-6,
    /// A cluster of scenery that is tested for culling.
    Cluster "cluster" Sprite 170e-6,
    /// A triangle that goes into the occlusion buffer.
    Occluder "occluder" Sprite 480e-6,
    /// A patch of the layer that is found and laid out.
    Patch "patch" Sprite 0.0012,
    /// A vertex that is transformed.
    Vertex "vertex" Triangle 60e-6,
    /// A triangle that shades nothing: it faces away, is hidden, or lies between the samples.
    CulledTriangle "culled_triangle" Triangle 4.4e-6,
    /// A skinned vertex that is sent to the GPU.
    StreamedVertex "streamed_vertex" Triangle 23e-6,
    /// A light at a vertex.
    LitVertex "lit_vertex" LitPixel 3.8e-6,
    /// A pixel that was lit at its vertices.
    TintedPixel "tinted_pixel" ShadedPixel 0.95e-6,
    /// A pixel of a triangle that fails the depth test.
    HiddenPixel "hidden_pixel" FilledPixel 0.48e-6,
    /// A texture read in an [`EdgePixel`](Self::EdgePixel).
    EdgeTap "edge_tap" TextureTap 13e-6,
    /// A light in an [`EdgePixel`](Self::EdgePixel).
    EdgeLight "edge_light" LitPixel 11e-6,
    /// A pixel of sky.
    SkyPixel "sky_pixel" FilledPixel 0.63e-6,
    /// A pixel of sky or of the static layer that is put by.
    CopiedPixel "copied_pixel" FilledPixel 0.16e-6,
    /// A new texel of the layer, for the summary of its block.
    SummarisedTexel "summarised_texel" TextureTap 2.6e-6,
    /// A pixel of a warped sprite of one depth, where that is estimated to be hidden.
    HiddenComposite "hidden_composite" CompositedPixel 4.2e-6,
    /// What a composited pixel takes more from a supersampled image.
    SupersampledPixel "supersampled_pixel" CompositedPixel 1.8e-6,
    /// What it takes more to be moved by its depth.
    ReprojectedPixel "reprojected_pixel" CompositedPixel 2.2e-6,
    /// A read of an image's depth in a composited pixel.
    DepthRead "depth_read" CompositedPixel 1.1e-6,
    /// A composited pixel that works out its own depth.
    DepthWrite "depth_write" CompositedPixel 0.76e-6,
    /// What that takes more in an image that is blended.
    SoftEdgePixel "soft_edge_pixel" CompositedPixel 1.7e-6,
    /// A pixel of a patch of the layer.
    PatchPixel "patch_pixel" CompositedPixel 3.1e-6,
    /// A pixel of a frame that is stretched to its size.
    StretchedPixel "stretched_pixel" CompositedPixel 3.3e-6,
    /// A pixel of a frame that is upscaled over time.
    UpscaledPixel "upscaled_pixel" CompositedPixel 5.6e-6,
    /// A pixel of a frame that is extrapolated.
    ExtrapolatedPixel "extrapolated_pixel" CompositedPixel 2.4e-6,
    /// A cell of a key frame's buffer of depth and motion: drawn, read back, and taken into the hidden layer.
    MotionCell "motion_cell" CompositedPixel 38e-6,
    /// A texel of a caster in a shadow map.
    CasterTexel "caster_texel" FilledPixel 0.85e-6,
    /// What a patch of the layer takes on the screen, whatever its size.
    PatchQuad "patch_quad" CompositedPixel 0.0041,
    /// What a new image of the layer takes, whatever its size: its pass, that of its summary, and reading that back.
    LayerImage "layer_image" Frame 0.5,
}

impl Term {
    /// Whether it is done before the plan is made, on the CPU.
    pub fn is_measuring(self) -> bool {
        self.family() == Self::Sprite
    }
}
