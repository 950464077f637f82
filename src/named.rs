//! Enums whose variants have a name for people and a number for the file format.

/// Defines such an enum, with `ALL`, `name`, `Display` and `FromStr`.
///
/// The numbers are written into indexes, so they never change.
macro_rules! named_enum {
    (
        $(#[$meta:meta])*
        $visibility:vis enum $enum:ident as $what:literal {
            $($(#[$variant_meta:meta])* $variant:ident = $code:literal $name:literal,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $visibility enum $enum {
            $($(#[$variant_meta])* $variant = $code,)+
        }

        impl $enum {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name that the command line and Python use, and that `parse` accepts.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl $crate::named::Numbered for $enum {
            fn from_code(code: u32) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| *variant as u32 == code)
            }
        }

        impl std::fmt::Display for $enum {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $enum {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name).ok_or_else(|| {
                    let names = [$($name),+].join(", ");
                    $crate::Error::argument($what, format!("{name:?} is not one of {names}"))
                })
            }
        }
    };
}

pub(crate) use named_enum;

/// Reads an enum back from its number in a file.
pub(crate) trait Numbered: Sized {
    fn from_code(code: u32) -> Option<Self>;
}
