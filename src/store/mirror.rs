//! The graph `urn:oxhorn:program`, which says as RdfProlog triples whatever was loaded and is no RDF triple.

use super::{Quad, is_rdf, to_oxigraph};
use crate::error::Result;
use crate::program::{Names, Translated, write};
use crate::term::Terms;
use oxigraph::model as ox;
use std::sync::Arc;

/// Says `translated`, and those `quads` that RDF forbids.
pub(crate) fn program_graph(
    terms: &mut Terms,
    names: &Names,
    translated: &Translated,
    quads: &[Quad],
) -> Result<Vec<Quad>> {
    let forbidden: Vec<Quad> = quads.iter().copied().filter(|quad| !is_rdf(terms, quad)).collect();
    Ok(write::program_graph(terms, names, translated, &forbidden)?)
}

/// All that the Oxigraph store holds for these rules, facts and quads.
pub(crate) fn exported<'a>(
    terms: &'a Arc<Terms>,
    names: &Names,
    translated: &Translated,
    quads: &'a [Quad],
) -> Result<impl Iterator<Item = ox::Quad> + use<'a>> {
    let mirrored = mirror(terms, names, translated, quads)?;
    Ok(quads.iter().filter_map(|&quad| to_oxigraph(terms, quad)).chain(mirrored))
}

/// [`program_graph`], for the Oxigraph store.
pub(crate) fn mirror(
    terms: &Arc<Terms>,
    names: &Names,
    translated: &Translated,
    quads: &[Quad],
) -> Result<Vec<ox::Quad>> {
    let mut terms = Terms::over(terms);
    let quads = program_graph(&mut terms, names, translated, quads)?;
    Ok(quads.into_iter().filter_map(|quad| to_oxigraph(&terms, quad)).collect())
}
