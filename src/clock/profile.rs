//! Device profiles as files.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sprightly_authoring::did_you_mean;
use sprightly_compositor::{Profile, Term};

use crate::error::{Error, Result};
use crate::input;

const VERSION: u32 = 2;
/// The vertices to a triangle of a smooth mesh.
const SMOOTH_VERTICES: f64 = 0.7;

#[derive(Serialize, Deserialize)]
struct ProfileFile {
    version: u32,
    #[serde(default)]
    adapter: String,
    /// Milliseconds for one of each kind of work. One that is left out keeps its default ratio to its family.
    ms_per: serde_json::Map<String, serde_json::Value>,
}

pub fn load_profile(path: &Path) -> Result<Profile> {
    let (file, mut given) = (input::versioned_json::<ProfileFile>(path, VERSION)?, Vec::new());
    for (name, price) in file.ms_per {
        let unknown = || {
            Error::in_file(
                path,
                format!(
                    "ms_per has an unknown kind of work `{name}`; {}",
                    did_you_mean(&name, Term::ALL.iter().copied().map(Term::name))
                ),
            )
        };
        let term = Term::ALL.iter().copied().find(|term| term.name() == name).ok_or_else(unknown)?;
        let usable = price.as_f64().filter(|price| (0.0..=1e6).contains(price));
        let price = usable.ok_or_else(|| {
            Error::in_file(path, format!("ms_per.{name} is {price}, but must be a number from 0 to 1e6"))
        })?;
        given.push((term, price));
    }
    let profile = complete(&given, file.version);
    if Term::ALL.iter().all(|&term| profile[term] == 0.0) {
        return Err(Error::in_file(path, "every price in ms_per is 0"));
    }
    Ok(profile)
}

fn complete(given: &[(Term, f64)], version: u32) -> Profile {
    let (default, mut profile) = (Profile::default(), Profile::default());
    let price_of = |wanted: Term| given.iter().find(|entry| entry.0 == wanted).map(|entry| entry.1);
    for &term in Term::ALL {
        let by_family = price_of(term.family()).map(|price| price * default[term] / default[term.family()]);
        profile[term] = price_of(term).or(by_family).unwrap_or(default[term]);
    }
    if let Some(price) = price_of(Term::Triangle).filter(|_| version < 2) {
        // It stood for a triangle of a smooth mesh with its share of the vertices, whether or not it shaded anything.
        let share = default[Term::Triangle] / (default[Term::Triangle] + SMOOTH_VERTICES * default[Term::Vertex]);
        Term::ALL.iter().filter(|term| term.family() == Term::Triangle).for_each(|&term| profile[term] *= share);
        profile[Term::CulledTriangle] = price;
    }
    profile
}

pub fn profile_json(profile: &Profile, adapter: String) -> String {
    let ms_per = Term::ALL.iter().map(|&term| (term.name().into(), profile[term].into())).collect();
    format!("{:#}\n", serde_json::json!(ProfileFile { version: VERSION, adapter, ms_per }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_of_version_1_keeps_its_prices_and_the_cost_of_a_smooth_mesh_and_scales_the_new_kinds() {
        let profile = complete(&[(Term::Triangle, 1e-6), (Term::CompositedPixel, 2e-8)], 1);
        assert!((profile[Term::Triangle] + SMOOTH_VERTICES * profile[Term::Vertex] - 1e-6).abs() < 1e-15);
        assert_eq!([profile[Term::CulledTriangle], profile[Term::CompositedPixel]], [1e-6, 2e-8]);
        assert!(profile[Term::PatchPixel] < 2e-8 && profile[Term::Ray] == Profile::default()[Term::Ray]);
    }
}
