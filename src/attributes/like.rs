//! SQL's `LIKE` patterns.

/// Matching may take the product of the pattern's length and the text's.
pub(super) const MAX_PATTERN_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    Byte(u8),
    AnyCharacter,
    AnyRun,
}

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// What comes before the first wildcard, and so starts every match.
    pub prefix: Vec<u8>,
    rest: Vec<Piece>,
}

/// The bytes of the character that starts `text`, which is not empty.
fn character_bytes(text: &[u8]) -> usize {
    1 + text[1..].iter().take_while(|&&byte| byte & 0xC0 == 0x80).count()
}

impl Pattern {
    /// `None` if the pattern ends with its escape character.
    pub fn new(pattern: &str, escape: Option<char>) -> Option<Self> {
        let (mut pieces, mut characters) = (Vec::new(), pattern.chars());
        while let Some(character) = characters.next() {
            let literal = match character {
                _ if Some(character) == escape => characters.next()?,
                '%' | '_' => {
                    pieces.push(if character == '%' { Piece::AnyRun } else { Piece::AnyCharacter });
                    continue;
                }
                _ => character,
            };
            pieces.extend(literal.encode_utf8(&mut [0; 4]).bytes().map(Piece::Byte));
        }
        let literal =
            |piece: &Piece| if let Piece::Byte(byte) = piece { Some(*byte) } else { None };
        let prefix: Vec<u8> = pieces.iter().map_while(literal).collect();
        Some(Self { rest: pieces.split_off(prefix.len()), prefix })
    }

    pub fn matches_all_with_prefix(&self) -> bool {
        self.rest == [Piece::AnyRun]
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        let Some(mut text) = text.strip_prefix(&self.prefix[..]) else { return false };
        // Only the last `%` ever needs to take more: whatever an earlier one could take, it can.
        let (mut pieces, mut retry) = (&self.rest[..], None);
        loop {
            match (pieces, text) {
                ([], []) | ([Piece::AnyRun], _) => return true,
                ([Piece::AnyRun, later @ ..], _) => (pieces, retry) = (later, Some((later, text))),
                ([Piece::AnyCharacter, later @ ..], [_, ..]) => {
                    (pieces, text) = (later, &text[character_bytes(text)..]);
                }
                ([Piece::Byte(wanted), later @ ..], [byte, rest @ ..]) if wanted == byte => {
                    (pieces, text) = (later, rest);
                }
                _ => {
                    let Some((later, from @ [_, ..])) = retry else { return false };
                    (pieces, text) = (later, &from[character_bytes(from)..]);
                    retry = Some((pieces, text));
                }
            }
        }
    }
}
