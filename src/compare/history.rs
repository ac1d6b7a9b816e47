//! A run over time, in a fixed number of columns however long the clip is.

use sprightly_regulator::Action;

use super::results::{SpriteRow, Timeline};
use crate::simulator::Frame;
use crate::studio::Studio;

const MOST_COLUMNS: u32 = 240;
const MOST_ROWS: usize = 80;
/// Off the screen, warped, drawn, re-rendered. A later one wins a column of several frames.
const MARKS: [char; 4] = ['.', 'w', 'd', 'r'];

pub struct History {
    frames_per_column: u32,
    /// Per column: frames, and the sums of cost, of expected loss and of FLIP, with its frames.
    columns: Vec<[f64; 5]>,
    /// Per sprite: the attention that it got in all, and an index into `MARKS` for each column.
    sprites: Vec<(f64, Vec<u8>)>,
}

impl History {
    pub fn new(studio: &Studio) -> Self {
        let frames_per_column = studio.clip.frames.div_ceil(MOST_COLUMNS);
        let columns = studio.clip.frames.div_ceil(frames_per_column) as usize;
        Self {
            frames_per_column,
            columns: vec![[0.0; 5]; columns],
            sprites: vec![(0.0, vec![0; columns]); studio.sprites().ids().len()],
        }
    }

    pub fn add(&mut self, index: u32, frame: &Frame) {
        let column = (index / self.frames_per_column) as usize;
        if !frame.plan.warm_up {
            self.columns[column]
                .iter_mut()
                .zip([1.0, frame.cost_ms, frame.expected_loss])
                .for_each(|(sum, value)| *sum += value);
        }
        for ((sprite, decision), attention) in
            frame.attended.sprites().iter().zip(&frame.plan.decisions).zip(frame.attended.probabilities())
        {
            let (total, marks) = &mut self.sprites[sprite.id.0 as usize];
            *total += attention;
            marks[column] = marks[column].max(match decision.action {
                action if action.quality().is_none() => 1,
                Action::Render(_) => 3,
                _ => 2,
            });
        }
    }

    pub fn add_flip(&mut self, index: u32, flip: f64) {
        let column = &mut self.columns[(index / self.frames_per_column) as usize];
        column[3] += flip;
        column[4] += 1.0;
    }

    /// Keeps the sprites that got the most attention.
    pub fn finish(self, studio: &Studio) -> Timeline {
        let set = studio.sprites();
        let mut seen: Vec<_> =
            set.ids().zip(&self.sprites).filter(|(_, sprite)| sprite.1.iter().any(|&mark| mark > 0)).collect();
        seen.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let row = |&(id, (_, marks)): &(_, &(f64, Vec<u8>))| SpriteRow {
            name: set.name(id).into(),
            group: set.object(id).group.at(0.0).name().into(),
            actions: marks.iter().map(|&mark| MARKS[usize::from(mark)]).collect(),
        };
        let means = |sum: usize, count: usize| {
            self.columns
                .iter()
                .map(|column| (column[count] > 0.0).then(|| (column[sum] / column[count]) as f32))
                .collect()
        };
        Timeline {
            frames_per_column: self.frames_per_column,
            cost_ms: means(1, 0),
            expected_loss: means(2, 0),
            flip: means(3, 4),
            sprites_seen: seen.len(),
            sprites: seen.iter().take(MOST_ROWS).map(row).collect(),
        }
    }
}
