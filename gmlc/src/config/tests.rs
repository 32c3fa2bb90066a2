use super::*;

const ZDB: &str = "[zdb]\nurls = [\"http://127.0.0.1:8081\"]\n";

/// Loads `ZDB` and `rest`, with `pools.csv` if there is one. An error is given without its folder.
fn load(rest: &str, csv: Option<&str>) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    csv.inspect(|csv| std::fs::write(folder.path().join("pools.csv"), csv).unwrap());
    let text = format!("{}{ZDB}{rest}", if csv.is_some() { "pools_file = \"pools.csv\"\n" } else { "" });
    let config = Config::from_file(ConfigFile::from_text(&folder.path().join("gmlc.toml"), text));
    config.map_err(|error| error.to_string().replace(&format!("{}/", folder.path().display()), ""))
}

fn pools(config: &Config) -> Vec<String> {
    let describe = |pool: &Pool| {
        let keys: Vec<String> = pool.esrks.iter().map(ToString::to_string).collect();
        format!("{}: {} {:?}", pool.zone, keys.join(" "), pool.esrd)
    };
    config.pools.iter().map(describe).collect()
}

#[test]
fn tables_and_rows_add_up_to_one_pool_for_each_zone() {
    let table = "[[pool]]\nzone = \"01001\"\nesrks = [\"202-211-0000 - 202-211-0001\", \"+1 (202) 511-0042\"]\n";
    let csv = "\u{feff}Our pools\n\nZone;First;Last;ESRD\n01001;2022110005;;\n51013;;;7035110100\n";
    assert_eq!(
        pools(&load(table, Some(csv)).unwrap()),
        ["01001: 2022110000 2022110001 2022110005 2025110042 None", "51013:  Some(Esrd(7035110100))"]
    );
}

#[test]
fn a_key_in_two_pools_is_refused_with_both_places() {
    let table = "[[pool]]\nzone = \"11001\"\nesrks = [\"2022110000-2022110009\"]\n";
    assert_eq!(
        load(table, Some("zone,first,last\n51013,2022110009,2022110020\n")).err().unwrap(),
        "pools.csv:2: key 2022110009 is in the pool of zone 51013 and also in that of zone 11001 (gmlc.toml:6): \
         two calls would share it"
    );
}

#[test]
fn a_row_of_sums_is_not_taken_for_a_pool() {
    let error =
        load("", Some("zone,first,last\n11001,2022110000,2022110009\nTotal,4044220000,4044220018\n")).err().unwrap();
    assert!(error.starts_with("pools.csv:3:") && error.contains("a row of sums"), "{error}");
}

#[test]
fn a_bad_setting_is_refused_with_its_line_and_cause() {
    for (rest, line, cause) in [
        ("[[pool]]\nzone = \"a\"\nesrks = [\"2022110009-2022110000\"]", 5, "runs backwards"),
        ("[[pool]]\nzone = \"a\"\nesrks = [\"2022110000-9022110000\"]", 5, "the limit is 2000000"),
        ("[[pool]]\nzone = \"a\"\nesrks = [\"202211\"]", 5, "expected a key of 10 digits"),
        ("[[pool]]\nzone = \"a\"", 3, "neither keys nor an esrd"),
        ("[timers]\nzdb = \"0s\"", 4, "no call would get a zone"),
        ("[timers]\nesrk_hodl = \"1s\"", 4, "esrk_hold"),
        ("[accuracy]\nrequired_m = nan", 4, "must be a number"),
        ("[store]\npath = \"a\"\nurl = \"postgres://h/d\"", 5, "not both"),
        ("[store]\nurl = \"mysql://h/d\"", 4, "expected a URL such as"),
        ("[[msc]]\nnumber = \"12025550108\"\n[[msc]]\nnumber = \"202 555 0108\"", 6, "listed twice"),
        ("[[msc]]\nnumber = \"1\"\norientation_step = 3", 5, "1 or 2"),
    ] {
        let error = load(rest, None).err().unwrap();
        assert!(error.starts_with(&format!("gmlc.toml:{line}:")) && error.contains(cause), "{error}");
    }
}

#[test]
fn an_unwise_setting_says_what_it_would_cause() {
    let rest = "[timers]\nzdb = \"5s\"\n[store]\nurl = \"postgres://u:secret@db1,db2:5433/gmlc\"\n\
                [[pool]]\nzone = \"a\"\nesrks = [\"2025550100\"]";
    let config = load(rest, None).unwrap();
    assert_eq!(config.store.to_string(), "postgres://db1:5432,db2:5433/gmlc");
    for effect in ["an MSC may give up", "an impostor", "someone's phone number"] {
        assert!(config.warnings.iter().any(|warning| warning.contains(effect)), "{:?}", config.warnings);
    }
}

#[test]
fn the_sample_loads_without_a_warning() {
    let config = Config::load(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/gmlc.toml"))).unwrap();
    assert_eq!(config.warnings, [""; 0]);
    assert!(config.pools.len() > 5 && !config.cells.is_empty());
}
