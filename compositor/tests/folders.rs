//! Imports between the folders run one way.

use std::path::Path;

/// Each may use only those before it.
const FOLDERS: [&str; 9] = ["math", "work", "sprites", "cache", "measure", "techniques", "price", "schedule", "gpu"];

fn sources(folder: &Path) -> Vec<(String, String)> {
    let read = |entry: std::io::Result<std::fs::DirEntry>| match entry.unwrap().path() {
        path if path.is_dir() => sources(&path),
        path => vec![(path.display().to_string(), std::fs::read_to_string(path).unwrap())],
    };
    folder.read_dir().unwrap().flat_map(read).collect()
}

#[test]
fn no_folder_uses_a_later_one_and_only_the_last_uses_wgpu() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(root.read_dir().unwrap().count(), FOLDERS.len() + 1, "all but lib.rs lies in one of the folders");
    for (place, folder) in FOLDERS.iter().enumerate() {
        for (path, source) in sources(&root.join(folder)) {
            let code = source.split("#[cfg(test)]").next().unwrap();
            for later in &FOLDERS[place + 1..] {
                assert!(
                    !code.contains(&format!("crate::{later}::")) && !code.contains("wgpu::"),
                    "{path} uses {later} or wgpu"
                );
            }
        }
    }
}
