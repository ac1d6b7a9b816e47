//! Device profiles as files.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sprightly_authoring::did_you_mean;
use sprightly_compositor::{Profile, Term};

use crate::error::{Error, Result};
use crate::input;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct ProfileFile {
    version: u32,
    #[serde(default)]
    adapter: String,
    /// Milliseconds for one of each kind of work. A kind that is left out has its default price.
    ms_per: serde_json::Map<String, serde_json::Value>,
}

pub fn load_profile(path: &Path) -> Result<Profile> {
    let mut profile = Profile::default();
    for (name, price) in input::versioned_json::<ProfileFile>(path, VERSION)?.ms_per {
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
        profile[term] = usable.ok_or_else(|| {
            Error::in_file(path, format!("ms_per.{name} is {price}, but must be a number from 0 to 1e6"))
        })?;
    }
    if Term::ALL.iter().all(|&term| profile[term] == 0.0) {
        return Err(Error::in_file(path, "every price in ms_per is 0"));
    }
    Ok(profile)
}

pub fn profile_json(profile: &Profile, adapter: String) -> String {
    let ms_per = Term::ALL.iter().map(|&term| (term.name().into(), profile[term].into())).collect();
    format!("{:#}\n", serde_json::json!(ProfileFile { version: VERSION, adapter, ms_per }))
}
