//! Which instruction set the kernels use.

use std::sync::OnceLock;

use crate::{Error, Result};

/// Forces a level, for tests and comparisons.
const VARIABLE: &str = "NEARCUT_SIMD";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
    #[cfg(target_arch = "aarch64")]
    Dotprod,
}

/// Proof that this CPU can run a level's kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Simd(Level);

impl Simd {
    /// The best level of this CPU, or the one that the environment forces.
    pub fn chosen() -> Result<Self> {
        static CHOICE: OnceLock<Result<Simd, String>> = OnceLock::new();
        let choice = CHOICE.get_or_init(|| {
            let forced = std::env::var_os(VARIABLE).unwrap_or_default();
            Self::named(&forced.to_string_lossy())
        });
        choice.clone().map_err(|problem| Error::Argument { name: VARIABLE, problem })
    }

    pub(super) fn named(name: &str) -> Result<Self, String> {
        let available = Self::available();
        let found = available.iter().rev().find(|simd| name.is_empty() || simd.name() == name);
        found.copied().ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|simd| simd.name()).collect();
            format!("{name:?} is not a level of this CPU, which has {}", names.join(", "))
        })
    }

    /// The levels of this CPU, slowest first.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut levels = vec![Self(Level::Scalar)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") && has!("f16c") && has!("bmi2") && has!("popcnt") {
                levels.push(Self(Level::Avx2));
                if has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512vnni") {
                    levels.push(Self(Level::Avx512));
                }
            }
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            levels.push(Self(Level::Neon));
            if std::arch::is_aarch64_feature_detected!("dotprod") {
                levels.push(Self(Level::Dotprod));
            }
        }
        levels
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            Level::Neon => "neon",
            #[cfg(target_arch = "aarch64")]
            Level::Dotprod => "dotprod",
        }
    }

    #[inline(always)]
    pub(super) fn level(self) -> Level {
        self.0
    }
}
