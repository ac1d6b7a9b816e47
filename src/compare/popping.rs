//! Counts the pops in a run's scored frames.

use std::collections::HashMap;

use image::RgbaImage;
use sprightly_compositor::ItemBuffer;
use sprightly_perception::{Display, Popping, flicker_weights};
use sprightly_regulator::{Action, Screen};

use super::results::{PopCounts, Pops, WorstPop};
use super::score::embed;
use crate::error::Result;
use crate::pictures;
use crate::simulator::{Frame, Simulator};
use crate::studio::Studio;

/// An object with at least this probability counts as attended.
const ATTENDED: f64 = 0.1;
const EASILY_SEEN: f32 = 3.0;

#[derive(Default)]
pub struct PopCounter {
    pops: Pops,
    display: Display,
    /// The frames that the predictor could judge, less those that changed as a whole.
    judged: i32,
    /// Of the frame before a scored one.
    before: Option<(ItemBuffer, RgbaImage)>,
    /// The worst rating of a switch and of a refresh, with the frame and its picture.
    worst: [Option<(f32, u32, RgbaImage)>; 2],
}

impl PopCounter {
    pub fn new(pixels_per_degree: Option<f64>) -> Self {
        let mut counter = Self::default();
        counter.display.pixels_per_degree =
            pixels_per_degree.map_or(counter.display.pixels_per_degree, |given| given as f32);
        counter
    }

    /// Takes a frame that is scored, or that comes just before one that is.
    pub fn add(
        &mut self,
        studio: &Studio,
        simulator: &mut Simulator,
        frame: &Frame,
        picture: &RgbaImage,
    ) -> Result<()> {
        self.judged +=
            if frame.plan.screen == Screen::Full && !simulator.regulator.policy().pipelined { 1 } else { -1 };
        let items = simulator.renderer.items(&frame.measured, studio.clip.size)?;
        if let (Some(expected), Some((items_before, previous))) = (&frame.expected, &self.before) {
            let motion = items.motion(&frame.measured, items_before);
            let steady = flicker_weights(previous, &expected.picture, picture, |index| motion[index].displacement);
            let display = self.display;
            let velocity = |index: usize| {
                motion[index].displacement.length() * studio.clip.scene.fps as f32 / display.pixels_per_degree
            };
            if let Some(popping) = Popping::predict(&expected.picture, picture, display, velocity, |index| {
                motion[index].was_visible * steady[index]
            }) {
                self.count(frame, &expected.actions, &items.indices().collect::<Vec<_>>(), &popping, picture);
            }
        }
        self.before = Some((items, picture.clone()));
        Ok(())
    }

    fn count(
        &mut self,
        frame: &Frame,
        expected: &[Action],
        owners: &[Option<usize>],
        popping: &Popping,
        picture: &RgbaImage,
    ) {
        let mut attention = HashMap::new();
        frame
            .attended
            .sprites()
            .iter()
            .zip(frame.attended.probabilities())
            .for_each(|(sprite, share)| *attention.entry(sprite.object).or_insert(0.0) += share);
        let changed = |&index: &usize| expected[index] != frame.plan.decisions[index].action;
        let mut marked: [Option<(f32, RgbaImage)>; 2] = [None, None];
        for region in &popping.regions {
            // It is laid to the changed sprite that has most of it.
            let mut inside: Vec<_> =
                region.pixels.iter().filter_map(|&pixel| owners[pixel as usize]).filter(changed).collect();
            inside.sort_unstable();
            let Some(owner) = inside.chunk_by(usize::eq).max_by_key(|run| run.len()).map(|run| run[0]) else {
                continue;
            };
            let is_refresh = expected[owner].reuses() && !frame.plan.decisions[owner].action.reuses();
            let counts: &mut PopCounts = if is_refresh { &mut self.pops.refreshes } else { &mut self.pops.switches };
            match region.rating {
                ..1.0 => counts.faint += 1,
                ..=EASILY_SEEN => counts.visible += 1,
                _ => {
                    counts.obvious += 1;
                    counts.obvious_attended +=
                        u32::from(attention[&frame.attended.sprites()[owner].object] >= ATTENDED);
                }
            }
            // Regions come worst first, so the first of a kind decides whether this frame is its worst.
            let kind = usize::from(is_refresh);
            if marked[kind].is_none() && self.worst[kind].as_ref().is_none_or(|worst| region.rating > worst.0) {
                marked[kind] = Some((region.rating, picture.clone()));
            }
            if let Some((_, marked)) = &mut marked[kind] {
                let color = pictures::heat(0.3 + region.rating / 10.0);
                for &pixel in &region.pixels {
                    marked.as_mut()[4 * pixel as usize..][..3]
                        .iter_mut()
                        .zip(color)
                        .for_each(|(channel, tint)| *channel = *channel / 4 + tint / 4 * 3);
                }
            }
        }
        for (worst, marked) in self.worst.iter_mut().zip(marked) {
            *worst = marked.map(|(rating, picture)| (rating, frame.index, picture)).or(worst.take());
        }
    }

    pub fn finish(self) -> Result<(Option<Pops>, Vec<WorstPop>)> {
        let kinds = ["switch of detail", "refresh"]
            .into_iter()
            .zip(self.worst)
            .filter_map(|(kind, worst)| Some((kind, worst?)));
        let worst = kinds.map(|(kind, (rating, frame, picture))| {
            Ok(WorstPop { kind: kind.into(), frame, rating, picture: embed(&picture, 85)? })
        });
        Ok(((self.judged > 0).then_some(self.pops), worst.collect::<Result<_>>()?))
    }
}
