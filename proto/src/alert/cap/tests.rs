use super::*;

const ALERT: &str = r#"<c:alert xmlns:c="urn:oasis:names:tc:emergency:cap:1.2">
<c:identifier>2</c:identifier><c:sender>a@example.org</c:sender><c:sent>2026-01-31T14:05:00-00:00</c:sent>
<c:status>actual</c:status><c:msgType>Update</c:msgType><c:scope>Public</c:scope>
<c:references>a@example.org,1,2026-01-31T14:00:00+01:00</c:references>
<c:info><c:language/><c:event>Flood</c:event><c:expires/>
<c:urgency>Immediate</c:urgency><c:severity>Severe</c:severity><c:certainty>Very Likely</c:certainty>
<c:parameter><c:valueName>cmamtext</c:valueName><c:value> Leave &amp; stay away </c:value></c:parameter>
<c:area><c:polygon/><c:polygon>1,2 3, 4
    5,181 1,2 </c:polygon>
<c:circle>1.5,-2.5 0.25</c:circle></c:area></c:info></c:alert>"#;

#[test]
fn an_alert_is_read_as_issuers_write_it() {
    let alert = Alert::from_xml(ALERT.as_bytes()).unwrap();
    assert_eq!((alert.status, alert.message_type), (Status::Actual, MessageType::Update));
    assert_eq!(alert.references[0].to_string(), "a@example.org,1,2026-01-31T13:00:00.000Z");
    let info = &alert.infos[0];
    assert_eq!((info.language.as_str(), info.certainty, info.expires), ("en-US", Certainty::Likely, None));
    assert_eq!(info.parameters.named("CMAMtext").next(), Some("Leave & stay away"));
    let polygon = Shape { line: 8, points: vec![[1.0, 2.0], [3.0, 4.0], [5.0, 181.0], [1.0, 2.0]], radius: None };
    let circle = Shape { line: 10, points: vec![[1.5, -2.5]], radius: Some(Metres(250.0)) };
    assert_eq!(info.areas[0].shapes, [polygon, circle]);
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (good, bad, message) in [
        ("Severe", "Bad", "line 6: <severity>: \"Bad\" is not one of Extreme, Severe, Moderate, Minor, Unknown"),
        ("5,181", "5,NaN", "line 8: <polygon>: point 3, \"5,NaN\", is not latitude,longitude"),
        (" 0.25", " -1", "line 10: <circle>: is not \"latitude,longitude radius\", with the radius in km"),
        (
            ",1,2026-01-31T14:00:00+01:00",
            ",1",
            "line 4: <references>: \"a@example.org,1\" is not sender,identifier,sent",
        ),
        (">2<", "><", "line 2: <identifier>: must be one line of 1 to 512 bytes"),
        (
            "cap:1.2",
            "cap:9",
            "line 1: <alert>: is not an <alert> in the namespace urn:oasis:names:tc:emergency:cap:1.2",
        ),
    ] {
        assert_eq!(Alert::from_xml(ALERT.replace(good, bad).as_bytes()).unwrap_err().to_string(), message);
    }
}
