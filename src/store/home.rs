//! The Oxigraph store that holds a knowledge base's triples.
//!
//! To fill it takes several times as long as to parse a file, so that waits until someone asks. From then on each
//! change is one of its transactions.

use crate::error::Result;
use oxigraph::model as ox;
use oxigraph::store::Store;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub(crate) struct Home {
    store: OnceLock<Store>,
    /// Whether a caller may hold the store too, so that it must not be swapped for another.
    is_lent: AtomicBool,
}

impl Home {
    /// A caller's own store.
    pub fn lent(store: Store) -> Self {
        Self { store: store.into(), is_lent: true.into() }
    }

    pub fn filled(&self) -> Option<&Store> {
        self.store.get()
    }

    /// The store, which is first filled with `all` if there is none yet.
    pub fn fill<I: Iterator<Item = ox::Quad>>(&self, all: impl FnOnce() -> Result<I>) -> Result<&Store> {
        if let Some(store) = self.store.get() {
            return Ok(store);
        }
        let store = Store::new()?;
        store.extend(all()?)?;
        Ok(self.store.get_or_init(|| store))
    }

    pub fn note_lent(&self) {
        self.is_lent.store(true, Ordering::Relaxed);
    }

    /// Drops a store that nobody else holds, and tells whether there was one. A store in memory keeps the text of all
    /// that it ever held, so that is the only way to free it.
    pub fn discard(&mut self) -> bool {
        !*self.is_lent.get_mut() && self.store.take().is_some()
    }

    /// Does nothing until the store is filled.
    pub fn write(
        &self,
        deleted: impl Iterator<Item = ox::Quad>,
        inserted: impl Iterator<Item = ox::Quad>,
    ) -> Result<()> {
        let Some(store) = self.store.get() else { return Ok(()) };
        let mut transaction = store.start_transaction()?;
        deleted.for_each(|quad| transaction.remove(&quad));
        inserted.for_each(|quad| transaction.insert(&quad));
        Ok(transaction.commit()?)
    }
}
