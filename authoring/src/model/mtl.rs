//! Wavefront MTL, the materials of an OBJ.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use image::RgbaImage;
use image::imageops::{FilterType, resize};

use crate::files::{Files, folder_of, resolve, shown};
use crate::material::read_image;
use crate::problem::quoted;
use crate::{Alpha, Map, Material, Slot, Srgb, limits, text};

/// The material files of one model.
pub(super) struct Library<'a> {
    model: &'a Path,
    files: &'a mut Files,
    /// By the files of the colour and of the mask, each with whether it is a cut-out.
    images: HashMap<[Option<PathBuf>; 2], (Arc<RgbaImage>, bool)>,
}

/// UTF-8 with plain spaces and line ends and with continued lines joined, which is all that `tobj` reads.
pub(super) fn normalized(bytes: &[u8]) -> String {
    text::decode_text(bytes).replace("\r\n", "\n").replace('\r', "\n").replace('\t', " ").replace(" \\\n", " ")
}

impl<'a> Library<'a> {
    pub fn new(model: &'a Path, files: &'a mut Files) -> Self {
        Self { model, files, images: HashMap::new() }
    }

    /// Exporters write paths of the machine that they ran on; the file usually lies beside the model.
    fn locate(&self, written: &str) -> PathBuf {
        let folder = folder_of(self.model);
        let path = resolve(folder, written.trim_matches('"'));
        let beside = folder.join(path.file_name().unwrap_or_default());
        if !path.exists() && beside.is_file() { beside } else { path }
    }

    /// What an `mtllib` line names: one file, whose name may hold spaces, or several.
    pub fn entries(&mut self, names: &str) -> Result<(Vec<tobj::Material>, HashMap<String, usize>), String> {
        let mut paths: Vec<_> = names.split_whitespace().map(|name| self.locate(name)).collect();
        if self.locate(names).is_file() || !paths.iter().any(|path| path.is_file()) {
            paths = vec![self.locate(names)];
        }
        let mut source = String::new();
        // The first file that defines a name counts, and `tobj` keeps the last.
        for path in paths.iter().rev() {
            match self.files.read(path, limits::ASSET_BYTES) {
                Ok(bytes) => source += &self.with_whole_colors(&normalized(&bytes), path)?,
                // An OBJ often travels without its MTL, and is still worth seeing.
                Err(cause) => self.files.warn(self.model, format!("its materials are plain, as {cause}")),
            }
        }
        tobj::load_mtl_buf(&mut source.as_bytes()).map_err(|error| format!("{}: {error}", quoted(names)))
    }

    /// One number is a grey. `tobj` panics on a colour of fewer than three.
    fn with_whole_colors(&mut self, source: &str, path: &Path) -> Result<String, String> {
        let mut whole = String::new();
        for (line, number) in source.lines().zip(1..) {
            let is_number = |word: &&str| word.parse::<f32>().is_ok();
            match line.split('#').next().unwrap_or_default().split_whitespace().collect::<Vec<_>>()[..] {
                [key @ ("Ka" | "Kd" | "Ks" | "Ke"), ref values @ ..] => match *values {
                    [grey] if is_number(&grey) => whole += &format!("{key} {grey} {grey} {grey}"),
                    [r, g, b, ..] if [r, g, b].iter().all(is_number) => whole += &format!("{key} {r} {g} {b}"),
                    [space @ ("xyz" | "spectral"), ..] => {
                        self.files.warn(path, format!("`{space}` colours are ignored"))
                    }
                    _ => {
                        return Err(format!(
                            "{}: line {number}: {} needs one number or three",
                            shown(path),
                            quoted(line)
                        ));
                    }
                },
                _ => whole += line,
            }
            whole.push('\n');
        }
        Ok(whole)
    }

