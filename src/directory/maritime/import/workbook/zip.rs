//! The parts of a ZIP archive that is held in memory, within a limit on what they unpack to.

use std::io::Read;

use bytesize::ByteSize;
use flate2::Crc;
use flate2::read::DeflateDecoder;

use super::{PROTECTED, damaged};
use crate::model::cut;

pub const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
const CENTRAL_HEADER: &[u8] = b"PK\x01\x02";
const END: &[u8] = b"PK\x05\x06";
const ZIP64_END: &[u8] = b"PK\x06\x06";
/// A size or an offset with this value stands in a ZIP64 field instead.
const IN_ZIP64: usize = 0xFFFF_FFFF;
const STORED: usize = 0;
const DEFLATED: usize = 8;
const MOST_PARTS: usize = 10_000;

pub struct Archive<'a> {
    bytes: &'a [u8],
    parts: Vec<Part<'a>>,
    most_unpacked: usize,
    unpacked: usize,
}

#[derive(Clone, Copy)]
struct Part<'a> {
    name: &'a [u8],
    is_encrypted: bool,
    method: usize,
    checksum: usize,
    packed_size: usize,
    size: usize,
    header_offset: usize,
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a [u8], most_unpacked: usize) -> Result<Self, String> {
        let mut rest = central_directory(bytes).ok_or_else(|| damaged("its end is missing"))?;
        let mut parts = Vec::new();
        while rest.starts_with(CENTRAL_HEADER) {
            if parts.len() == MOST_PARTS {
                return Err(format!("it is too large: it has more than {MOST_PARTS} parts"));
            }
            parts.push(take_part(&mut rest).ok_or_else(|| damaged("its list of parts breaks off"))?);
        }
        if parts.is_empty() {
            return Err(damaged("its list of parts is missing"));
        }
        Ok(Self {
            bytes,
            parts,
            most_unpacked,
            unpacked: 0,
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    fn find(&self, name: &str) -> Option<Part<'a>> {
        let is_named = |part: &&Part<'a>| part.name.eq_ignore_ascii_case(name.as_bytes());
        self.parts.iter().find(is_named).copied()
    }

    /// Unpacks a part. Each call counts against the limit, so a part that is named many times is no way around it.
    pub fn text(&mut self, name: &str) -> Result<String, String> {
        let broken = |how: &str| damaged(format!("its part {:?} {how}", cut(name, 60)));
        let part = self.find(name).ok_or_else(|| broken("is missing"))?;
        if part.is_encrypted {
            return Err(PROTECTED.into());
        }
        self.unpacked = self.unpacked.saturating_add(part.size);
        if self.unpacked > self.most_unpacked {
            return Err(format!(
                "it is too large: it unpacks to more than {}; copy the list alone into a new workbook, or save it as CSV",
                ByteSize(self.most_unpacked as u64)
            ));
        }
        let packed = self.packed(&part).ok_or_else(|| broken("is cut short"))?;
        let source: Box<dyn Read + 'a> = match part.method {
            STORED => Box::new(packed),
            DEFLATED => Box::new(DeflateDecoder::new(packed)),
            _ => return Err(broken("is packed in a way that no spreadsheet uses")),
        };
        // The declared size may be false, so unpacking stops one byte after it.
        let most = part.size + 1;
        let mut content = Vec::with_capacity(most);
        let read = source.take(most as u64).read_to_end(&mut content);
        read.map_err(|_| broken("cannot be unpacked"))?;
        if content.len() != part.size {
            return Err(broken("has another size than it declares"));
        }
        let mut crc = Crc::new();
        crc.update(&content);
        if crc.sum() as usize != part.checksum {
            return Err(broken("has a wrong checksum"));
        }
        String::from_utf8(content).map_err(|_| broken("is not in UTF-8"))
    }

    fn packed(&self, part: &Part<'a>) -> Option<&'a [u8]> {
        let header = self.bytes.get(part.header_offset..)?;
        let name_length = number(header, 26, 2)?;
        let extra_length = number(header, 28, 2)?;
        header.get(30 + name_length + extra_length..)?.get(..part.packed_size)
    }
}

/// The little-endian number of `width` bytes at an offset.
fn number(bytes: &[u8], offset: usize, width: usize) -> Option<usize> {
    let mut padded = [0; 8];
    padded[..width].copy_from_slice(bytes.get(offset..)?.get(..width)?);
    u64::from_le_bytes(padded).try_into().ok()
}

/// The bytes from the start of the list of parts on.
fn central_directory(bytes: &[u8]) -> Option<&[u8]> {
    let end = memchr::memmem::rfind(bytes, END)?;
    let mut start = number(bytes, end + 16, 4)?;
    if start == IN_ZIP64 {
        let zip64_end = memchr::memmem::rfind(&bytes[..end], ZIP64_END)?;
        start = number(bytes, zip64_end + 48, 8)?;
    }
    bytes.get(start..)
}

/// Reads the entry at the start of `list`, and moves `list` on to the next one.
fn take_part<'a>(list: &mut &'a [u8]) -> Option<Part<'a>> {
    let header = *list;
    let (name, rest) = header.get(46..)?.split_at_checked(number(header, 28, 2)?)?;
    let (extra, rest) = rest.split_at_checked(number(header, 30, 2)?)?;
    let comment_length = number(header, 32, 2)?;
    *list = rest.get(comment_length..)?;

    let mut wide_values = zip64_field(extra).unwrap_or_default().chunks(8);
    let mut widened = |offset: usize| match number(header, offset, 4)? {
        IN_ZIP64 => number(wide_values.next()?, 0, 8),
        narrow => Some(narrow),
    };
    Some(Part {
        name,
        is_encrypted: number(header, 8, 2)? & 1 == 1,
        method: number(header, 10, 2)?,
        checksum: number(header, 16, 4)?,
        // The ZIP64 field has its values in this order.
        size: widened(24)?,
        packed_size: widened(20)?,
        header_offset: widened(42)?,
    })
}

fn zip64_field(mut extra: &[u8]) -> Option<&[u8]> {
    const ZIP64: usize = 1;
    loop {
        let (value, rest) = extra.get(4..)?.split_at_checked(number(extra, 2, 2)?)?;
        if number(extra, 0, 2)? == ZIP64 {
            return Some(value);
        }
        extra = rest;
    }
}

/// An archive of these names and contents. With it a fuzzer can change a part and still pass its checksum.
#[cfg(any(test, fuzzing))]
pub fn archive_of<'p>(parts: impl IntoIterator<Item = (&'p [u8], &'p [u8])>) -> Vec<u8> {
    let mut archive = Vec::new();
    let mut list = Vec::new();
    for (name, content) in parts {
        let mut crc = Crc::new();
        crc.update(content);
        let size = (content.len() as u32).to_le_bytes();
        let name_length = (name.len() as u16).to_le_bytes();
        let offset = (archive.len() as u32).to_le_bytes();
        let common = [
            &[0; 10][..],
            &crc.sum().to_le_bytes(),
            &size,
            &size,
            &name_length,
            &[0; 2],
        ]
        .concat();
        archive.extend([LOCAL_HEADER, &common, name, content].concat());
        list.extend([CENTRAL_HEADER, &[0; 2], &common, &[0; 10], &offset, name].concat());
    }
    let start = (archive.len() as u32).to_le_bytes();
    [&archive[..], &list, END, &[0; 12], &start, &[0; 2]].concat()
}
