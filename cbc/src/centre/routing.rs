//! Which MME is asked for which cells.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gmlc_proto::CellId;
use gmlc_proto::alert::sbcap::{Ecgi, Tai};
use gmlc_zdb::cells::{Cell, Radio};

use crate::plan::Warnings;

/// Even with a tracking area for each cell, 15 pages and a full fence, a request then needs no fragmentation.
const CELLS_PER_REQUEST: usize = 1000;

/// An MME, as far as the life cycle knows it.
#[derive(Clone, Debug)]
pub struct Mme {
    pub(crate) name: Arc<str>,
    tracking_areas: Option<BTreeSet<Tai>>,
}

impl Mme {
    /// An MME that serves the given tracking areas, or all of them.
    pub fn new(name: &str, tracking_areas: Option<BTreeSet<Tai>>) -> Self {
        Self { name: name.into(), tracking_areas }
    }

    fn serves(&self, cell: CellId) -> bool {
        self.tracking_areas.as_ref().is_none_or(|areas| Tai::of(cell).is_some_and(|tai| areas.contains(&tai)))
    }
}

/// The cells for each MME, by its name. MMEs in a pool each get the cells that they share.
pub(super) type Routes = BTreeMap<Arc<str>, BTreeSet<CellId>>;

pub(super) fn routes(cells: &[&Cell], mmes: &[Mme]) -> Routes {
    mmes.iter().map(|mme| (mme.name.clone(), reachable(cells).filter(|&cell| mme.serves(cell)).collect())).collect()
}

/// Says which of `cells` cannot be alerted, because of their kind or, if the MMEs are known, for want of one.
pub(crate) fn warn_of_gaps(cells: &[&Cell], mmes: Option<&[Mme]>, warnings: &mut Warnings) {
    let (total, unreachable) = (cells.len(), cells.len() - reachable(cells).count());
    if total == 0 {
        warnings.add("no cell in the table reaches the area");
    } else if unreachable > 0 {
        warnings
            .add(format_args!("{unreachable} of the {total} cells are not LTE cells, and SBc-AP does not reach them"));
    }
    let mut unserved =
        reachable(cells).filter(|&cell| mmes.is_some_and(|mmes| !mmes.iter().any(|mme| mme.serves(cell))));
    if let Some(first) = unserved.next() {
        warnings.add(format_args!("no MME serves {} of the {total} cells, such as {first}", 1 + unserved.count()));
    }
}

fn reachable(cells: &[&Cell]) -> impl Iterator<Item = CellId> {
    let lte = cells.iter().filter(|cell| cell.radio.is_none_or(|radio| radio == Radio::Lte));
    lte.map(|cell| cell.id).filter(|&id| Tai::of(id).is_some() && Ecgi::of(id).is_some())
}

/// Splits cells into requests. A base station drops a second request for one message, so its cells stay together.
pub(super) fn batches(cells: impl IntoIterator<Item = CellId>) -> Vec<Vec<CellId>> {
    let base_station = |cell: &CellId| (cell.plmn, cell.cell >> 8);
    let mut cells: Vec<_> = cells.into_iter().collect();
    cells.sort_by_key(base_station);
    let mut batches: Vec<Vec<CellId>> = Vec::new();
    for site in
        cells.chunk_by(|a, b| base_station(a) == base_station(b)).flat_map(|site| site.chunks(CELLS_PER_REQUEST))
    {
        match batches.last_mut().filter(|batch| batch.len() + site.len() <= CELLS_PER_REQUEST) {
            Some(batch) => batch.extend(site),
            None => batches.push(site.to_vec()),
        }
    }
    batches
}
