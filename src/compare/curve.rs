//! A policy's error against its cost, and contests between such curves at equal cost.

/// A mean FLIP at which a picture is hard to tell from `direct`.
pub const GOOD_FLIP: f64 = 0.03;
/// A policy whose frames cost more than this many budgets is not in the contest at that budget.
const REACH: f64 = 1.25;
/// Past its dearest run, a curve's error goes with this power of the cost unless its runs say otherwise, and within these.
const USUAL_POWER: f64 = -1.0;
const POWERS: (f64, f64) = (-3.0, 0.0);
/// Runs whose costs are closer than this say nothing of the slope between them.
const LEAST_STEP: f64 = 1.1;
/// Mean FLIP values this close are the same to any viewer.
const TIE: f64 = 0.0005;

/// One run.
#[derive(Clone)]
pub struct Point {
    pub budget: String,
    /// With the warm-up spread over the clip, and without.
    pub cost_ms: f64,
    pub steady_ms: f64,
    pub flip: f64,
    /// Of the scored frames, which are the same in every run.
    pub frames: Vec<f64>,
}

pub struct Curve {
    pub name: String,
    pub is_layered: bool,
    pub points: Vec<Point>,
}

/// A curve as it is read at some cost.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub curve: &'a Curve,
    /// Its run at the contest's budget.
    pub run: &'a Point,
    pub flip: f64,
}

/// The curves that can meet a budget, from the best to the worst at one cost.
pub struct Contest<'a> {
    pub cost_ms: f64,
    pub readings: Vec<Reading<'a>>,
}

impl Curve {
    /// The runs that no cheaper one is as good as, from the cheapest up.
    fn frontier(&self) -> Vec<&Point> {
        let mut points: Vec<_> = self.points.iter().collect();
        points.sort_by(|a, b| a.cost_ms.total_cmp(&b.cost_ms));
        points.dedup_by(|dearer, cheaper| dearer.flip >= cheaper.flip);
        points
    }

    /// On a straight line between the logarithms of its runs. `None` below the cheapest.
    pub fn flip_at(&self, cost_ms: f64) -> Option<f64> {
        let points = self.frontier();
        let place = points.iter().rposition(|point| point.cost_ms <= cost_ms)?;
        let from = points[place];
        let power = match points.get(place + 1) {
            Some(to) if to.flip == 0.0 => {
                return Some(from.flip * (to.cost_ms - cost_ms) / (to.cost_ms - from.cost_ms));
            }
            Some(to) => power_between(from, to),
            // More time has been tried, and gained nothing.
            None if self.points.iter().any(|point| point.cost_ms > LEAST_STEP * from.cost_ms) => 0.0,
            None => {
                let before = points.iter().rfind(|point| LEAST_STEP * point.cost_ms < from.cost_ms);
                before.map_or(USUAL_POWER, |before| power_between(before, from).max(POWERS.0).min(POWERS.1))
            }
        };
        Some(from.flip * (cost_ms / from.cost_ms.max(f64::MIN_POSITIVE)).powf(power))
    }

    /// The least cost at which its runs reach an error.
    pub fn cost_at(&self, flip: f64) -> Option<f64> {
        let points = self.frontier();
        let place = points.iter().position(|point| point.flip <= flip)?;
        let (Some(from), to) = (place.checked_sub(1).map(|before| points[before]), points[place]) else {
            return Some(points[0].cost_ms);
        };
        Some(if to.flip > 0.0 {
            from.cost_ms * (flip / from.flip).powf(power_between(from, to).recip())
        } else {
            to.cost_ms + (from.cost_ms - to.cost_ms) * flip / from.flip
        })
    }
}

/// The curve with layers, or without, that reaches [`GOOD_FLIP`] for the least, and that cost.
pub fn cheapest_good(curves: &[Curve], is_layered: bool) -> Option<(&Curve, f64)> {
    let curves = curves.iter().filter(|curve| curve.is_layered == is_layered);
    curves.filter_map(|curve| Some((curve, curve.cost_at(GOOD_FLIP)?))).min_by(|a, b| a.1.total_cmp(&b.1))
}

fn power_between(from: &Point, to: &Point) -> f64 {
    (to.flip / from.flip).ln() / (to.cost_ms / from.cost_ms).ln()
}

