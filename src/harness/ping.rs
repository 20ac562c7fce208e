//! Pings authorities, from this machine or through a hub.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, bail};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Deserialize;

use super::client::{Client, ListedAuthority, is_not_found};
use crate::delivery::{Courier, PingResult, distinct_urls};
use crate::directory::{Authority, Directory};
use crate::model::{cut, nearest};

/// Enough that a few URLs which hang do not add up their timeouts, and few enough for a caller's share of a hub.
const PINGS_AT_ONCE: usize = 16;

pub enum Whom {
    Named(Vec<String>),
    /// Every active authority that the caller answers for.
    All,
}

pub async fn from_here(whom: &Whom, directory: &Directory, courier: &Courier) -> anyhow::Result<Vec<PingResult>> {
    let authorities: Vec<&Authority> = match whom {
        Whom::Named(ids) => ids
            .iter()
            .map(|id| named(id, directory))
            .collect::<anyhow::Result<_>>()?,
        // Parents come first, so an inherited URL is reported for the authority that sets it.
        Whom::All => {
            let top_down = directory.roots().flat_map(|root| directory.subtree(root));
            top_down.map(|authority| &**authority).filter(|it| it.active).collect()
        }
    };
    let pings = stream::iter(distinct_urls(authorities))
        .map(async |target| courier.ping(&target.url).await.result_for(&target, true));
    Ok(pings.buffered(PINGS_AT_ONCE).collect().await)
}

fn named<'d>(id: &str, directory: &'d Directory) -> anyhow::Result<&'d Authority> {
    if let Some(authority) = directory.authority(id) {
        return Ok(authority);
    }
    let near = nearest(id, directory.authorities().map(|authority| authority.id.as_str()));
    let hint = near.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
    bail!("the directory has no authority {:?}{hint}", cut(id, 60))
}

pub async fn through_hub(whom: &Whom, client: &Client) -> anyhow::Result<Vec<PingResult>> {
    let ids = match whom {
        Whom::Named(ids) => ids.clone(),
        Whom::All => answered_for(client).await?,
    };
    let pings = stream::iter(&ids).map(async |id| {
        let report = client.ping(id).await;
        match report {
            // With `--all`, a person's view may turn out narrower than the list.
            Err(error) if matches!(whom, Whom::All) && is_not_found(&error) => Ok(Vec::new()),
            report => Ok(report
                .with_context(|| format!("cannot ping {:?}", cut(id, 60)))?
                .results),
        }
    });
    let pings: Result<Vec<Vec<PingResult>>, anyhow::Error> = pings.buffered(PINGS_AT_ONCE).try_collect().await;
    let mut seen = HashSet::new();
    let results = pings?.into_iter().flatten();
    Ok(results.filter(|result| seen.insert(result.url.clone())).collect())
}

#[derive(Deserialize)]
struct WhoAmI {
    id: String,
}

/// The active authorities, parents first. If the caller is an authority, they are itself and those below it.
async fn answered_for(client: &Client) -> anyhow::Result<Vec<String>> {
    let caller: WhoAmI = client.get("/api/v1/whoami").await?;
    let all = client.authorities().await?;
    let mut children = HashMap::<Option<&str>, Vec<&ListedAuthority>>::new();
    for authority in &all {
        children.entry(authority.parent.as_deref()).or_default().push(authority);
    }
    let mut top_down = match all.iter().find(|authority| authority.id == caller.id) {
        Some(own) => vec![own],
        None => children.remove(&None).unwrap_or_default(),
    };
    let mut next = 0;
    while let Some(&parent) = top_down.get(next) {
        top_down.extend(children.remove(&Some(parent.id.as_str())).unwrap_or_default());
        next += 1;
    }
    let active = top_down.into_iter().filter(|authority| authority.active);
    Ok(active.map(|authority| authority.id.clone()).collect())
}
