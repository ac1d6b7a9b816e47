//! An open device: waiting for it, writing to it and reading from it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};

use glam::UVec2;

/// Why the GPU could not do something.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// There is nothing to render with.
    #[error(
        "no graphics adapter was found. Install your GPU's Vulkan driver, or Mesa's software one: \
         `sudo apt install mesa-vulkan-drivers libvulkan1` on Debian or Ubuntu, \
         `sudo dnf install mesa-vulkan-drivers` on Fedora"
    )]
    NoAdapter,
    /// The frame is larger than the device's textures.
    #[error(
        "a frame of {0} samples a side is past this adapter's limit of {1}; lower the size or turn antialiasing off"
    )]
    TooLarge(u32, u32),
    /// The ray tracer's buffers are larger than the device's.
    #[error(
        "ray tracing this scene needs a buffer of {0} MiB, past this adapter's limit of {1}; use fewer distinct triangles"
    )]
    TooManyTriangles(u64, u64),
    /// The driver refused or failed.
    #[error("the graphics device failed: {0}")]
    Device(String),
    /// The driver has given the device up, as after a reset.
    #[error("the graphics device was lost: {0}")]
    Lost(String),
    /// No adapter goes by the name that was asked for. It comes with the names of those that there are.
    #[error("there is no adapter `{0}`; there are {1}")]
    UnknownAdapter(String, String),
}

/// An open device. Clones share it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Gpu {
    /// What it runs on.
    pub adapter: wgpu::Adapter,
    /// The device.
    pub device: wgpu::Device,
    /// Its queue.
    pub queue: wgpu::Queue,
    is_software: bool,
    /// The first error since the last check. wgpu would panic on it.
    failure: Arc<Mutex<Option<String>>>,
    loss: Arc<OnceLock<String>>,
}

fn text_of(panic: Box<dyn std::any::Any + Send>) -> String {
    panic
        .downcast_ref::<String>()
        .map_or("the driver gave no cause".into(), |text| text.split_whitespace().collect::<Vec<_>>().join(" "))
}

