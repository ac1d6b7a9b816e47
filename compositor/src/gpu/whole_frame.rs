//! The passes that follow a frame's steps: its motion, and then upscaling or extrapolation.

use sprightly_regulator::Screen;
use wgpu::CommandEncoder;

use super::extrapolation::Extrapolator;
use super::motion::MotionPass;
use super::upscaling::Upscaler;
use super::{GpuError, Renderer};
use crate::techniques::Measured;
use crate::techniques::commands::Commands;
use crate::techniques::whole_frame::{WholeFrame, motion_cells};

/// Each is made when it is first needed.
#[derive(Default)]
pub(super) struct WholeFramePasses {
    motion: Option<MotionPass>,
    upscaler: Option<Upscaler>,
    extrapolator: Option<Extrapolator>,
}

impl Renderer {
    /// Has the driver compile what extrapolated frames need, and upscaled ones if it `upscales`, and fault in their
    /// memory. Call before [`rehearse`](Self::rehearse).
    pub fn warm_up_whole_frame(&mut self, upscales: bool) -> Result<(), GpuError> {
        let set = self.scene.sprites().clone();
        let mut compositor = crate::Compositor::new(set.clone(), self.size);
        let measured = compositor.measure(&set.scene().pose(0.0), crate::Tracking::Off);
        self.upscales = upscales;
        for screen in upscales.then_some(Screen::Upscaled(0.05)).into_iter().chain([Screen::Key(1.0)]) {
            self.composite(&measured, &compositor.schedule_empty(&measured, screen));
        }
        self.finish()?;
        if let Some(mut extrapolator) = self.whole_frame.extrapolator.take() {
            let mut encoder = self.scene.gpu.device.create_command_encoder(&Default::default());
            extrapolator.warm_up(self, &mut encoder, &measured.setting.view);
            self.submit(&mut encoder);
            self.whole_frame.extrapolator = Some(extrapolator);
        }
        self.finish()
    }

    /// Returns whether they leave the picture in `output`.
    pub(super) fn finish_whole_frame(
        &mut self,
        encoder: &mut CommandEncoder,
        measured: &Measured,
        commands: &Commands,
    ) -> bool {
        let Some(whole_frame) = &commands.whole_frame else { return false };
        let (mut passes, view) = (std::mem::take(&mut self.whole_frame), &measured.setting.view);
        let cells = motion_cells(view);
        let motion =
            passes.motion.get_or_insert_with(|| MotionPass::new(&self.scene, cells, self.page_group(&self.screen)));
        match whole_frame {
            WholeFrame::Upscale(upscaling) => {
                motion.draw(&self.scene, encoder, measured, commands, &upscaling.movers, None);
                let upscaler = passes.upscaler.get_or_insert_with(|| Upscaler::new(self, cells));
                upscaler.upscale(self, encoder, (view, commands.viewport), &motion.target.color, upscaling);
            }
            WholeFrame::Key(key) => {
                let extrapolator = passes.extrapolator.get_or_insert_with(|| Extrapolator::new(self, cells));
                extrapolator.keep(self, encoder, (measured, commands), motion, key);
            }
            WholeFrame::Extrapolate(extrapolation) => {
                let extrapolator = passes.extrapolator.get_or_insert_with(|| Extrapolator::new(self, cells));
                extrapolator.extrapolate(self, encoder, measured, extrapolation, commands);
            }
        }
        self.whole_frame = passes;
        !matches!(whole_frame, WholeFrame::Key(..)) || !commands.overlay.is_empty() || commands.object_shadows.is_some()
    }
}
