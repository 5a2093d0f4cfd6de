//! Turns a file, however it was saved, into UTF-8 with plain line ends.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use shoal_protocol::problem::Problem;

const MEBIBYTE: u64 = 1 << 20;
/// Room for a log of several million rows.
pub(crate) const TEXT_MAX_MIB: u64 = 256;
/// How much of a file's start is examined to recognise UTF-16 by its zero bytes.
const SNIFF_BYTES: usize = 512;

/// Reads a file or a pipe of up to 256 MiB, as [`decode`] describes.
pub fn read_text(path: &Path) -> Result<String, Problem> {
    decode(&path.display().to_string(), &read_bytes(path, TEXT_MAX_MIB)?)
}

/// Reads a file or a pipe whole, or refuses it if it is over the limit.
pub(crate) fn read_bytes(path: &Path, max_mib: u64) -> Result<Vec<u8>, Problem> {
    let problem = |message: String| Problem::new(path.display(), None, message);
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => problem("there is no such file. Check the path.".into()),
        io::ErrorKind::IsADirectory => problem("this is a folder. Name a file in it.".into()),
        _ => problem(format!("cannot be read: {error}.")),
    };
    let too_large = || problem(format!("the file is over the limit of {max_mib} MiB. Keep only the part you need."));
    let max_bytes = max_mib * MEBIBYTE;

    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > max_bytes {
        return Err(too_large());
    }
    // A pipe has no length in its metadata, so the limit is also checked while reading.
    let mut bytes = Vec::new();
    if file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > max_bytes {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as Windows-1252.
/// Every line end becomes `\n`. `name` is for the error.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, Problem> {
    if let Some(reason) = known_binary(bytes) {
        return Err(Problem::new(name, None, reason));
    }
    let (encoding, mark_bytes) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_bytes..]) else {
        let message = format!("starts as {} but is damaged or cut short. Save it again as UTF-8.", encoding.name());
        return Err(Problem::new(name, None, message));
    };
    // Loggers that lose power leave zeros at the end, and DOS programs leave a Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    // A serial logger's CR LF becomes CR CR LF when Windows writes it as text.
    let mut plain = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    if plain.contains('\r') {
        plain = plain.replace('\r', "\n");
    }
    match plain.find('\0') {
        Some(at) => Err(Problem::new(name, Some(line_at(&plain, at)), "this is binary data. Export it as text.")),
        None => Ok(plain),
    }
}

/// A warning if `text` was decoded from `bytes` as Windows-1252 for want of a mark, and a word in it depends on that.
pub(crate) fn code_page_warning(bytes: &[u8], text: &str) -> Option<String> {
    if Encoding::for_bom(bytes).is_some() || unmarked_encoding(bytes) != WINDOWS_1252 {
        return None;
    }
    // The signs in units are the same in nearly every Windows code page.
    let is_doubtful = |c: char| !c.is_ascii() && !c.is_whitespace() && !"°µº±²³".contains(c);
    // Sea-Bird writes the theta of sigma-theta as one byte, in every country.
    let text = &text.replace("sigma-é", "");
    let line = line_at(text, text.find(is_doubtful)?);
    let word = text.split([' ', '\t', '\n', ',', ';', '"', '<', '>']).find(|word| word.contains(is_doubtful))?;
    Some(format!(
        "The file does not say which code page it is in. {} on line {line} was read as Windows-1252. \
         If that is wrong, save the file as UTF-8.",
        quoted(word)
    ))
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Quotes text from the user's input for an error message, truncating it if it is long.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN_CHARS: usize = 60;
    let shown: String = text.chars().take(SHOWN_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(SHOWN_CHARS).is_some() { "…" } else { "" })
}

fn known_binary(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [b'P', b'K', 3, 4, ..] => {
            "this is a zip archive, such as a KMZ or a workbook. Unzip it, or save a workbook as CSV."
        }
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => "this is a TIFF, which can only be a seabed.",
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2 | 5, ..] => {
            "this is NetCDF or HDF, such as a BAG. Export a grid as GeoTIFF, or a cast as CSV."
        }
        [b'S', b'Q', b'L', b'i', b't', b'e', b' ', b'f', ..] => {
            "this is a database, such as an RBR .rsk or a GeoPackage. Export a cast as CSV, or shapes as GeoJSON."
        }
        [0x1f, 0x8b, ..] => "this is compressed with gzip. Unpack it first.",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "this is an Office document. Save it as CSV.",
        [0, 0, 0x27, 0x0a, ..] => "this is a shapefile. Export it as text.",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "this is UTF-32. Save it as UTF-8.",
        _ => return None,
    })
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let pairs = || bytes[..bytes.len().min(SNIFF_BYTES)].chunks_exact(2);
    let mostly_zero = |high: usize| 2 * pairs().filter(|p| p[high] == 0 && p[1 - high] != 0).count() > pairs().len();
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [
            "\u{feff}depth\r\n4 °C\r\n".as_bytes().to_vec(),
            b"depth\r4 \xb0C\r\0\0".to_vec(),
            utf16("\u{feff}depth\r\n4 °C\n", u16::to_le_bytes),
            utf16("\u{feff}depth\n4 °C\n", u16::to_be_bytes),
            utf16("depth\n4 °C\n", u16::to_le_bytes),
            utf16("depth\n4 °C\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode("f", &bytes).unwrap(), "depth\n4 °C\n");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert!(decode("f", b"PK\x03\x04....").unwrap_err().message.contains("KMZ"));
        assert!(decode("f", b"\xff\xfea\0b").unwrap_err().message.contains("cut short"));
        assert_eq!(decode("f", b"first\nsec\0ond").unwrap_err().line, Some(2));
    }

    #[test]
    fn a_name_in_an_unknown_code_page_is_warned_of_but_a_degree_sign_is_not() {
        let warning = |bytes| code_page_warning(bytes, &decode("f", bytes).unwrap());
        assert!(warning(b"name\n\xc1\xf3\xe9,1").unwrap().contains("\"Áóé\" on line 2"));
        assert_eq!((warning(b"4 \xb0C"), warning("Буй".as_bytes())), (None, None));
    }

    #[test]
    fn a_file_over_the_limit_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(TEXT_MAX_MIB * MEBIBYTE + 1).unwrap();
        assert!(read_text(file.path()).unwrap_err().message.contains("256 MiB"));
    }
}
