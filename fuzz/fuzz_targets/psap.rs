//! MLP, HELD, PIDF-LO and LoST. A refusal often quotes the request, and must still be well formed.
#![no_main]

use gmlc_proto::e2::PositionResult;
use gmlc_proto::xml::{self, Limits};
use gmlc_proto::{held, lost, mlp};

fn well_formed(document: String) {
    xml::parse(document.as_bytes(), Limits::FILE).expect("our own document");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(root) = xml::parse(bytes, Limits::MESSAGE) else { return };

    let header = mlp::Header::read(&root);
    let dialect = mlp::Dialect { version: header.version, coordinates: mlp::Coordinates::default() };
    if let Err(failure) = mlp::Request::read(&root) {
        well_formed(dialect.refusal(header.service, &failure));
    }
    if let Ok(reply) = mlp::read_answer(&root, PositionResult::Initial) {
        reply.location.iter().for_each(|shape| _ = serde_json::to_vec(shape));
    }

    well_formed(held::Request::read(&root).map_or_else(|error| error.to_xml(), |request| request.to_xml()));
    well_formed(held::Response::read(&root).map_or_else(|error| error.to_xml(), |response| response.to_xml()));

    let responder = |path| lost::Responder { source: "zdb.example", path };
    match &lost::Request::read(&root) {
        Ok(lost::Request { query: lost::Query::FindService { place, .. }, path, .. }) => {
            gmlc_fuzz::use_location(&place.location);
            well_formed(responder(path).services(&[], Some(place)));
        }
        Ok(_) => {}
        Err(error) => well_formed(responder(&[]).error(error)),
    }
});
