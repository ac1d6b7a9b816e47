//! What is kept of key frames in order to warp the last one: its cells, their colours, and the hidden layer.

use std::sync::{Arc, OnceLock};

use super::flow::Flow;
use super::hidden_layer::HiddenLayer;
use super::inpainting::inpaint;
use super::pixel_warp::Texel;
use super::shadow_mask::{Receivers, ShadowMask};
use super::{Extrapolation, KeyCells};
use crate::math::view::View;

/// A key frame's cells, once the GPU has handed them over.
#[derive(Default)]
pub(crate) struct ReadBack {
    pub cells: OnceLock<KeyCells>,
    pub colors: OnceLock<Vec<Texel>>,
}

#[derive(Default)]
pub(crate) struct Kept {
    key: Arc<ReadBack>,
    /// Its view, until it has been taken into the hidden layer at its first warp.
    fresh: Option<View>,
    hidden: Option<HiddenLayer>,
}

/// For each cell of an extrapolated frame.
pub(crate) struct CellWarp {
    pub flow: Flow,
    pub inpainting: Vec<Texel>,
    pub mask: Option<ShadowMask>,
}

impl Kept {
    /// With no view, the key frame stays out of the hidden layer.
    pub fn replace(&mut self, key: Arc<ReadBack>, view: Option<View>) {
        (self.key, self.fresh) = (key, view);
    }

    /// `None` until the key frame has been read back.
    pub fn cells(&self) -> Option<&KeyCells> {
        self.key.cells.get()
    }

    /// The same goes for its warp.
    pub fn warp(
        &mut self,
        extrapolation: &Extrapolation,
        mask: impl FnOnce(&Receivers) -> Option<ShadowMask>,
    ) -> Option<CellWarp> {
        let (cells, colors) = self.key.cells.get().zip(self.key.colors.get())?;
        let (fresh, hidden) = (self.fresh.take(), &mut self.hidden);
        let warp_hidden = || {
            if let Some(view) = fresh {
                *hidden = Some(HiddenLayer::new(cells, colors, view, hidden.take()));
            }
            hidden.as_ref().map(|hidden| hidden.warped(extrapolation)).unwrap_or_default()
        };
        let (flow, hidden) = rayon::join(|| cells.flow(extrapolation), warp_hidden);
        let mask = mask(&Receivers { key: cells, flow: Some(&flow), extrapolation });
        let inpainting = inpaint(&flow.uncovered, colors, &hidden, extrapolation.cells, mask.as_ref());
        Some(CellWarp { flow, inpainting, mask })
    }
}
