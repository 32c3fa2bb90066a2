use super::*;

const KEY: &[&str] = &["first_key", "first"];
const LAT: &[&str] = &["lat", "latitude"];

fn read(text: &str) -> Result<Vec<(String, f64)>, FileError> {
    let mut table = Table::from_text(Path::new("t.csv"), text.into(), &[KEY, LAT])?;
    let (key, lat) = (table.column(KEY)?, table.column(LAT)?);
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        rows.push((row.parse(key)?, row.number(lat)?));
    }
    Ok(rows)
}

#[test]
fn untidy_tables_read_as_the_clean_one() {
    for text in [
        "first,lat\n007,38.901\n12,-1.5\n",
        "sep=;\r\nFirst Key; LATITUDE \r\n007;38,901\r\n12;\u{2212}1,5\r\n",
        "Pools, as of May\n,,\nlat\tfirst\t\n38.901\t'007\t\n\t\t\n# a note\nlat\tfirst\t\n-1.5\t12.0\t\n",
        "first,lat\n\"=\"\"007\"\"\",\"38,901\"\n12,\"-1,5\",,",
    ] {
        assert_eq!(read(text).unwrap(), [("007".into(), 38.901), ("12".into(), -1.5)], "{text}");
    }
}

#[test]
fn thousands_separators_are_told_from_decimal_marks() {
    let values = |text| read(text).unwrap().into_iter().map(|(_, value)| value).collect::<Vec<_>>();
    assert_eq!(values("first;lat\na;1,500\nb;2.5\nc;1,234,567.5"), [1500.0, 2.5, 1_234_567.5]);
    assert_eq!(values("first;lat\na;1.234,5\nb;1 500\nc;0,125\nd;1e3"), [1234.5, 1500.0, 0.125, 1000.0]);
}

#[test]
fn errors_name_the_line_and_the_column() {
    for (text, expected) in [
        ("", "t.csv: is empty"),
        ("a,b\n1,2\n", "t.csv: has no header row with \"first_key\" or \"first\", \"lat\""),
        ("title\nfirst;lon\n", "t.csv:2: the header lacks \"lat\" or \"latitude\""),
        ("first,lat,Lat\n", "t.csv:1: two columns are named \"lat\""),
        ("first,lat\r\n\r\n\r\n1,north\r\n", "t.csv:4: column \"lat\": \"north\" is not a number"),
        ("first,lat\n1,inf\n", "t.csv:2: column \"lat\": \"inf\" is not a number"),
        ("first,lat\n1\n", "t.csv:2: column \"lat\": has no value"),
        ("first,lat\n2.02211E+09,1\n", "t.csv:2: column \"first\": \"2.02211E+09\" looks rounded"),
        ("first;lat\n1;1,500\n", "t.csv:2: column \"lat\": \"1,500\" may be a fraction"),
        ("first,lat\n1,38,9\n", "t.csv:2: has more cells"),
        ("lat,first\n1,\"a\n2,b\n", "t.csv:2: a quotation mark"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn output_keeps_formulas_as_text() {
    let mut writer = TableWriter::new(Vec::new(), &["a", "b", "c"]).unwrap();
    writer.row(["=1+1", "-77.03", "-x,y"]).unwrap();
    assert_eq!(writer.finish().unwrap(), b"a,b,c\n'=1+1,-77.03,\"'-x,y\"\n");
}
