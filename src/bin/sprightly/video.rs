//! Clips that a browser plays: animated PNG by itself, and MP4 or WebM through ffmpeg.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use glam::UVec2;
use image::RgbaImage;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::folder::draft_beside;

enum Encoder {
    Png(Box<png::Writer<BufWriter<File>>>),
    Ffmpeg(Child),
}

pub struct Video {
    path: PathBuf,
    draft: NamedTempFile,
    encoder: Encoder,
}

impl Video {
    pub fn create(path: &Path, size: UVec2, fps: f64, frames: u32) -> Result<Self> {
        let codec = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "png" | "apng" => None,
            "mp4" => Some("-c:v libx264 -crf 16 -movflags +faststart -f mp4"),
            "webm" => Some("-c:v libvpx-vp9 -crf 20 -b:v 0 -deadline realtime -f webm"),
            _ => {
                return Err(Error::in_file(
                    path,
                    "a video's name ends in .png or .apng, or with ffmpeg installed in .mp4 or .webm",
                ));
            }
        };
        let draft = draft_beside(path)?;
        let encoder = match codec {
            None => {
                let start = || {
                    let mut encoder = png::Encoder::new(BufWriter::new(draft.as_file().try_clone()?), size.x, size.y);
                    encoder.set_color(png::ColorType::Rgba);
                    encoder.set_compression(png::Compression::Fast);
                    encoder.set_animated(frames, 0)?;
                    encoder.set_frame_delay(50, (50.0 * fps).round().max(1.0) as u16)?;
                    encoder.write_header()
                };
                Encoder::Png(Box::new(start().map_err(|error| Error::writing(path, error))?))
            }
            Some(codec) => {
                // Browsers want 4:2:0, which wants even sides. They take an untagged clip for BT.709, and ffmpeg's
                // own matrix is BT.601.
                let arguments = format!(
                    "-v error -y -f rawvideo -pix_fmt rgba -s {}x{} -r {fps} -i - -vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709:out_range=tv,\
                     setparams=color_primaries=bt709:color_trc=iec61966-2-1 \
                     -pix_fmt yuv420p -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv {codec}",
                    size.x, size.y
                );
                let child =
                    Command::new("ffmpeg").args(arguments.split(' ')).arg(draft.path()).stdin(Stdio::piped()).spawn();
                Encoder::Ffmpeg(child.map_err(|error| {
                    Error::in_file(
                        path,
                        format!("cannot run ffmpeg: {error}; install it, or name a .png, which browsers play too"),
                    )
                })?)
            }
        };
        Ok(Self { path: path.into(), draft, encoder })
    }

    pub fn push(&mut self, picture: &RgbaImage) -> Result<()> {
        match &mut self.encoder {
            Encoder::Png(writer) => writer.write_image_data(picture).map_err(|error| Error::writing(&self.path, error)),
            Encoder::Ffmpeg(child) => child
                .stdin
                .iter_mut()
                .try_for_each(|pipe| pipe.write_all(picture))
                .map_err(|error| Error::writing(&self.path, error)),
        }
    }

    pub fn finish(self) -> Result<()> {
        let failed = |cause: &dyn std::fmt::Display| Error::writing(&self.path, cause);
        match self.encoder {
            Encoder::Png(writer) => writer.finish().map_err(|error| failed(&error))?,
            Encoder::Ffmpeg(mut child) => match child.wait().map_err(|error| failed(&error))? {
                status if status.success() => {}
                status => return Err(failed(&format!("ffmpeg ended with {status}"))),
            },
        }
        self.draft.persist(&self.path).map(drop).map_err(|error| failed(&error))
    }
}
