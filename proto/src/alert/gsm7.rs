//! The GSM 7-bit default alphabet (TS 23.038 §6.2.1).

pub(super) const CARRIAGE_RETURN: u8 = 0x0d;
const ESCAPE: u8 = 0x1b;

const BASIC: &str = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\u{1b}ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?\
                     ¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà";

const ESCAPED: [(u8, char); 10] = [
    (0x0a, '\u{c}'),
    (0x14, '^'),
    (0x28, '{'),
    (0x29, '}'),
    (0x2f, '\\'),
    (0x3c, '['),
    (0x3d, '~'),
    (0x3e, ']'),
    (0x40, '|'),
    (0x65, '€'),
];

/// The one or two septets of a character, if the alphabet has it.
pub(super) fn septets(character: char) -> Option<Vec<u8>> {
    match (0..).zip(BASIC.chars()).find(|&(_, known)| known == character) {
        Some((ESCAPE, _)) => None,
        Some((code, _)) => Some(vec![code]),
        None => ESCAPED.iter().find(|(_, known)| *known == character).map(|&(code, _)| vec![ESCAPE, code]),
    }
}

/// Packs septets into a little-endian bit string.
pub(super) fn pack(septets: &[u8]) -> Vec<u8> {
    let mut octets = vec![0; (7 * septets.len()).div_ceil(8)];
    for (index, &septet) in septets.iter().enumerate() {
        let (at, shift) = (7 * index / 8, 7 * index % 8);
        octets[at] |= septet << shift;
        if shift > 1 {
            octets[at + 1] |= septet >> (8 - shift);
        }
    }
    octets
}

/// Reads every whole septet in `octets` as text.
pub(super) fn unpack(octets: &[u8]) -> String {
    let mut septets = (0..8 * octets.len() / 7).map(|index| {
        let (at, shift) = (7 * index / 8, 7 * index % 8);
        let pair = u16::from_le_bytes([octets[at], octets.get(at + 1).copied().unwrap_or(0)]);
        (pair >> shift) as u8 & 0x7f
    });
    let basic = |code: u8| BASIC.chars().nth(code.into());
    std::iter::from_fn(|| match septets.next()? {
        ESCAPE => {
            let code = septets.next()?;
            ESCAPED.iter().find(|(known, _)| *known == code).map(|&(_, character)| character).or_else(|| basic(code))
        }
        code => basic(code),
    })
    .collect()
}
