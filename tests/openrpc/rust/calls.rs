//! Checks what the methods send, and how they read results that no recording has.

use std::collections::BTreeMap;

use v31::v31::*;
use serde_json::{json, Value};

use support::Canned;

pub async fn check_arguments() {
    let node = Canned::new(json!("txid"));
    let raw = node.raw();
    let rate = Some(FeeRate::from_sat_per_kvb(1500));

    raw.send_raw_transaction("00").await.unwrap();
    assert_eq!(node.sent(), r#"sendrawtransaction ["00"]"#);
    raw.send_raw_transaction_with("00", Default::default()).await.unwrap();
    assert_eq!(node.sent(), r#"sendrawtransaction ["00",null,null]"#);
    let options = SendRawTransactionOptions { maxfeerate: rate, ..Default::default() };
    raw.send_raw_transaction_with("00", options).await.unwrap();
    assert_eq!(node.sent(), r#"sendrawtransaction ["00",0.000015,null]"#);

    // An optional parameter stands before the required one.
    raw.send_many(&BTreeMap::from([("a".into(), Amount::from_sat(1))])).await.unwrap();
    assert_eq!(node.sent(), r#"sendmany [null,{"a":1e-8}]"#);

    // From here on only the request counts, since the canned result fits none of the methods.
    let _ = raw.bump_fee_with("t", Default::default()).await;
    assert_eq!(node.sent(), r#"bumpfee ["t",null]"#);
    let _ = raw.bump_fee_with("t", BumpFeeOptions { fee_rate: rate, ..Default::default() }).await;
    assert_eq!(node.sent(), r#"bumpfee ["t",{"fee_rate":1.5}]"#);

    let outputs = [SendOutput::Payment("z".into(), Amount::ONE_BTC), SendOutput::Data("ff".into())];
    let _ = raw.send(&outputs).await;
    assert_eq!(node.sent(), r#"send [[{"z":1.0},{"data":"ff"}]]"#);

    let request = ImportDescriptorsRequest {
        range: Some(ImportDescriptorsRequestRange::Between((2, 5))),
        ..ImportDescriptorsRequest::new("d", ImportDescriptorsRequestTimestamp::Now)
    };
    let _ = raw.import_descriptors(&[request]).await;
    assert_eq!(node.sent(), r#"importdescriptors [[{"desc":"d","range":[2,5],"timestamp":"now"}]]"#);

    let _ = raw.prioritise_transaction("t", i64::MAX).await;
    assert_eq!(node.sent(), r#"prioritisetransaction ["t",null,9223372036854775807]"#);

    // A function that is named for a form asks for that form, whatever else it is given.
    let options = GetRawTransactionOptions { verbosity: Some(0), blockhash: Some("b".into()) };
    let _ = raw.get_raw_transaction_verbosity_2_with("t", options).await;
    assert_eq!(node.sent(), r#"getrawtransaction ["t",2,"b"]"#);
    let request = GetBlockTemplateTemplateRequest::new(vec!["segwit".into()]);
    let _ = raw.get_block_template_proposal(&request).await;
    assert_eq!(node.sent(), r#"getblocktemplate [{"mode":"proposal","rules":["segwit"]}]"#);

    check_release_only_parameter().await;
}

/// 31.99 refuses a third argument to estimatesmartfee, so it is sent only if it holds something.
async fn check_release_only_parameter() {
    use ::v32::v32::{CallRaw, EstimateSmartFeeOptions};

    let node = Canned::new(json!({ "blocks": 2 }));
    let raw = CallRaw::raw(&node);
    raw.estimate_smart_fee_with(2, Default::default()).await.unwrap();
    assert_eq!(node.sent(), "estimatesmartfee [2,null]");
    let options = EstimateSmartFeeOptions { verbosity: Some(2), ..Default::default() };
    raw.estimate_smart_fee_with(2, options).await.unwrap();
    assert_eq!(node.sent(), r#"estimatesmartfee [2,null,{"verbosity":2}]"#);
}

pub async fn check_forms() {
    // An empty list fits every verbosity, so only the argument can pick the variant.
    let node = Canned::new(json!([]));
    for (verbosity, variant) in [(None, 0), (Some(-1), 0), (Some(1), 1), (Some(2), 2), (Some(9), 2)] {
        let orphans = node.raw().get_orphan_txs_with(GetOrphanTxsOptions { verbosity }).await;
        assert_eq!(format!("{:?}", orphans.unwrap()), format!("Verbosity{variant}([])"));
    }

    let node = Canned::new(json!({ "txids": [], "mempool_sequence": 7, "newer": {} }));
    let options = GetRawMempoolOptions { mempool_sequence: Some(true), ..Default::default() };
    match node.raw().get_raw_mempool_with(options).await.unwrap() {
        GetRawMempool::MempoolSequence(mempool) => assert_eq!(mempool.mempool_sequence, 7_i64),
        other => panic!("{other:?}"),
    }

    let node = Canned::new(Value::Null);
    assert_eq!(node.raw().scan_tx_out_set("status").await.unwrap(), ScanTxOutSet::Status(None));
    assert_eq!(node.raw().submit_block("00").await.unwrap(), None);

    let tip = |status| json!({ "height": 1, "hash": "", "branchlen": 0, "status": status });
    let node = Canned::new(json!([tip("valid-fork"), tip("never seen")]));
    let tips = node.raw().get_chain_tips().await.unwrap();
    assert_eq!(tips[0].status, GetChainTipsItemStatus::ValidFork);
    assert_eq!(tips[1].status, GetChainTipsItemStatus::Other("never seen".into()));
    assert_eq!(json!(tips), json!([tip("valid-fork"), tip("never seen")]));

    let node = Canned::new(json!({ "activity": [{ "type": "burn", "amount": 1 }] }));
    let found = node.raw().get_descriptor_activity(&[], &[]).await.unwrap();
    assert_eq!(found.activity, [GetDescriptorActivityActivity::Other]);

    let peer = json!({ "time": 1, "services": u64::MAX, "address": "", "port": 1, "network": "i2p" });
    let peers = Canned::new(json!([peer])).raw().get_node_addresses().await.unwrap();
    assert_eq!(peers[0].services, u64::MAX);
}

pub async fn check_errors() {
    let descriptor = json!({ "desc": "", "timestamp": 1, "active": true });
    let with_second = |key: &str, value: Value| {
        let mut second = descriptor.clone();
        second[key] = value;
        json!({ "wallet_name": "", "descriptors": [descriptor, second] })
    };
    for (result, message) in [
        (json!({ "descriptors": [] }), ": missing field `wallet_name`"),
        (json!(["", []]), ": expected an object"),
        (with_second("active", Value::Null), ".descriptors[1].active: expected a boolean, found null"),
        (with_second("next", json!("xprv")), ".descriptors[1].next: expected i64, found a string"),
        (with_second("range", json!([0, 0.5])), ".descriptors[1].range[1]: expected i64, found float"),
    ] {
        let error = Canned::new(result.clone()).raw().list_descriptors().await.unwrap_err();
        let expected = format!("cannot read the result of listdescriptors{message}");
        assert!(error.to_string().starts_with(&expected), "{error}");
        assert!(!format!("{error} {error:?}").contains("xprv"));
        assert!(matches!(error, Error::Reply(reply) if reply.result == result));
    }

    let error = Canned::new(json!(0.000000001)).raw().get_balance().await.unwrap_err();
    assert!(error.to_string().ends_with("getbalance: 0.000000001 BTC has more than eight decimals"));
}
