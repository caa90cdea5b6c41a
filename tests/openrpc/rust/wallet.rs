// Makes a wallet, mines, pays with options and reads the block. main.rs includes it for each version.

pub async fn run(node: &support::Node) {
    let raw = node.raw();
    let options = CreateWalletOptions { avoid_reuse: Some(true), ..Default::default() };
    assert_eq!(raw.create_wallet_with("rust", options).await.unwrap().name, "rust");
    let miner = raw.get_new_address().await.unwrap();
    assert_eq!(raw.generate_to_address(101, &miner).await.unwrap().len(), 101);
    assert_eq!(raw.get_block_count().await.unwrap(), 101);
    assert_eq!(raw.get_balance().await.unwrap(), Amount::from_sat(5_000_000_000));

    // The client of 32 has a parameter here that 31.99 lacks. A new chain has no estimate.
    let estimate_mode = Some("economical".into());
    let options = EstimateSmartFeeOptions { estimate_mode, ..Default::default() };
    assert_eq!(raw.estimate_smart_fee_with(2, options).await.unwrap().feerate, None);

    // 0.29 * 1e8 is just under 29 million, so this amount loses a satoshi if it is truncated.
    let amount = Amount::from_sat(29_000_000);
    let rate = FeeRate::from_sat_per_kvb(12_345);
    let payee = raw.get_new_address().await.unwrap();
    let outputs = [SendOutput::Payment(payee.clone(), amount), SendOutput::Data("c0ffee".into())];
    let options = SendOptions {
        fee_rate: Some(rate),
        change_position: Some(2),
        locktime: Some(77),
        ..Default::default()
    };
    let txid = raw.send_with(&outputs, options).await.unwrap().txid.unwrap();
    let entry = raw.get_mempool_entry(&txid).await.unwrap();
    // The wallet prices a signature at its largest, so it may pay for one byte more.
    let fee_for = |vsize: i64| (vsize * rate.to_sat_per_kvb() + 999) / 1000;
    assert!((fee_for(entry.vsize)..=fee_for(entry.vsize + 1)).contains(&entry.fees.base.to_sat()));

    let hash = raw.generate_to_address(1, &miner).await.unwrap().remove(0);
    let block = raw.get_block_verbosity_2(&hash).await.unwrap();
    assert_eq!((block.height, block.tx.len(), block.tx[0].fee), (102, 2, None));
    let paid = &block.tx[1];
    assert_eq!((&paid.txid, paid.locktime, paid.fee), (&txid, 77, Some(entry.fees.base)));
    assert_eq!(paid.vout[0].value, amount);
    assert_eq!(paid.vout[0].script_pub_key.address, Some(payee.clone()));
    assert_eq!(paid.vout[1].script_pub_key.type_.as_str(), "nulldata");
    assert_eq!(raw.get_block(&hash).await.unwrap().tx[1], txid);
    let options = GetBlockOptions { verbosity: Some(0) };
    assert!(matches!(raw.get_block_with(&hash, options).await.unwrap(), GetBlock::Verbosity0(_)));
    assert_eq!(raw.get_tx_out(&txid, 1).await.unwrap(), None);

    // The node reads back each amount that it is sent, from one satoshi to all the coins.
    let all = 21_000_000 * Amount::ONE_BTC.to_sat();
    for sats in [1, 99, 100_000_001, 1_234_567_890_123_456, all - 1, all] {
        let output = SendOutput::Payment(payee.clone(), Amount::from_sat(sats));
        let hex = raw.create_raw_transaction(&[], &[output]).await.unwrap();
        let little_endian: String = sats.to_le_bytes().iter().map(|b| format!("{b:02x}")).collect();
        assert!(hex.contains(&little_endian), "{sats} is not in {hex}");
        let options = DecodeRawTransactionOptions { iswitness: Some(false) };
        let decoded = raw.decode_raw_transaction_with(&hex, options).await.unwrap();
        assert_eq!(decoded.vout[0].value.to_sat(), sats);
    }

    // One rate has one effect, whether the parameter is in sat/vB or in BTC/kvB.
    let coin = raw.list_unspent().await.unwrap().remove(0);
    let input = CreateRawTransactionInput::new(coin.txid, coin.vout);
    let output = SendOutput::Payment(payee.clone(), Amount::from_sat(10_000));
    let spending = raw.create_raw_transaction(&[input], &[output]).await.unwrap();
    let in_sats = FundRawTransactionOptions { fee_rate: Some(rate), ..Default::default() };
    let in_btc = FundRawTransactionOptions { fee_rate_btc_kvb: Some(rate), ..Default::default() };
    let funded = raw.fund_raw_transaction_with(&spending, in_sats).await.unwrap();
    assert_eq!(raw.fund_raw_transaction_with(&spending, in_btc).await.unwrap().fee, funded.fee);

    let signed = raw.sign_raw_transaction_with_wallet(&funded.hex).await.unwrap();
    let limit = Some(FeeRate::from_sat_per_vb(12));
    let options = SendRawTransactionOptions { maxfeerate: limit, ..Default::default() };
    match raw.send_raw_transaction_with(&signed.hex, options).await {
        Err(Error::Call(error)) => assert!(error.to_string().contains("-25"), "{error}"),
        other => panic!("a rate over the limit gave {other:?}"),
    }
    let sent = raw.send_raw_transaction(&signed.hex).await.unwrap();
    assert_eq!(raw.get_raw_mempool().await.unwrap(), [sent]);
    println!("paid");
}
