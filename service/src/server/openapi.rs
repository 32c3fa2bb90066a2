//! Completing a daemon's OpenAPI document with what the server does for every route.

use serde_json::{Value, json};
use utoipa::openapi::OpenApi;

use super::Gate;

const GATE_REFUSALS: [(&str, &str); 3] = [
    ("401", "UNAUTHENTICATED: no valid token or client certificate"),
    ("403", "FORBIDDEN: the client has another role"),
    ("429", "TOO_MANY_REQUESTS: the client is over its rate"),
];
const BODY_REFUSALS: [(&str, &str); 3] = [
    ("400", "MALFORMED_JSON, INVALID_REQUEST or BROKEN_BODY"),
    ("408", "REQUEST_TIMEOUT: the body did not arrive in time"),
    ("413", "BODY_TOO_LARGE"),
];

/// Merges the documents, of which the first gives the description, and returns the JSON.
pub(super) fn complete(daemon: &str, documents: Vec<OpenApi>, gates: &[(String, Gate)]) -> serde_json::Result<Vec<u8>> {
    let mut document = serde_json::to_value(documents.into_iter().reduce(OpenApi::merge_from))?;
    document["info"]["title"] = daemon.into();
    document["components"]["securitySchemes"]["token"] = json!({"type": "http", "scheme": "bearer"});

    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        let is_gated = gates.iter().any(|(gated, gate)| gated == path && !gate.is_open());
        let members = item.as_object_mut().into_iter().flatten();
        for operation in members.map(|(_, member)| member).filter(|member| member.get("responses").is_some()) {
            if is_gated {
                operation["security"] = json!([{"token": []}]);
                add_refusals(operation, &GATE_REFUSALS);
            }
            if operation.get("requestBody").is_some() {
                add_refusals(operation, &BODY_REFUSALS);
            }
        }
    }
    serde_json::to_vec_pretty(&document)
}

fn add_refusals(operation: &mut Value, refusals: &[(&str, &str)]) {
    let content = json!({"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}});
    for (status, description) in refusals {
        let response = &mut operation["responses"][status];
        if response.is_null() {
            *response = json!({"description": description, "content": content});
        }
    }
}
