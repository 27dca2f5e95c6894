//! The one place where an input file becomes text: unpacking, size limits, encodings, line endings.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::InputError;

const MIB: u64 = 1 << 20;
/// Real models pack by 10 to 50 times. A file that grows more than this is refused early.
const MAX_GROWTH: u64 = 250;
/// Up to this size a packed file may grow by any factor.
const ALWAYS_UNPACKED: u64 = 64 * MIB;
/// Past this size a packed file is measured before it is kept, so refusing it takes no more memory.
const UNPACKED_ON_TRUST: u64 = 256 * MIB;

/// The text of an input file, with `\n` for every line ending and no byte-order mark.
///
/// The file may be plain, gzip or bzip2, whatever its name, and in UTF-8, UTF-16 or Windows-1252.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    guessed_encoding: bool,
}

impl Source {
    /// Reads a file that holds at most `max_bytes`, packed or unpacked.
    pub fn read(path: impl AsRef<Path>, max_bytes: u64) -> Result<Self, InputError> {
        let name = path.as_ref().display().to_string();
        match read_bytes(path.as_ref(), max_bytes) {
            Ok(bytes) => Self::from_bytes(name, bytes, max_bytes),
            Err(error) => Err(error.in_file(name)),
        }
    }

    /// Takes the content of a file. Messages call it `name`.
    pub fn from_bytes(
        name: impl Into<String>,
        bytes: impl Into<Vec<u8>>,
        max_bytes: u64,
    ) -> Result<Self, InputError> {
        let name = name.into();
        match unpack(bytes.into(), max_bytes).and_then(decode) {
            Ok((text, guessed_encoding)) => Ok(Self {
                name,
                text: tidy(text),
                guessed_encoding,
            }),
            Err(error) => Err(error.in_file(name)),
        }
    }

    /// Takes text that is already in memory. Messages call it `name`.
    pub fn from_text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: tidy(text.into()),
            guessed_encoding: false,
        }
    }

    /// The file's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// A warning for the user if the encoding had to be guessed.
    pub fn warning(&self) -> Option<String> {
        let cause = "the text is not UTF-8 and was read as Windows-1252";
        let remedy = "if names look wrong, save the file as UTF-8";
        self.guessed_encoding
            .then(|| self.error(cause).with_remedy(remedy).to_string())
    }

    /// A fault in this file.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        InputError::new(cause).in_file(&self.name)
    }

    /// The line, counted from 1, that holds this byte of [`text`](Self::text).
    pub fn line_of(&self, offset: usize) -> usize {
        line_of(self.text.as_bytes(), offset)
    }
}

fn line_of(bytes: &[u8], offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &bytes[..offset.min(bytes.len())]).count()
}

fn too_large(max_bytes: u64) -> InputError {
    let limit = match max_bytes {
        ..MIB => format!("{max_bytes} bytes"),
        _ => format!("{} MiB", max_bytes / MIB),
    };
    InputError::new(format!("the content is larger than the limit of {limit}"))
}

fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, InputError> {
    let unreadable = |error: io::Error| match error.kind() {
        ErrorKind::NotFound => InputError::new("no such file").with_remedy("check the path"),
        ErrorKind::IsADirectory => {
            InputError::new("this is a folder").with_remedy("name a file in it")
        }
        _ => InputError::new(format!("cannot read the file: {error}")),
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > max_bytes {
        return Err(too_large(max_bytes));
    }
    // A pipe or a device has no size, so the limit also holds while reading.
    let mut bytes = Vec::with_capacity(size as usize + 1);
    let mut limited = file.take(max_bytes.saturating_add(1));
    limited.read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

fn unpack(bytes: Vec<u8>, max_bytes: u64) -> Result<Vec<u8>, InputError> {
    let refuse = |kind: &str, remedy: &str| {
        Err(InputError::new(format!("this is {kind}, not a text file")).with_remedy(remedy))
    };
    let repack = "unpack it, or pack it with gzip or bzip2";
    match bytes[..] {
        _ if bytes.len() as u64 > max_bytes => Err(too_large(max_bytes)),
        [0x1f, 0x8b, ..] => unpack_with(&bytes, max_bytes, flate2::bufread::MultiGzDecoder::new),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            unpack_with(&bytes, max_bytes, bzip2::bufread::MultiBzDecoder::new)
        }
        [b'P', b'K', 3, 4, ..] => refuse(
            "a zip archive or a spreadsheet",
            "unpack it, or save it as text",
        ),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => refuse("an xz archive", repack),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => refuse("a Zstandard archive", repack),
        _ => Ok(bytes),
    }
}

fn unpack_with<'a, R: Read>(
    packed: &'a [u8],
    max_bytes: u64,
    open: fn(&'a [u8]) -> R,
) -> Result<Vec<u8>, InputError> {
    let damaged = |error: io::Error| {
        InputError::new(format!("the packed file is cut off or damaged ({error})"))
            .with_remedy("copy or pack it again")
    };
    let limit = max_bytes.min(ALWAYS_UNPACKED.max(MAX_GROWTH * packed.len() as u64));
    let mut stream = open(packed).take(limit.saturating_add(1));
    let mut bytes = Vec::new();
    let mut start = stream.by_ref().take(UNPACKED_ON_TRUST);
    start.read_to_end(&mut bytes).map_err(damaged)?;
    let rest = io::copy(&mut stream, &mut io::sink()).map_err(damaged)?;
    let size = bytes.len() as u64 + rest;
    if size > max_bytes {
        return Err(too_large(max_bytes));
    } else if size > limit {
        let cause = format!("the file unpacks to over {MAX_GROWTH} times its size, past the limit");
        return Err(InputError::new(cause).with_remedy("if that is right, unpack it first"));
    } else if rest > 0 {
        bytes.clear();
        bytes.reserve_exact(size as usize + 1);
        open(packed).read_to_end(&mut bytes).map_err(damaged)?;
    }
    Ok(bytes)
}

/// The text, and whether its encoding is a guess.
fn decode(bytes: Vec<u8>) -> Result<(String, bool), InputError> {
    let save_again = "save the file as UTF-8 text";
    // Without a mark, UTF-16 shows in the zero half of its first two ASCII letters.
    let encoding = match (Encoding::for_bom(&bytes), &bytes[..]) {
        (_, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) => {
            return Err(InputError::new("the text is in UTF-32").with_remedy(save_again));
        }
        (Some((marked, _)), _) => Some(marked),
        (None, [1..=255, 0, 1..=255, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, 0, 1..=255, ..]) => Some(UTF_16BE),
        (None, _) => None,
    };
    let broken = |encoding: &'static Encoding| {
        InputError::new(format!("the text is not valid {}", encoding.name()))
            .with_remedy(save_again)
    };
    let (text, guessed) = match encoding {
        Some(wide) if wide != UTF_8 => {
            let text = wide.decode_without_bom_handling_and_without_replacement(&bytes);
            (text.ok_or_else(|| broken(wide))?.into_owned(), false)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) if encoding.is_some() => {
                let line = line_of(error.as_bytes(), error.utf8_error().valid_up_to());
                return Err(broken(UTF_8).at_line(line));
            }
            Err(error) => {
                let (text, _) = WINDOWS_1252.decode_without_bom_handling(error.as_bytes());
                (text.into_owned(), true)
            }
        },
    };
    match memchr::memchr(0, text.as_bytes()) {
        Some(offset) => Err(InputError::new("a zero byte: this is not a text file")
            .at_line(line_of(text.as_bytes(), offset))
            .with_remedy(save_again)),
        None => Ok((text, guessed)),
    }
}

