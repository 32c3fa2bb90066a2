//! The files of a lab set-up.

use std::{io, path::Path};

use anyhow::Context;
use gmlc_service::table::TableWriter;
use gmlc_zdb::MapOptions;

use super::test_keys::TestPool;

pub(super) const GMLC: &str = "gmlc.toml";
pub(super) const ZDB: &str = "zdb.toml";
pub(super) const POOLS: &str = "pools.csv";

pub(super) fn gmlc() -> String {
    format!(
        r#"# A lab set-up. With no [[client]] it serves anyone, and so only on loopback.
listen = "127.0.0.1:8080"
pools_file = "{POOLS}"
# cells_file = "cells.csv"  # the cells' positions, for the console and for calls with no fix

[store]
path = "gmlc.db"

[zdb]
config = "{ZDB}"  # or urls = ["http://127.0.0.1:8081"], with `zdb serve --config {ZDB}`
service = "emergency"

# Where gmlc-sim answers requests for an accurate fix.
[[msc]]
number = "12025550108"
url = "http://127.0.0.1:9000"
"#
    )
}

pub(super) fn zdb(map: &Path, options: &MapOptions) -> anyhow::Result<String> {
    let map = map.to_str().with_context(|| format!("{}: a path in a config file must be UTF-8", map.display()))?;
    let settings = [
        ("map", Some(map)),
        ("zone_id_field", options.zone_id_field.as_deref()),
        ("name_field", options.name_field.as_deref()),
        ("uri_field", options.uri_field.as_deref()),
        ("layer", options.layer.as_deref()),
        ("crs", options.crs.as_deref()),
    ];
    let line = |(name, value): (&str, Option<&str>)| Some(format!("{name} = {}\n", toml::Value::from(value?)));
    let lines: String = settings.into_iter().filter_map(line).collect();
    Ok(format!("listen = \"127.0.0.1:8081\"  # used only by `zdb serve`\n\n[[service]]\nid = \"emergency\"\n{lines}"))
}

pub(super) fn pools(pools: &[TestPool]) -> io::Result<Vec<u8>> {
    let mut table = TableWriter::new(Vec::new(), &["zone", "first", "last"])?;
    for TestPool { zone, first, last } in pools {
        table.row([zone.to_string(), first.to_string(), last.to_string()])?;
    }
    table.finish()
}
