//! A coarse estimate of how much of each sprite the nearer ones hide.

use glam::Vec2;

use crate::outline::Octagon;

const COLUMNS: usize = 32;
const ROWS: usize = 18;

/// The share of each cell of the screen that is still uncovered.
pub(crate) struct Coverage {
    open: [[f32; COLUMNS]; ROWS],
    cell: Vec2,
}

impl Coverage {
    pub fn new(screen: Vec2) -> Self {
        Self { open: [[1.0; COLUMNS]; ROWS], cell: screen / Vec2::new(COLUMNS as f32, ROWS as f32) }
    }

    /// Adds the next sprite from the front, which fills `opacity` of its outline. Returns the share of it that is seen.
    pub fn add(&mut self, outline: &Octagon, opacity: f32) -> f32 {
        let overlaps = |from: f32, to: f32, count: usize| {
            (from.max(0.0) as usize..(to as usize + 1).min(count))
                .map(move |cell| (cell, (to.min(cell as f32 + 1.0) - from.max(cell as f32)).max(0.0)))
        };
        let (top, bottom) = (outline.top_left().y, outline.bottom_right().y);
        let (mut seen, mut area) = (0.0, 0.0);
        for (row, height) in overlaps(top / self.cell.y, bottom / self.cell.y, ROWS) {
            let (left, right) = outline.span_at((row as f32 * self.cell.y).max(top) + height * self.cell.y / 2.0);
            for (column, width) in overlaps(left / self.cell.x, right / self.cell.x, COLUMNS) {
                let open = &mut self.open[row][column];
                seen += width * height * *open;
                area += width * height;
                *open *= 1.0 - width * height * opacity;
            }
        }
        if area > 0.0 { seen / area } else { 1.0 }
    }

    /// The share of the screen that nothing covers.
    pub fn uncovered(&self) -> f32 {
        self.open.as_flattened().iter().sum::<f32>() / (COLUMNS * ROWS) as f32
    }
}