    pub fn material(&mut self, entry: &tobj::Material) -> Result<Material, String> {
        let unit = |value: f32| if value.is_finite() { value.clamp(0.0, 1.0) } else { 1.0 };
        let extra = |key: &str| entry.unknown_param.get(key).and_then(|text| text.trim().parse().ok()).map(unit);
        let mut material = Material::default();
        if let Some(diffuse) = entry.diffuse {
            material.color = Srgb::from_linear(diffuse.map(unit).into()).into();
        }
        if let Some(emissive) = entry.emissive {
            material.emissive = Srgb::from_linear(emissive.map(unit).into()).into();
        }
        // The Blinn-Phong exponent n matches a microfacet alpha of sqrt(2 / (n + 2)).
        let from_shininess = entry.shininess.map(|exponent| unit((2.0 / (exponent.max(0.0) + 2.0)).powf(0.25)));
        material.roughness = extra("Pr").or(from_shininess).unwrap_or(material.roughness);
        material.metallic = extra("Pm").unwrap_or(0.0);
        // Some exporters write `Tr 1` for what is opaque, and nobody means to hide a whole material.
        let from_transparency = extra("Tr").filter(|&clear| clear < 1.0).map(|clear| 1.0 - clear);
        material.opacity = entry.dissolve.map(unit).or(from_transparency).unwrap_or(1.0);

        let paths = [&entry.diffuse_texture, &entry.dissolve_texture]
            .map(|statement| statement.as_ref().map(|statement| self.locate(map_file(statement))));
        if entry.diffuse_texture.is_some() {
            // Modellers show the map in place of `Kd`, which they leave at some grey or black.
            material.color = Srgb::WHITE.into();
        }
        if let Some((image, is_cut_out)) = self.color_map(paths)? {
            material.maps[Slot::Color as usize] = Some(Map::new(image));
            material.alpha = if is_cut_out { Alpha::Mask(0.5) } else { Alpha::Opaque };
        }
        if material.opacity < 1.0 {
            material.alpha = Alpha::Blend;
        }
        self.name_ignored_maps(entry);
        Ok(material)
    }

    fn name_ignored_maps(&mut self, entry: &tobj::Material) {
        let parsed = [
            ("bump", &entry.normal_texture),
            ("map_Ks", &entry.specular_texture),
            ("map_Ns", &entry.shininess_texture),
        ];
        let others = ["map_Ke", "map_Pr", "map_Pm", "norm", "disp"]
            .into_iter()
            .filter(|&key| entry.unknown_param.contains_key(key));
        for key in parsed.into_iter().filter(|(_, map)| map.is_some()).map(|(key, _)| key).chain(others) {
            self.files.warn(self.model, format!("`{key}` maps are ignored"));
        }
    }

    fn image(&mut self, path: &Path) -> Result<Arc<RgbaImage>, String> {
        read_image(&self.files.read(path, limits::ASSET_BYTES)?).map_err(|cause| format!("{}: {cause}", shown(path)))
    }

    fn color_map(&mut self, paths: [Option<PathBuf>; 2]) -> Result<Option<(Arc<RgbaImage>, bool)>, String> {
        if let Some(known) = self.images.get(&paths) {
            return Ok(Some(known.clone()));
        }
        let color = paths[0].as_ref().map(|path| self.image(path)).transpose()?;
        // Exporters name the colour map twice to say that its alpha counts.
        let mask = paths[1].as_ref().filter(|_| paths[0] != paths[1]).and_then(|path| {
            self.image(path).map_err(|cause| self.files.warn(self.model, format!("`map_d` is ignored: {cause}"))).ok()
        });
        let Some(image) = mask.map(|mask| Arc::new(masked(color.as_deref(), &mask))).or(color) else { return Ok(None) };
        // An alpha that would leave nothing holds something else, or was never filled in.
        let is_cut_out = [true, false].iter().all(|&side| image.pixels().any(|pixel| (pixel[3] < 128) == side));
        Ok(Some(self.images.entry(paths).or_insert((image, is_cut_out)).clone()))
    }
}

/// The colour, or white, with the mask as its alpha: the mask's own alpha if it has one, and else its brightness.
fn masked(color: Option<&RgbaImage>, mask: &RgbaImage) -> RgbaImage {
    let (width, height) = color.filter(|color| color.len() > mask.len()).unwrap_or(mask).dimensions();
    let fitted = |image| resize(image, width, height, FilterType::Triangle);
    let mut image = color.map_or_else(|| RgbaImage::from_pixel(width, height, [255; 4].into()), fitted);
    let channel = if mask.pixels().any(|pixel| pixel[3] < 255) { 3 } else { 0 };
    image.pixels_mut().zip(fitted(mask).pixels()).for_each(|(pixel, mask)| pixel[3] = mask[channel]);
    image
}

/// The file of a map statement, after options such as `-s 1 1 1`.
fn map_file(mut statement: &str) -> &str {
    let is_option = |word: &str| word.starts_with('-') || word.parse::<f32>().is_ok() || matches!(word, "on" | "off");
    let has_options = statement.starts_with('-');
    while let Some((_, rest)) = statement.split_once(' ').filter(|(word, _)| has_options && is_option(word)) {
        statement = rest.trim_start();
    }
    statement
}
