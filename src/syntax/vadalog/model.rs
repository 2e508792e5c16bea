//! `@model("p", "['name:type', …]")`.

use super::table::Column;
use crate::builtin::expression::Type;
use crate::collections::IndexMap;

/// The lists and other models that a type may go through. It also ends a model whose key is of its own type.
const MAX_DEPTH: usize = 20;

/// A column, with its type as it is written.
pub(super) struct Field {
    name: String,
    is_key: bool,
    kind: String,
}

pub(super) type Models = IndexMap<String, Vec<Field>>;

pub(super) fn fields(text: &str) -> Result<Vec<Field>, String> {
    let inside = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let inside = inside.ok_or("a model is a list, as in ['name:string', 'age:int']")?;
    let field = |written: &str| {
        let written = written.trim().trim_matches(['\'', '"']);
        let (name, kind) =
            written.rsplit_once(':').ok_or_else(|| format!("{written:?} is not of the form name:type"))?;
        let key = name.trim().strip_suffix("(ID)");
        Ok(Field { name: key.unwrap_or(name).trim().to_owned(), is_key: key.is_some(), kind: kind.trim().to_owned() })
    };
    inside.split(',').filter(|written| !written.trim().is_empty()).map(field).collect()
}

/// Another model stands for the type of its key.
fn resolve(models: &Models, kind: &str, depth: usize) -> Option<Type> {
    let deeper = |kind| resolve(models, kind, Some(depth + 1).filter(|&depth| depth < MAX_DEPTH)?);
    match kind.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(member) => Some(Type::List(deeper(member.trim())?.into())),
        None => Type::named(kind).or_else(|| deeper(&models.get(kind)?.iter().find(|field| field.is_key)?.kind)),
    }
}

pub(super) fn columns(models: &Models, fields: &[Field]) -> Result<Vec<Column>, String> {
    let column = |Field { name, kind, .. }: &Field| {
        let kind =
            resolve(models, kind, 0).ok_or_else(|| format!("{kind} is no type, and no model with an (ID) column"))?;
        Ok(Column { name: name.clone(), kind })
    };
    fields.iter().map(column).collect()
}
