//! What a frame's warp would lack. Each part is found when it is first asked for, and once.

use std::sync::OnceLock;

use super::coverage::Coverage;
use super::holes::{self, Hole};
use super::{Extrapolation, overlay};
use crate::techniques::Measured;

#[derive(Default)]
pub(crate) struct Lacking {
    coverage: OnceLock<Option<Coverage>>,
    holes: OnceLock<Vec<Hole>>,
}

impl Measured {
    /// `None` if the last picture was no key frame.
    pub(super) fn coverage(&self) -> Option<&Coverage> {
        let find = || {
            let key = self.trail.picture.as_ref()?.read_back.cells.get()?;
            Some(Coverage::new(key, &Extrapolation::new(self, &[])?))
        };
        self.lacking.coverage.get_or_init(find).as_ref()
    }

    pub(crate) fn holes(&self) -> &[Hole] {
        let coverage = self.coverage().filter(|_| overlay::is_rasterised_plainly(self));
        coverage.map_or(&[], |coverage| self.lacking.holes.get_or_init(|| holes::find(self, coverage)))
    }
}
