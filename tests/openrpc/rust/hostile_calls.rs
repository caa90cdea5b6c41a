//! Checks that the client of hostile_spec.ts still sends and reads the names that the spec has.

use hostile::v31::*;
use serde_json::{json, Value};

use support::Canned;

pub async fn check() {
    let result: Value = serde_json::from_str(include_str!("hostile_result.json")).unwrap();
    let node = Canned::new(result.clone());
    let read: SendResult = node.raw().send().await.unwrap();
    // The spec also has a key `type_`, which keeps its name.
    assert_eq!([&read.self_, &read.type_, &read.type_alt], ["self", "type_", "type"]);
    assert_eq!(json!(read), result);

    let node = Canned::new(Value::Null);
    node.raw().match_("a", "b", "c", "d").await.unwrap();
    assert_eq!(node.sent(), r#"match ["a","b","c","d"]"#);
}
