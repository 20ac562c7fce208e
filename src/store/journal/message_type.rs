//! The type within a message's name, by which people search since they seldom know the whole name.

/// Gives `hazmat` for `MS2SSN_Hazmat_Req`, and `sese.023` for `sese.023.001.11`. Any other name is its own type.
///
/// The search index stores this, so a change needs `store reindex`.
pub(super) fn type_of(name: &str) -> String {
    let short = between_underscores(name).or_else(|| before_second_dot(name));
    short.unwrap_or(name).to_ascii_lowercase()
}

fn between_underscores(name: &str) -> Option<&str> {
    let (_, rest) = name.split_once('_')?;
    let (middle, _) = rest.rsplit_once('_')?;
    Some(middle)
}

fn before_second_dot(name: &str) -> Option<&str> {
    let (second_dot, _) = name.match_indices('.').nth(1)?;
    name.get(..second_dot)
}

/// Whether it is an ISO 20022 type like `sese.023`, which stands for all its versions.
pub(super) fn is_without_version(name: &str) -> bool {
    name.matches('.').count() == 1
}

/// Whether `wanted` is this name or its type, in any case.
pub(in crate::store) fn has_name_or_type(name: &str, wanted: &str) -> bool {
    name.eq_ignore_ascii_case(wanted) || type_of(name).eq_ignore_ascii_case(wanted)
}
