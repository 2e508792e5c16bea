//! A set of terms, as one bit for each id.
//!
//! Only the words that have a member are kept, under a hash of their place. Terms that were loaded together have
//! neighbouring ids, so the sets of a dense relation take a bit for each member, and are joined 32 members at a time.

use super::Term;
use hashbrown::hash_table::{self, Entry, HashTable};

/// Some of the 32 terms whose ids differ only in their last five bits.
#[derive(Clone, Copy, Default)]
pub(crate) struct Word {
    pub place: u32,
    pub bits: u32,
}

impl Word {
    #[inline]
    pub fn of(term: Term) -> Self {
        Self { place: term.0 / u32::BITS, bits: 1 << (term.0 % u32::BITS) }
    }

    #[inline]
    pub fn terms(self) -> impl Iterator<Item = Term> {
        super::columns(self.bits.into()).map(move |bit| Term(self.place * u32::BITS + bit as u32))
    }

    #[inline]
    fn hash(place: u32) -> u64 {
        super::hash_tuple(0, &[Term(place)])
    }

    /// Adds `bits`, and gives those of them that are new.
    #[inline]
    fn add(&mut self, bits: u32) -> u32 {
        let new = bits & !self.bits;
        self.bits |= bits;
        new
    }
}

pub(crate) enum Bitmap {
    /// A word without bits is free. The first is taken first.
    Few([Word; 2]),
    Many(Box<HashTable<Word>>),
}

impl Default for Bitmap {
    fn default() -> Self {
        Word::default().into()
    }
}

impl From<Word> for Bitmap {
    fn from(word: Word) -> Self {
        Self::Few([word, Word::default()])
    }
}

impl Bitmap {
    /// The members of the word at `place`.
    #[inline]
    pub fn bits(&self, place: u32) -> u32 {
        match self {
            Self::Few(words) => words.iter().filter(|word| word.place == place).fold(0, |bits, word| bits | word.bits),
            Self::Many(words) => words.find(Word::hash(place), |word| word.place == place).map_or(0, |word| word.bits),
        }
    }

    #[inline]
    pub fn contains(&self, term: Term) -> bool {
        let word = Word::of(term);
        self.bits(word.place) & word.bits != 0
    }

    /// Adds the members of `word`, and gives the bits of those that are new.
    #[inline]
    pub fn insert(&mut self, word: Word) -> u32 {
        match self {
            Self::Few(words) => match words.iter_mut().find(|held| held.bits == 0 || held.place == word.place) {
                Some(held) => {
                    held.place = word.place;
                    held.add(word.bits)
                }
                None => {
                    *self = Self::spilled([words[0], words[1], word]);
                    word.bits
                }
            },
            Self::Many(words) => {
                match words.entry(
                    Word::hash(word.place),
                    |held| held.place == word.place,
                    |held| Word::hash(held.place),
                ) {
                    Entry::Occupied(held) => held.into_mut().add(word.bits),
                    Entry::Vacant(free) => free.insert(word).get().bits,
                }
            }
        }
    }

    fn spilled(words: [Word; 3]) -> Self {
        let mut table = HashTable::with_capacity(2 * words.len());
        for word in words {
            table.insert_unique(Word::hash(word.place), word, |held: &Word| Word::hash(held.place));
        }
        Self::Many(table.into())
    }

    #[inline]
    pub fn word_count(&self) -> usize {
        match self {
            Self::Few([first, second]) => usize::from(first.bits != 0) + usize::from(second.bits != 0),
            Self::Many(words) => words.len(),
        }
    }

    /// What it holds on the heap.
    #[inline]
    pub fn bytes(&self) -> usize {
        match self {
            Self::Few(_) => 0,
            Self::Many(words) => 2 * size_of_val(&**words) + words.capacity() * (size_of::<Word>() + 2),
        }
    }

    /// The same insertions give the same order.
    #[inline]
    pub fn words(&self) -> Words<'_> {
        match self {
            Self::Few(words) => Words::Few(words[..self.word_count()].iter()),
            Self::Many(words) => Words::Many(words.iter()),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> {
        self.words().flat_map(Word::terms)
    }
}

pub(crate) enum Words<'a> {
    Few(std::slice::Iter<'a, Word>),
    Many(hash_table::Iter<'a, Word>),
}

impl Iterator for Words<'_> {
    type Item = Word;

    #[inline]
    fn next(&mut self) -> Option<Word> {
        match self {
            Self::Few(words) => words.next().copied(),
            Self::Many(words) => words.next().copied(),
        }
    }
}
