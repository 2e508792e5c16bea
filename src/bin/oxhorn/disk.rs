//! Stores on disk, and `oxhorn load`.

use crate::inputs::{Inputs, checked};
use crate::progress;
use anyhow::Result;
use oxhorn::oxigraph::store::Store;
use std::path::Path;

#[cfg(not(feature = "rocksdb"))]
pub fn open(_: &Path, _: bool) -> Result<Store> {
    let help = "add `--features rocksdb` to `cargo install`, which needs a C++ compiler and libclang";
    Err(crate::Usage(format!("this build of oxhorn has no stores on disk\n  = help: {help}")).into())
}

#[cfg(feature = "rocksdb")]
pub fn open(folder: &Path, writes: bool) -> Result<Store> {
    use anyhow::{Context, bail};
    let is_empty = folder.read_dir().map_or(!folder.exists(), |mut entries| entries.next().is_none());
    if is_empty && writes {
        // A store is made in several steps, so it gets its name only when it is whole.
        let parent = std::path::absolute(folder)?.parent().context("the store needs a folder of its own")?.to_owned();
        let make = || {
            std::fs::create_dir_all(&parent)?;
            let unfinished = parent.join(format!(".oxhorn-new-{}", std::process::id()));
            drop(Store::open(&unfinished)?);
            if std::fs::rename(&unfinished, folder).is_err() {
                // A mount point cannot be replaced, so the store is made in place.
                std::fs::remove_dir_all(&unfinished)?;
            }
            anyhow::Ok(())
        };
        make()
            .or_else(|cause| if folder.is_dir() { Ok(()) } else { Err(cause) })
            .with_context(|| format!("cannot make the store {}", folder.display()))?;
    } else if !folder.join("CURRENT").is_file() {
        bail!(
            "{} is not an Oxigraph store\n  = help: `oxhorn load --store DIR` makes one in a new or empty folder",
            folder.display()
        );
    }
    let opened = if writes { Store::open(folder) } else { Store::open_read_only(folder) };
    // Oxigraph's error repeats its own source.
    opened.map_err(|cause| {
        let help =
            if cause.to_string().contains("LOCK") { "\n  = help: another process has it open for writing" } else { "" };
        anyhow::anyhow!("cannot open the store {}: {cause}{help}", folder.display())
    })
}

pub fn load(inputs: &Inputs) -> Result<()> {
    let mut knowledge_base = checked(inputs.read(&inputs.limits(), true)?)?;
    let bar = progress::bar();
    knowledge_base.commit_with(|written, all| {
        bar.set_length(all as u64);
        bar.set_position(written as u64);
    })?;
    // Otherwise each reader would replay the log.
    #[cfg(feature = "rocksdb")]
    knowledge_base.store()?.flush()?;
    Ok(())
}
