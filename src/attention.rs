//! Blends the sources of attention: tags, tracked saliency, a learned model and the gaze.

use glam::{Vec2, Vec3};
use sprightly_authoring::{Pose, Sources, TrackingSettings};
use sprightly_compositor::{Measured, Profile, Renderer, Saliency, SaliencyMap, Work};
use sprightly_regulator::{CROWD, Focus, Lens, NaiveBayes, Object, Sprite, Tracker};

use crate::error::Result;
use crate::studio::Studio;

/// The reach of the gaze as a focus, in screen heights: about 3° on a desktop screen.
pub const GAZE_RADIUS: f64 = 0.12;
/// The most of a frame's budget that a saliency map may take. Past that, the context alone is used.
const MOST_OF_BUDGET: f64 = 0.25;

/// The sprites of a crowd are judged once in this many frames. It is sooner
/// for a new map or if this share of them is new.
const CROWD_FRAMES: u32 = 4;
const MOST_NEW: f64 = 0.125;

pub struct Attention {
    pub sources: Sources,
    settings: TrackingSettings,
    learned: Option<NaiveBayes>,
    aspect: f64,
    tracker: Tracker,
    saliency: Option<Saliency>,
    /// The last map, and the saliency that it gave each sprite of the scene.
    pub map: Option<SaliencyMap>,
    of_sprites: Vec<Option<f32>>,
    frames_since_map: u32,
    /// The picture has changed since the map was made.
    pub is_outdated: bool,
    last_eye: Option<Vec3>,
    /// What the last judgement gave each object of the scene that it saw.
    interests: Vec<Option<f64>>,
    frames_since_judgement: u32,
}

impl Attention {
    pub fn new(studio: &Studio, sources: Sources, settings: TrackingSettings) -> Self {
        let needs_map = sources.saliency > 0.0 && (settings.image || settings.scene);
        Self {
            sources,
            settings,
            learned: studio.clip.scene.learned.clone(),
            aspect: f64::from(studio.clip.size.x) / f64::from(studio.clip.size.y),
            tracker: Tracker::default(),
            saliency: needs_map.then(|| Saliency::new(studio.uploaded.gpu(), settings.size)),
            map: None,
            of_sprites: vec![None; studio.sprites().ids().len()],
            frames_since_map: settings.every,
            is_outdated: true,
            last_eye: None,
            interests: vec![None; studio.clip.scene.objects.len()],
            frames_since_judgement: 0,
        }
    }

    /// Has the driver compile what a map needs, and leaves no trace.
    pub fn warm_up(&mut self, renderer: &mut Renderer, measured: &Measured) -> Result<()> {
        self.saliency
            .iter_mut()
            .try_for_each(|saliency| saliency.of_frame(renderer, measured, true, true).map(drop))?;
        Ok(())
    }

    /// Makes a new saliency map if one is due and affordable, and returns the work that it took.
    pub fn look(
        &mut self,
        renderer: &mut Renderer,
        measured: &Measured,
        sprites: &[Sprite],
        profile: &Profile,
        budget_ms: f64,
    ) -> Result<Work> {
        self.frames_since_map = self.frames_since_map.saturating_add(1);
        let Some(saliency) =
            self.saliency.as_mut().filter(|_| self.is_outdated && self.frames_since_map >= self.settings.every)
        else {
            return Ok(Work::default());
        };
        if sprites.iter().all(|sprite| sprite.object == sprites[0].object) && budget_ms.is_finite() {
            // One object has all the attention, whatever a map would say.
            return Ok(Work::default());
        }
        let work = saliency.work(measured);
        // The first frame has no picture before it, so the second makes a map too.
        let is_first = self.last_eye.is_none();
        self.frames_since_map = if is_first { self.settings.every } else { 0 };
        self.of_sprites.fill(None);
        if profile.cost_ms(&work) > MOST_OF_BUDGET * budget_ms {
            self.map = None;
            return Ok(Work::default());
        }
        let map = saliency.of_frame(renderer, measured, self.settings.image && !is_first, self.settings.scene)?;
        sprites
            .iter()
            .zip(map.of_sprites(measured))
            .for_each(|(sprite, value)| self.of_sprites[sprite.id.0 as usize] = Some(value));
        (self.map, self.is_outdated, self.frames_since_judgement) = (Some(map), false, CROWD_FRAMES);
        Ok(work)
    }

    /// The visible objects, and each sprite's place among them.
    pub fn objects(&self, sprites: &[Sprite]) -> (Vec<Object>, Vec<usize>) {
        // What has come into view since the map was made counts as middling.
        let unseen = if self.map.is_some() { 0.5 } else { 1.0 };
        Object::gather(sprites, self.aspect, |index| {
            self.of_sprites[sprites[index].id.0 as usize].map_or(unseen, f64::from)
        })
    }

    /// Gives each sprite its object's probability by the sources that are not tags, and returns their share.
    pub fn judge(&mut self, sprites: &mut [Sprite], pose: &Pose) -> f64 {
        let eye = pose.camera.position();
        let advancing = self
            .last_eye
            .replace(eye)
            .is_some_and(|last| (eye - last).dot((-pose.camera.world_from_view.z_axis).into()) > 0.0);
        let Sources { tags, saliency, learned, .. } = self.sources;
        if saliency + learned == 0.0 {
            return 0.0;
        }
        self.frames_since_judgement += 1;
        if sprites.len() > CROWD && self.frames_since_judgement < CROWD_FRAMES && self.recall(sprites) {
            self.tracker.pass();
        } else {
            self.judge_afresh(sprites, advancing);
        }
        (saliency + learned) / (tags + saliency + learned)
    }

    /// Gives each sprite its last interest, and a new one a middling interest. False if too many are new.
    fn recall(&self, sprites: &mut [Sprite]) -> bool {
        let (middling, mut new) = ((self.sources.saliency + self.sources.learned) / sprites.len() as f64, 0);
        for sprite in sprites.iter_mut() {
            let last = self.interests[sprite.object.0 as usize];
            (sprite.interest, new) = (last.unwrap_or(middling), new + usize::from(last.is_none()));
        }
        new as f64 <= MOST_NEW * sprites.len() as f64
    }

    fn judge_afresh(&mut self, sprites: &mut [Sprite], advancing: bool) {
        let Sources { saliency, learned, .. } = self.sources;
        let (objects, places) = self.objects(sprites);
        let mut shares = vec![0.0; objects.len()];
        let mut add = |values: Vec<f64>, weight: f64| {
            let total = values.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            shares.iter_mut().zip(values).for_each(|(share, value)| *share += weight * value / total);
        };
        if saliency > 0.0 {
            add(self.tracker.track(&objects, self.settings.context, advancing, self.settings.distance), saliency);
        }
        if let Some(model) = &self.learned {
            add(model.probabilities(&objects), learned);
        }
        self.interests.fill(None);
        for (sprite, place) in sprites.iter_mut().zip(places) {
            (sprite.interest, self.interests[sprite.object.0 as usize]) = (shares[place], Some(shares[place]));
        }
        self.frames_since_judgement = 0;
    }

    pub fn gaze_focus(&self, point: Vec2) -> Focus {
        Focus::new([f64::from(point.x) * self.aspect, point.y.into()], GAZE_RADIUS, self.sources.gaze, Lens::Spotlight)
    }
}
