//! A digest that is the same on every platform and in every version.

use serde::Serialize;

/// A digest of `data`, for [`Block::fingerprint`](crate::Block::fingerprint). It tells models
/// apart, and is no defence against forgery.
///
/// # Panics
///
/// If `data` cannot be serialised, or holds a sequence of unknown length.
pub fn fingerprint(data: &(impl Serialize + ?Sized)) -> u64 {
    let digest = postcard::to_extend(data, Fnv::default());
    digest.expect("the data of a fingerprint must serialise").0
}

pub(crate) fn checksum(bytes: &[u8]) -> u64 {
    let mut digest = Fnv::default();
    digest.extend(bytes.iter().copied());
    digest.0
}

/// The 64-bit FNV-1a hash of Fowler, Noll and Vo.
struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Extend<u8> for Fnv {
    fn extend<I: IntoIterator<Item = u8>>(&mut self, bytes: I) {
        for byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }
}
