//! A clean stop on Ctrl-C and its kin.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::{consts, flag};

/// A flag that the first signal sets. A second one ends the program at once.
pub fn interruption() -> Arc<AtomicBool> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [consts::SIGINT, consts::SIGTERM].into_iter().chain(hangup()) {
        // Without a handler the program is merely killed, which is safe too.
        let _ = flag::register_conditional_shutdown(signal, 1, interrupted.clone());
        let _ = flag::register(signal, interrupted.clone());
    }
    interrupted
}

/// `SIGHUP`, unless it may be ignored, as under `nohup`: a handler would undo that.
#[cfg(target_os = "linux")]
fn hangup() -> Option<c_int> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let ignored = u128::from_str_radix(ignored.trim(), 16).ok()?;
    (ignored >> (consts::SIGHUP - 1) & 1 == 0).then_some(consts::SIGHUP)
}

#[cfg(not(target_os = "linux"))]
fn hangup() -> Option<c_int> {
    None
}
