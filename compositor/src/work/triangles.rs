//! How many of some triangles reach the rasteriser, and with how many vertices.

use std::ops::{AddAssign, Mul};

use super::{Proportions, Term, Work};

/// The triangles that culling keeps for each sample, where they are far smaller than one.
const KEPT_PER_SAMPLE: f32 = 1.6;

/// Counts that add up over meshes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Triangles {
    pub all: f32,
    /// Those that face the viewer and are not hidden, and the vertices that they share.
    exposed: f32,
    vertices: f32,
    /// Those of them that hold a sample.
    sent: f32,
    /// Those that they cover, hidden or not, and those of these that lie beside an edge.
    samples: f32,
    edges: f32,
}

impl Triangles {
    /// The share `exposed` of them covers `samples`.
    pub fn new(all: f32, vertices_each: f32, proportions: Proportions, exposed: f32, samples: f32) -> Self {
        let (exposed, most) = (all * exposed, KEPT_PER_SAMPLE * samples * proportions.evenness);
        let sent = exposed * most / (exposed + most).max(1e-9);
        let edges = (samples * sent).sqrt() * proportions.slenderness;
        Self { all, exposed, vertices: exposed * vertices_each, sent, samples, edges }
    }

    /// About the length of their edges, where these samples are shaded. A sample lies beside one edge at most.
    pub fn edge_samples(&self, shaded: f32) -> f32 {
        (self.edges * (shaded / self.samples.max(1e-9)).sqrt()).min(shaded)
    }

    /// With a share of the triangles over a share of the samples.
    pub fn thinned(self, triangles: f32, samples: f32) -> Self {
        // The inverse of `sent` is the sum of those of the triangles and of the most that the samples allow.
        let sparseness = (self.exposed / self.sent.max(1e-9) - 1.0).max(0.0) * triangles / samples;
        let sent = self.exposed * triangles / (1.0 + sparseness);
        let edges = self.edges * (samples * sent / self.sent.max(1e-9)).sqrt();
        Self { sent, samples: self.samples * samples, edges, ..self * triangles }
    }

    /// The same of which only a share lies where pixels are wanted.
    pub fn cut_to(self, share: f32) -> Self {
        Self { all: self.all, ..self * share }
    }

    /// About what they cost, in triangles that are sent, for choices that must not move with a clock's prices.
    pub fn weight(&self) -> f32 {
        self.sent + (self.all - self.sent) * (Term::CulledTriangle.default_ms() / Term::Triangle.default_ms()) as f32
    }

    pub fn work(&self, vertex_lights: f32) -> Work {
        // A triangle whose neighbours were culled shares no vertex.
        let (kept, each) = (self.sent / self.exposed.max(1e-9), self.vertices / self.exposed.max(1e-9));
        let vertices = self.sent * (3.0 + (each - 3.0) * kept.sqrt());
        Work::of([
            (Term::Triangle, self.sent),
            (Term::CulledTriangle, (self.all - self.sent).max(0.0)),
            (Term::Vertex, vertices),
            (Term::LitVertex, vertices * vertex_lights),
        ])
    }
}

impl AddAssign for Triangles {
    fn add_assign(&mut self, other: Self) {
        (self.all, self.exposed) = (self.all + other.all, self.exposed + other.exposed);
        (self.vertices, self.sent) = (self.vertices + other.vertices, self.sent + other.sent);
        (self.samples, self.edges) = (self.samples + other.samples, self.edges + other.edges);
    }
}

impl Mul<f32> for Triangles {
    type Output = Self;

    fn mul(self, times: f32) -> Self {
        let [all, exposed, vertices, sent, samples, edges] =
            [self.all, self.exposed, self.vertices, self.sent, self.samples, self.edges].map(|count| count * times);
        Self { all, exposed, vertices, sent, samples, edges }
    }
}

impl std::iter::Sum for Triangles {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut sum = Self::default();
        parts.for_each(|part| sum += part);
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Proportions = Proportions::PLAIN;

    #[test]
    fn slender_triangles_keep_their_longer_edges_when_thinned() {
        let thinned =
            |slenderness| Triangles::new(100.0, 1.0, Proportions { slenderness, ..PLAIN }, 1.0, 1e6).thinned(0.25, 1.0);
        assert!(
            (thinned(1.0).edge_samples(1e6) - 5e3).abs() < 1.0 && (thinned(3.0).edge_samples(1e6) - 15e3).abs() < 3.0
        );
    }

    #[test]
    fn a_wall_and_a_fine_mesh_have_together_the_edges_that_they_have_apart() {
        let [wall, mesh] =
            [(2.0, 5e5), (5e3, 2e4)].map(|(count, samples)| Triangles::new(count, 1.0, PLAIN, 1.0, samples));
        let together = [wall, mesh].into_iter().sum::<Triangles>().edge_samples(5.2e5);
        assert!((together / (wall.edge_samples(5e5) + mesh.edge_samples(2e4)) - 1.0).abs() < 1e-5);
    }

    #[test]
    fn thinning_gives_what_the_thinner_mesh_would_have_and_tiny_triangles_go_by_the_samples() {
        let thinned = Triangles::new(8000.0, 0.7, PLAIN, 0.5, 3000.0).thinned(0.25, 0.5);
        assert!((thinned.sent / Triangles::new(2000.0, 0.7, PLAIN, 0.5, 1500.0).sent - 1.0).abs() < 1e-5);
        assert!((Triangles::new(1e8, 0.7, PLAIN, 0.5, 100.0).sent - 100.0 * KEPT_PER_SAMPLE).abs() < 0.01);
        assert!((Triangles::new(12.0, 2.0, PLAIN, 0.5, 1e6).work(0.0)[Term::Vertex] - 12.0).abs() < 0.01);
    }
}
