//! The stored form of a bucket: for each term its hash, then either a count and that many offsets, or a zero and a
//! bit for each message of the block. All numbers are little-endian.

use std::collections::BTreeMap;

/// The stored form of each bucket that has a term, by its number.
pub type Buckets = BTreeMap<u32, Vec<u8>>;

/// FNV-1a. Two values with one hash only cost a search some candidates.
pub fn term(field: &str, value: &str) -> u32 {
    let bytes = field.bytes().chain([0]).chain(value.bytes());
    let hash =
        bytes.fold(0xCBF2_9CE4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3));
    (hash ^ (hash >> 32)) as u32
}

/// A term, and a message's offset in its block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting(u64);

impl Posting {
    pub fn new(term: u32, offset: u16) -> Self {
        Self(u64::from(term) << 16 | u64::from(offset))
    }

    fn term(self) -> u32 {
        (self.0 >> 16) as u32
    }

    fn offset(self) -> u16 {
        self.0 as u16
    }
}

/// A bit for each message of a block.
#[derive(Clone)]
pub struct Members(Vec<u8>);

impl Members {
    pub fn none(size: usize) -> Self {
        Self(vec![0; size / 8])
    }

    pub fn add(&mut self, offset: u16) {
        if let Some(byte) = self.0.get_mut(usize::from(offset / 8)) {
            *byte |= 1 << (offset % 8);
        }
    }

    /// Both ends are multiples of eight.
    pub fn add_range(&mut self, offsets: std::ops::Range<usize>) {
        self.0.iter_mut().take(offsets.end / 8).skip(offsets.start / 8).for_each(|byte| *byte = 0xFF);
    }

    /// Adds the messages of those of a bucket's terms that are wanted. `members` stays None while there is none.
    pub fn add_terms(members: &mut Option<Self>, size: usize, bucket: &[u8], wanted: impl Fn(u32) -> bool) {
        for (_, list) in lists(bucket, size).filter(|(term, _)| wanted(*term)) {
            let members = members.get_or_insert_with(|| Self::none(size));
            match list {
                List::Bits(bits) => members.0.iter_mut().zip(bits).for_each(|(ours, theirs)| *ours |= theirs),
                List::Offsets(offsets) => offsets.iter().for_each(|offset| members.add(u16::from_le_bytes(*offset))),
            }
        }
    }

    /// None if that leaves none.
    pub fn common_with(mut self, other: Option<Self>) -> Option<Self> {
        if let Some(other) = other {
            self.0.iter_mut().zip(other.0).for_each(|(ours, theirs)| *ours &= theirs);
        }
        (self.0.iter().fold(0, |any, byte| any | byte) != 0).then_some(self)
    }

    pub fn offsets(&self) -> impl DoubleEndedIterator<Item = u16> {
        offsets_in(&self.0)
    }
}

fn offsets_in(bits: &[u8]) -> impl DoubleEndedIterator<Item = u16> {
    let words =
        bits.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).enumerate().filter(|(_, word)| *word != 0);
    words.flat_map(|(at, word)| (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| (at * 64 + bit) as u16))
}

enum List<'a> {
    Offsets(&'a [[u8; 2]]),
    Bits(&'a [u8]),
}

fn lists(mut bucket: &[u8], size: usize) -> impl Iterator<Item = (u32, List<'_>)> {
    std::iter::from_fn(move || {
        let (term, rest) = bucket.split_first_chunk()?;
        let (count, rest) = rest.split_first_chunk()?;
        let count = usize::from(u16::from_le_bytes(*count));
        let list;
        (list, bucket) = rest.split_at_checked(if count == 0 { size / 8 } else { 2 * count })?;
        Some((u32::from_le_bytes(*term), if count == 0 { List::Bits(list) } else { List::Offsets(list.as_chunks().0) }))
    })
}

/// Moves the postings into their buckets, of which there are `count`.
pub fn encode(postings: &mut Vec<Posting>, size: usize, count: u32, buckets: &mut Buckets) {
    postings.sort_unstable();
    postings.dedup();
    for list in postings.chunk_by(|one, other| one.term() == other.term()) {
        let term = list[0].term();
        let out = buckets.entry(term % count).or_default();
        out.extend(term.to_le_bytes());
        if list.len() < size / 16 {
            out.extend((list.len() as u16).to_le_bytes());
            out.extend(list.iter().flat_map(|posting| posting.offset().to_le_bytes()));
        } else {
            let mut members = Members::none(size);
            list.iter().for_each(|posting| members.add(posting.offset()));
            out.extend([0, 0]);
            out.extend(members.0);
        }
    }
    postings.clear();
}

pub fn terms_in(bucket: &[u8], size: usize) -> impl Iterator<Item = u32> {
    lists(bucket, size).map(|(term, _)| term)
}

/// `shift` is added to each offset.
pub fn decode_all(bucket: &[u8], size: usize, shift: u16, postings: &mut Vec<Posting>) {
    for (term, list) in lists(bucket, size) {
        let posting = |offset: u16| Posting::new(term, offset.wrapping_add(shift));
        match list {
            List::Bits(bits) => postings.extend(offsets_in(bits).map(posting)),
            List::Offsets(offsets) => postings.extend(offsets.iter().copied().map(u16::from_le_bytes).map(posting)),
        }
    }
}