impl Gpu {
    pub(super) fn on(adapter: wgpu::Adapter) -> Result<Self, String> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| error.to_string())?;
        let (failure, loss) = (Arc::new(Mutex::new(None)), Arc::new(OnceLock::new()));
        let cause = loss.clone();
        device.set_device_lost_callback(move |reason, message| {
            _ = cause.set(if message.is_empty() { format!("{reason:?}").to_lowercase() } else { message })
        });
        let sink = failure.clone();
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            sink.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(|| error.to_string());
        }));
        let is_software = adapter.get_info().device_type == wgpu::DeviceType::Cpu;
        Ok(Self { adapter, device, queue, is_software, failure, loss })
    }

    /// The adapter and its backend, for records.
    pub fn name(&self) -> String {
        super::adapters::name_of(&self.adapter.get_info())
    }

    /// Whether it renders on the CPU.
    pub fn is_software(&self) -> bool {
        self.is_software
    }

    /// The same device on the paths of a software adapter, and on those of a GPU.
    #[cfg(test)]
    pub(super) fn both_ways(&self) -> [Self; 2] {
        [true, false].map(|is_software| Self { is_software, ..self.clone() })
    }

    /// OpenGL cannot.
    pub(super) fn copies_depth(&self) -> bool {
        self.adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::DEPTH_TEXTURE_AND_BUFFER_COPIES)
    }

    /// Waits for all submitted work, and returns the first error since the last wait.
    pub fn wait(&self) -> Result<(), GpuError> {
        self.wait_for(None)
    }

    /// The same up to one submission.
    pub(super) fn wait_for(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<(), GpuError> {
        // wgpu has no other way to say that the device went while it was waited for.
        let poll = AssertUnwindSafe(|| self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }));
        let polled = if self.loss.get().is_none() { catch_unwind(poll).map_err(text_of) } else { Err(String::new()) };
        let polled = match (polled, self.loss.get()) {
            (Ok(polled), None) => polled,
            (polled, _) => {
                return Err(GpuError::Lost(self.loss.get_or_init(|| polled.err().unwrap_or_default()).clone()));
            }
        };
        let failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner).take();
        failure.or(polled.err().map(|error| error.to_string())).map_or(Ok(()), |message| Err(GpuError::Device(message)))
    }

    pub(super) fn buffer(&self, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let usage = usage | wgpu::BufferUsages::COPY_DST;
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// Unlike mapping at creation, this reports a buffer that is too large and does not panic.
    pub(super) fn filled_buffer<T: bytemuck::Pod>(&self, contents: &[T], usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let buffer = self.buffer(size_of_val(contents) as u64, usage);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(contents));
        buffer
    }

    /// A 2D texture.
    pub fn texture(
        &self,
        size: UVec2,
        mip_level_count: u32,
        format: wgpu::TextureFormat,
        usage: wgpu::TextureUsages,
    ) -> wgpu::Texture {
        self.layered_texture(size.extend(1), mip_level_count, format, usage)
    }

    pub(super) fn layered_texture(
        &self,
        size: glam::UVec3,
        mip_level_count: u32,
        format: wgpu::TextureFormat,
        usage: wgpu::TextureUsages,
    ) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z },
            mip_level_count,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
        })
    }

    /// Fills a mipmap from rows with no padding.
    pub(super) fn write_level(&self, texture: &wgpu::Texture, mip_level: u32, bytes: &[u8]) {
        let size = texture.size().mip_level_size(mip_level, wgpu::TextureDimension::D2);
        let bytes_per_row = Some((bytes.len() / size.height as usize) as u32);
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row, rows_per_image: None };
        self.queue.write_texture(
            wgpu::TexelCopyTextureInfo { mip_level, ..texture.as_image_copy() },
            bytes,
            layout,
            size,
        );
    }

    pub(super) fn sampler(&self, filter: wgpu::FilterMode) -> wgpu::Sampler {
        self.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: filter,
            min_filter: filter,
            ..Default::default()
        })
    }

    pub(super) fn bind_group(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: Vec<wgpu::BindingResource>,
    ) -> wgpu::BindGroup {
        let entries: Vec<_> = resources
            .into_iter()
            .zip(0..)
            .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    pub(super) fn read_buffer<T>(&self, buffer: &wgpu::Buffer, take: impl FnOnce(&[u8]) -> T) -> Result<T, GpuError> {
        let failed = |error: &dyn std::error::Error| GpuError::Device(error.to_string());
        let (sender, receiver) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
        self.wait()?;
        receiver.recv().map_err(|error| failed(&error))?.map_err(|error| failed(&error))?;
        let taken = take(&buffer.get_mapped_range(..).map_err(|error| failed(&error))?);
        buffer.unmap();
        Ok(taken)
    }

    /// A texture's texels, row by row with no padding.
    pub fn read_texture(&self, texture: &wgpu::Texture) -> Result<Vec<u8>, GpuError> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let (buffer, rows) = self.copy_out(&mut encoder, texture.as_image_copy(), texture.size());
        self.queue.submit([encoder.finish()]);
        self.read_buffer(&buffer, |bytes| rows.unpadded(bytes))
    }

    pub(super) fn read_picture(&self, texture: &wgpu::Texture) -> Result<image::RgbaImage, GpuError> {
        image::RgbaImage::from_raw(texture.width(), texture.height(), self.read_texture(texture)?)
            .ok_or(GpuError::Device("the picture came back short".into()))
    }

    /// The texels of a texture's top left part, handed over when the device is next waited for. That wait reports a failure.
    pub(super) fn read_later<T: bytemuck::Pod>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        texture: &wgpu::Texture,
        size: UVec2,
        take: impl FnOnce(Vec<T>) + Send + 'static,
    ) {
        let size = wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 };
        let (buffer, rows) = self.copy_out(encoder, texture.as_image_copy(), size);
        encoder.map_buffer_on_submit(&buffer.clone(), wgpu::MapMode::Read, .., move |mapped| {
            if let Some(bytes) = mapped.ok().and_then(|()| buffer.get_mapped_range(..).ok()) {
                take(rows.unpadded(&bytes));
            }
        });
    }

    /// Changes a rectangle of texels on the CPU. The next wait reports a failure.
    pub(super) fn rework(
        &self,
        texture: &wgpu::Texture,
        corner: UVec2,
        size: UVec2,
        change: impl FnOnce(&mut [[u8; 4]]),
    ) {
        let place = wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x: corner.x, y: corner.y, z: 0 },
            ..texture.as_image_copy()
        };
        let size = wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let (buffer, rows) = self.copy_out(&mut encoder, place, size);
        self.queue.submit([encoder.finish()]);
        match self.read_buffer(&buffer, |bytes| rows.unpadded(bytes)) {
            Ok(mut texels) => {
                change(&mut texels);
                let layout = wgpu::TexelCopyBufferLayout {
                    offset: 0,
                    bytes_per_row: Some(rows.length as u32),
                    rows_per_image: None,
                };
                self.queue.write_texture(place, texels.as_flattened(), layout, size);
            }
            Err(error) => self.put_off(&error),
        }
    }

    /// Leaves a failure for the next wait to report.
    pub(super) fn put_off(&self, error: &GpuError) {
        *self.failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(error.to_string());
    }

    fn copy_out(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        from: wgpu::TexelCopyTextureInfo,
        size: wgpu::Extent3d,
    ) -> (wgpu::Buffer, Rows) {
        let length = size.width * from.texture.format().block_copy_size(None).unwrap_or(4);
        let stride = length.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let buffer = self.buffer(u64::from(stride) * u64::from(size.height), wgpu::BufferUsages::MAP_READ);
        encoder.copy_texture_to_buffer(from, rows_in(&buffer, 0, stride.into()), size);
        (buffer, Rows { length: length as usize, stride: stride as usize })
    }
}

