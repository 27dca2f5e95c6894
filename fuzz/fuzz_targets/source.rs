//! Unpacking, decoding and line endings.
#![no_main]

use levelcut_formats::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(source) = Source::from_bytes("file", bytes, 1 << 16) {
        assert!(!source.text().contains(['\r', '\0']));
    }
});