/// Drops byte-order marks and DOS's end-of-file mark, and ends every line with `\n`.
fn tidy(mut text: String) -> String {
    let marks = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..marks);
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text;
    }
    let mut tidied = String::with_capacity(text.len());
    let mut start = 0;
    for end in memchr::memchr_iter(b'\r', text.as_bytes()) {
        tidied.push_str(&text[start..end]);
        start = end + 1;
        // `\r\r\n` is one ending: a Windows program wrote `\r\n` in text mode.
        if !matches!(text.as_bytes()[start..], [b'\n', ..] | [b'\r', b'\n', ..]) {
            tidied.push('\n');
        }
    }
    tidied + &text[start..]
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    const TEXT: &str = "größe €\nsecond\n";

    fn read(bytes: impl Into<Vec<u8>>) -> Result<Source, InputError> {
        Source::from_bytes("input", bytes, 1000)
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packer.write_all(bytes).unwrap();
        packer.finish().unwrap()
    }

    fn bzip(bytes: &[u8]) -> Vec<u8> {
        let mut packer = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
        packer.write_all(bytes).unwrap();
        packer.finish().unwrap()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let marked = format!("\u{feff}{TEXT}");
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        let files = [
            marked.clone().into_bytes(),
            TEXT.replace('\n', "\r\n").into_bytes(),
            TEXT.replace('\n', "\r\r\n").into_bytes(),
            TEXT.replace('\n', "\r").into_bytes(),
            format!("{TEXT}\u{1a}").into_bytes(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(TEXT, u16::to_le_bytes),
            wide(TEXT, u16::to_be_bytes),
            WINDOWS_1252.encode(TEXT).0.into_owned(),
        ];
        for file in files {
            let (head, tail) = file.split_at(5);
            let two_streams = [gzip(head), gzip(tail)].concat();
            for bytes in [gzip(&file), bzip(&file), two_streams, file] {
                assert_eq!(read(bytes).unwrap().text(), TEXT);
            }
        }
    }

    #[test]
    fn only_a_guessed_encoding_warns() {
        assert_eq!(read(TEXT).unwrap().warning(), None);
        assert!(read(*b"gr\xf6\xdfe").unwrap().warning().is_some());
    }

    #[test]
    fn the_limit_holds_for_the_unpacked_content() {
        for pack in [gzip, bzip, <[u8]>::to_vec] {
            assert!(read(pack(&[b'x'; 1000])).is_ok());
            assert_eq!(
                read(pack(&[b'x'; 1001])).unwrap_err().to_string(),
                "input: the content is larger than the limit of 1000 bytes"
            );
        }
    }

    #[test]
    fn a_file_that_grows_without_measure_is_refused_below_the_limit() {
        let packed = gzip(&vec![b' '; MIB as usize]).repeat(100);
        let error = Source::from_bytes("input", packed, u64::MAX);
        assert!(error.unwrap_err().cause().contains("250 times"));
    }

    #[test]
    fn damaged_and_binary_files_are_refused() {
        for packed in [gzip(TEXT.as_bytes()), bzip(TEXT.as_bytes())] {
            let error = read(&packed[..packed.len() - 3]).unwrap_err();
            assert!(error.cause().contains("cut off"), "{error}");
        }
        assert_eq!(read(*b"one\ntw\0o").unwrap_err().line(), Some(2));
        assert!(read(*b"PK\x03\x04").unwrap_err().cause().contains("zip"));
    }
}