/// The buffer's side of a copy, with `stride` bytes from one row to the next.
pub(super) fn rows_in(buffer: &wgpu::Buffer, offset: u64, stride: u64) -> wgpu::TexelCopyBufferInfo<'_> {
    let layout = wgpu::TexelCopyBufferLayout { offset, bytes_per_row: Some(stride as u32), rows_per_image: None };
    wgpu::TexelCopyBufferInfo { buffer, layout }
}

/// Those of a texture in a buffer, in bytes.
struct Rows {
    length: usize,
    stride: usize,
}

impl Rows {
    fn unpadded<T: bytemuck::Pod>(&self, bytes: &[u8]) -> Vec<T> {
        let mut texels = vec![T::zeroed(); bytes.len() / self.stride * self.length / size_of::<T>()];
        let rows = bytemuck::cast_slice_mut::<T, u8>(&mut texels).chunks_mut(self.length);
        rows.zip(bytes.chunks(self.stride)).for_each(|(row, padded)| row.copy_from_slice(&padded[..self.length]));
        texels
    }
}

/// A buffer that is written anew in every frame, and replaced when it is too small.
pub(super) struct Stream {
    pub buffer: wgpu::Buffer,
}

impl Stream {
    pub fn new(gpu: &Gpu, usage: wgpu::BufferUsages) -> Self {
        Self { buffer: gpu.buffer(1 << 16, usage) }
    }

    /// A binding of one element, for dynamic offsets.
    pub fn one<T>(&self) -> wgpu::BindingResource<'_> {
        let size = wgpu::BufferSize::new(size_of::<T>() as u64);
        wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &self.buffer, offset: 0, size })
    }

    /// Returns whether the buffer was replaced.
    pub fn write<T: bytemuck::Pod>(&mut self, gpu: &Gpu, contents: &[T]) -> bool {
        let size = size_of_val(contents) as u64;
        let grows = size > self.buffer.size();
        if grows {
            self.buffer = gpu.buffer(size.next_power_of_two(), self.buffer.usage());
        }
        if size > 0 {
            gpu.queue.write_buffer(&self.buffer, 0, bytemuck::cast_slice(contents));
        }
        grows
    }
}