impl<'a> Contest<'a> {
    /// All are read at the cost of the dearest, so that none is credited with less time than it took.
    pub fn new(curves: &'a [Curve], budget: &str, budget_ms: f64) -> Self {
        let entrant = |curve: &'a Curve| {
            let run = curve.points.iter().find(|point| point.budget == budget)?;
            (run.steady_ms <= REACH * budget_ms).then_some((curve, run))
        };
        let entrants: Vec<_> = curves.iter().filter_map(entrant).collect();
        let cost_ms = entrants.iter().map(|(_, run)| run.cost_ms).fold(0.0, f64::max);
        let read = |(curve, run): (&'a Curve, &'a Point)| Reading {
            curve,
            run,
            flip: curve.flip_at(cost_ms).unwrap_or(run.flip),
        };
        let mut readings: Vec<_> = entrants.into_iter().map(read).collect();
        readings.sort_by(|a, b| a.flip.total_cmp(&b.flip));
        Self { cost_ms, readings }
    }

    /// The best with layers, or without.
    pub fn best(&self, is_layered: bool) -> Option<Reading<'a>> {
        self.readings.iter().copied().find(|reading| reading.curve.is_layered == is_layered)
    }
}

impl Reading<'_> {
    /// Whether two differ by less than twice the standard error of their difference. `unscored` is the share of the clip's
    /// frames that the sample leaves out, and `timing_noise` the relative error of a cost.
    pub fn ties_with(&self, other: &Self, unscored: f64, timing_noise: f64) -> bool {
        let [ours, others] =
            [self, other].map(|it| it.run.frames.iter().map(move |flip| flip * it.flip / it.run.flip.max(1e-12)));
        let differences: Vec<_> = ours.zip(others).map(|(ours, other)| ours - other).collect();
        let (count, gap) = (differences.len() as f64, self.flip - other.flip);
        let sampling = differences.iter().map(|difference| (difference - gap).powi(2)).sum::<f64>()
            / (count * (count - 1.0)).max(1.0);
        let timing = timing_noise * self.flip.max(other.flip);
        gap.abs() < TIE.max(2.0 * (unscored * sampling + timing * timing).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(name: &str, runs: &[(f64, f64)]) -> Curve {
        let point = |(place, &(cost_ms, flip)): (usize, &(f64, f64))| Point {
            budget: place.to_string(),
            cost_ms,
            steady_ms: cost_ms,
            flip,
            frames: vec![flip; 4],
        };
        Curve {
            name: name.into(),
            is_layered: name == "lookahead",
            points: runs.iter().enumerate().map(point).collect(),
        }
    }

    #[test]
    fn a_curve_is_read_between_its_runs_and_beyond_them_but_never_below() {
        let falling = curve("lod", &[(40.0, 0.01), (10.0, 0.16)]);
        let read = [20.0, 80.0].map(|ms| falling.flip_at(ms).unwrap());
        assert!((read[0] - 0.04).abs() < 1e-9 && (read[1] - 0.0025).abs() < 1e-9 && falling.flip_at(9.0).is_none());
        assert!((falling.cost_at(0.04).unwrap() - 20.0).abs() < 1e-9 && falling.cost_at(0.005).is_none());
        assert_eq!(curve("lod", &[(10.0, 0.1), (20.0, 0.1)]).flip_at(30.0), Some(0.1));
        assert_eq!(curve("lod", &[(10.0, 0.1), (20.0, 0.0)]).flip_at(15.0), Some(0.05));
    }

    #[test]
    fn a_near_miss_strikes_nobody_out_and_twice_the_budget_does() {
        let curves = [
            curve("lookahead", &[(90.0, 0.2)]),
            curve("frame-skip", &[(100.7, 0.07)]),
            curve("resolution", &[(200.0, 0.01)]),
        ];
        let contest = Contest::new(&curves, "0", 100.0);
        let names: Vec<_> = contest.readings.iter().map(|reading| &reading.curve.name).collect();
        assert!(names == ["frame-skip", "lookahead"] && contest.cost_ms == 100.7);
        assert!((contest.readings[1].flip - 0.2 * 90.0 / 100.7).abs() < 1e-9);
    }

    #[test]
    fn a_gap_is_a_tie_if_the_scored_frames_disagree_on_it() {
        let mut curves = [curve("lookahead", &[(10.0, 0.04)]), curve("lod", &[(10.0, 0.05)])];
        let is_tie = |curves: &[Curve], unscored, timing| {
            let readings = Contest::new(curves, "0", 10.0).readings;
            readings[0].ties_with(&readings[1], unscored, timing)
        };
        assert!(!is_tie(&curves, 0.9, 0.0) && is_tie(&curves, 0.9, 0.2));
        curves[1].points[0].frames = vec![0.0, 0.1, 0.0, 0.1];
        assert!(is_tie(&curves, 0.9, 0.0) && !is_tie(&curves, 0.0, 0.0));
    }
}
