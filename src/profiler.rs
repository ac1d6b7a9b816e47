//! Tracy, behind the `tracy` feature. Without it, all of this is nothing.

/// Listens on the loopback address, and gathers only while a profiler is connected.
pub fn start() {
    #[cfg(feature = "tracy")]
    tracy_client::Client::start();
}

/// Runs an expression as a named zone.
macro_rules! zone {
    ($name:literal, $work:expr) => {{
        #[cfg(feature = "tracy")]
        let _zone = tracy_client::Client::running().map(|client| client.span(tracy_client::span_location!($name), 0));
        $work
    }};
}
pub(crate) use zone;

#[cfg(feature = "tracy")]
pub fn end_frame(frame: &crate::simulator::Frame, budget_ms: f64) {
    use tracy_client::{Client, plot_name};
    let Some(client) = Client::running() else { return };
    client.plot(plot_name!("cost, ms"), frame.cost_ms);
    client.plot(plot_name!("budget, ms"), if budget_ms.is_finite() { budget_ms } else { 0.0 });
    client.plot(plot_name!("expected loss"), frame.expected_loss);
    client.frame_mark();
}

#[cfg(not(feature = "tracy"))]
pub fn end_frame(_: &crate::simulator::Frame, _: f64) {}
