//! A coarse estimate of how much of each sprite the nearer ones hide.

use glam::Vec2;

use crate::math::outline::Octagon;

const COLUMNS: usize = 32;
const ROWS: usize = 18;

/// The share of a cell that is still uncovered: of its samples, and of the blocks in which they are shaded.
#[derive(Clone, Copy)]
struct Cell(Vec2);

impl Cell {
    /// Fills a share of it, and returns the share of that which is seen.
    fn cover(&mut self, share: Vec2) -> Vec2 {
        let open = self.0;
        self.0 *= 1.0 - share;
        open
    }
}

pub(crate) struct Coverage {
    cells: [[Cell; COLUMNS]; ROWS],
    cell: Vec2,
    /// An outline that is smaller than a cell counts wholly in that of its middle.
    is_rough: bool,
}

impl Coverage {
    pub fn new(screen: Vec2, is_rough: bool) -> Self {
        Self {
            is_rough,
            cells: [[Cell(Vec2::ONE); COLUMNS]; ROWS],
            cell: screen / Vec2::new(COLUMNS as f32, ROWS as f32),
        }
    }

    /// Adds the next sprite from the front, which fills `opacity` of its outline. Returns the share of it that is seen.
    /// Both are of samples and of blocks.
    pub fn add(&mut self, outline: &Octagon, opacity: Vec2) -> Vec2 {
        let middle = outline.center() / self.cell;
        if self.is_rough
            && outline.size().cmplt(self.cell).all()
            && middle.cmpge(Vec2::ZERO).all()
            && let Some(cell) = self.cells.get_mut(middle.y as usize).and_then(|row| row.get_mut(middle.x as usize))
        {
            return cell.cover(outline.area() / self.cell.element_product() * opacity);
        }
        let overlaps = |from: f32, to: f32, count: usize| {
            (from.max(0.0) as usize..(to as usize + 1).min(count))
                .map(move |cell| (cell, (to.min(cell as f32 + 1.0) - from.max(cell as f32)).max(0.0)))
        };
        let (top, bottom) = (outline.top_left().y, outline.bottom_right().y);
        let (mut seen, mut area) = (Vec2::ZERO, 0.0);
        for (row, height) in overlaps(top / self.cell.y, bottom / self.cell.y, ROWS) {
            let (left, right) = outline.span_at((row as f32 * self.cell.y).max(top) + height * self.cell.y / 2.0);
            for (column, width) in overlaps(left / self.cell.x, right / self.cell.x, COLUMNS) {
                let share = width * height;
                area += share;
                seen += share * self.cells[row][column].cover(share * opacity);
            }
        }
        if area > 0.0 { seen / area } else { Vec2::ONE }
    }

    /// The share of the screen that nothing covers.
    pub fn uncovered(&self) -> f32 {
        self.cells.as_flattened().iter().map(|cell| cell.0.x).sum::<f32>() / (COLUMNS * ROWS) as f32
    }
}
