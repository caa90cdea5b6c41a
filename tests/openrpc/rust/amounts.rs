//! Compares amounts and fee rates with decimal text that is made and read by integers alone.

use v31::v31::*;
use serde_json::json;

use support::Canned;

const ALL_COINS: i64 = 2_100_000_000_000_000;

/// Reads a JSON number, such as `2.1e-7`, as a whole count of 10^-`decimals`.
fn exact(text: &str, decimals: i32) -> i64 {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let shift = decimals + exponent.parse::<i32>().unwrap() - fraction.len() as i32;
    assert!(shift >= 0, "{text} has too many decimals");
    format!("{whole}{fraction}").parse::<i64>().unwrap() * 10_i64.pow(shift as u32)
}

async fn check_one(sats: i64) {
    let sign = if sats < 0 { "-" } else { "" };
    let text = format!("{sign}{}.{:08}", sats.abs() / 100_000_000, sats.abs() % 100_000_000);
    let amount = Amount::from_sat(sats);
    let node = Canned::new(serde_json::from_str(&text).unwrap());
    assert_eq!(node.raw().get_balance().await.unwrap(), amount);
    assert_eq!(serde_json::from_str::<Amount>(&text).unwrap(), amount);
    assert_eq!(serde_json::from_str::<FeeRate>(&text).unwrap().to_sat_per_kvb(), sats);
    assert_eq!(exact(&json!(amount).to_string(), 8), sats);
    assert_eq!(exact(&json!(FeeRate::from_sat_per_kvb(sats)).to_string(), 8), sats);
    assert_eq!(exact(&json!(FeeRate::from_sat_per_kvb(sats).to_sat_per_vb()).to_string(), 3), sats);
    assert_eq!(amount.to_string(), text);
    assert_eq!(text.parse(), Ok(amount));
}

pub async fn check(runs: i64) {
    let mut state: u64 = 1;
    for step in 0..runs {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let random = (state >> 8) as i64 % ALL_COINS;
        for sats in [step, ALL_COINS - step, random, -(random >> (step % 50))] {
            check_one(sats).await;
        }
    }

    let refusal = |text: &str| serde_json::from_str::<Amount>(text).unwrap_err().to_string();
    assert!(refusal("0.000000001").contains("more than eight decimals"));
    assert!(refusal("1e300").contains("out of range"));
    // A fee that a miner has prioritised can be over all the coins, and must not fail the call.
    assert_eq!(serde_json::from_str::<Amount>("1e9").unwrap().to_sat(), 10_i64.pow(17));

    assert_eq!("1".parse(), Ok(Amount::ONE_BTC));
    assert_eq!("-0.5000000000".parse(), Ok(Amount::from_sat(-50_000_000)));
    assert_eq!(Amount::from_sat(i64::MIN).to_string().parse(), Ok(Amount::from_sat(i64::MIN)));
    for (text, reason) in [
        ("", "not a decimal"),
        ("-", "not a decimal"),
        ("1,5", "not a decimal"),
        ("1.-5", "not a decimal"),
        ("1e3", "not a decimal"),
        ("0.123456789", "more than eight decimals"),
        ("99999999999999", "too large"),
    ] {
        assert!(text.parse::<Amount>().unwrap_err().to_string().contains(reason), "{text}");
    }
}
