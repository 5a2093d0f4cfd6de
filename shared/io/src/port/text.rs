//! Lines and NMEA 0183 sentences, out of a stream of bytes that may be cut anywhere.

/// Far longer than any device's line. What runs past it is noise, and is dropped up to the next line end.
const LONGEST_LINE: usize = 16_384;

#[derive(Debug, Default)]
pub struct Lines {
    partial: Vec<u8>,
    overlong: bool,
}

impl Lines {
    /// The lines that these bytes complete, without their ends. Empty ones are left out.
    pub fn add(&mut self, bytes: &[u8]) -> Vec<String> {
        let mut lines = Vec::new();
        for &byte in bytes {
            if matches!(byte, b'\r' | b'\n') {
                if !std::mem::take(&mut self.overlong) && !self.partial.is_empty() {
                    lines.push(String::from_utf8_lossy(&self.partial).into_owned());
                }
                self.partial.clear();
            } else if self.partial.len() < LONGEST_LINE {
                self.partial.push(byte);
            } else {
                self.overlong = true;
            }
        }
        lines
    }
}

fn checksum(body: &str) -> u8 {
    body.bytes().fold(0, |sum, byte| sum ^ byte)
}

/// `body` with its `$`, checksum and line end.
pub fn sentence(body: &str) -> Vec<u8> {
    format!("${body}*{:02X}\r\n", checksum(body)).into_bytes()
}

/// The fields of the sentence that ends this line, its name first, if the checksum fits.
pub fn fields(line: &str) -> Option<Vec<&str>> {
    let (body, sum) = line.rsplit_once('$')?.1.trim_end().rsplit_once('*')?;
    (u8::from_str_radix(sum, 16).ok()? == checksum(body)).then(|| body.split(',').collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_without_end_is_dropped_and_the_next_is_whole() {
        let mut lines = Lines::default();
        assert!(lines.add(&vec![b'x'; 100_000]).is_empty());
        assert!(lines.add(b"x\r\non").is_empty());
        assert_eq!(lines.add(b"e\r\ntwo\n"), ["one", "two"]);
    }

    #[test]
    fn a_sentence_is_believed_only_with_its_checksum() {
        // As a Micromodem printed it.
        assert_eq!(sentence("CATXF,28"), b"$CATXF,28*6E\r\n");
        assert_eq!(fields("noise$CA$CATXF,28*6E"), Some(vec!["CATXF", "28"]));
        assert_eq!(fields("$CATXF,29*6E"), None);
        assert_eq!(fields("$CATXF,28"), None);
    }
}
