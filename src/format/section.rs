//! The sections of each kind of file.

use crate::named::named_enum;

named_enum! {
    /// A section's tag. Its name is the one in the specification and in error messages.
    pub(crate) enum Section as "section" {
        Shape = 0x101 "shape",
        Segments = 0x102 "segments",
        Calibration = 0x103 "calibration",
        StoppingRules = 0x104 "stopping rules",
        AttributeSegment = 0x105 "attribute segment",
        Sweeps = 0x106 "sweeps",
        SweepRules = 0x107 "sweep rules",

        BuildOptions = 0x110 "build options",
        State = 0x111 "state",
        Changes = 0x112 "changes",
        DeletedCounts = 0x113 "deleted counts",
        PartEnds = 0x114 "part ends",
        Parts = 0x115 "parts",

        CodeHeader = 0x201 "code header",
        Centre = 0x202 "centre",
        Signs = 0x203 "signs",
        Projection = 0x204 "projection",
        Ranges = 0x205 "ranges",
        EntryNodes = 0x206 "entry nodes",
        EntryCodes = 0x207 "entry codes",
        ForestNodes = 0x208 "forest nodes",
        ForestCodes = 0x209 "forest codes",
        ForestLinks = 0x20A "forest links",
        HashPlanes = 0x20B "hash planes",
        Hashes = 0x20C "hashes",
        HashSamples = 0x20D "hash samples",
        SampleSlots = 0x20E "sample slots",
        SampleCodes = 0x20F "sample codes",
        SampleQueries = 0x220 "sample queries",
        Cells = 0x221 "cells",
        CellCodes = 0x222 "cell codes",

        Homes = 0x301 "homes",
        Copies = 0x302 "copies",
        InputOrder = 0x303 "input order",
        IdNumbers = 0x304 "id numbers",
        IdEnds = 0x305 "id ends",
        IdText = 0x306 "id text",

        Codes = 0x401 "codes",
        Links = 0x402 "links",
        Keys = 0x403 "keys",
        Vectors = 0x404 "vectors",
        PayloadEnds = 0x405 "payload ends",
        Payloads = 0x406 "payloads",
        Sketches = 0x407 "sketches",

        DeletedSlots = 0x501 "deleted slots",

        AttributeRows = 0x601 "attribute rows",
        AttributeStarts = 0x602 "attribute starts",
        ColumnData = 0x603 "column data",
        Columns = 0x604 "columns",
    }
}

impl Section {
    /// Whether a reader that skipped the section could give wrong results.
    #[cfg(feature = "build")]
    pub fn is_required(self) -> bool {
        !matches!(
            self,
            Self::StoppingRules
                | Self::AttributeSegment
                | Self::BuildOptions
                | Self::State
                | Self::SampleQueries
                | Self::Sweeps
                | Self::SweepRules
                | Self::Cells
                | Self::CellCodes
                | Self::Sketches
        )
    }
}

/// The two sections of a list of strings.
#[derive(Clone, Copy)]
pub(crate) struct StringSections {
    pub ends: Section,
    pub bytes: Section,
}

impl StringSections {
    pub const IDS: Self = Self { ends: Section::IdEnds, bytes: Section::IdText };
    pub const PAYLOADS: Self = Self { ends: Section::PayloadEnds, bytes: Section::Payloads };
}
