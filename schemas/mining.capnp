# Mining from Core 31 on. 31.x and the Chain branch of May 2026 end at Mining @6, the branch of
# February at @5, and all three have submitSolution at BlockTemplate @7.
@0xb7c0a11ce5c4e005;

using import "proxy.capnp".Context;

interface Mining @0xf9c68436df3af39e {
  isTestChain @0 (context :Context) -> (result :Bool);
  isInitialBlockDownload @1 (context :Context) -> (result :Bool);
  getTip @2 (context :Context) -> (result :BlockRef, hasResult :Bool);
  waitTipChanged @3 (context :Context, currentTip :Data, timeout :Float64 = 1.7976931348623157e308)
      -> (result :BlockRef);
  createNewBlock @4 (context :Context, options :BlockCreateOptions, cooldown :Bool = true)
      -> (result :BlockTemplate);
  checkBlock @5 (context :Context, block :Data, options :BlockCheckOptions)
      -> (reason :Text, debug :Text, result :Bool);
  interrupt @6 ();
  submitBlock @7 (context :Context, block :Data) -> (reason :Text, debug :Text, result :Bool);
  getTransactionsByTxID @8 (context :Context, txids :List(Data)) -> (result :List(Data));
  getTransactionsByWitnessID @9 (context :Context, wtxids :List(Data)) -> (result :List(Data));
}

interface BlockTemplate @0xf9671ad841b2f622 {
  destroy @0 (context :Context);
  getBlockHeader @1 (context :Context) -> (result :Data);
  getBlock @2 (context :Context) -> (result :Data);
  getTxFees @3 (context :Context) -> (result :List(Int64));
  getTxSigops @4 (context :Context) -> (result :List(Int64));
  getCoinbaseTx @5 (context :Context) -> (result :CoinbaseTx);
  getCoinbaseMerklePath @6 (context :Context) -> (result :List(Data));
  submitSolutionOld7 @7 (context :Context,
      version :UInt32,
      timestamp :UInt32,
      nonce :UInt32,
      coinbase :Data) -> (result :Bool);
  waitNext @8 (context :Context, options :BlockWaitOptions) -> (result :BlockTemplate);
  interruptWait @9 ();
  submitSolution @10 (context :Context,
      version :UInt32,
      timestamp :UInt32,
      nonce :UInt32,
      coinbase :Data) -> (reason :Text, debug :Text, result :Bool);
}

struct BlockRef {
  hash @0 :Data;
  height @1 :Int32;
}

struct BlockCreateOptions {
  useMempool @0 :Bool = true;
  blockReservedWeight @1 :UInt64 = 8000;
  coinbaseOutputMaxAdditionalSigops @2 :UInt64 = 400;
}

struct BlockWaitOptions {
  timeout @0 :Float64 = 1.7976931348623157e308;
  feeThreshold @1 :Int64 = 2100000000000000;
}

struct BlockCheckOptions {
  checkMerkleRoot @0 :Bool = true;
  checkPow @1 :Bool = true;
}

struct CoinbaseTx {
  version @0 :UInt32;
  sequence @1 :UInt32;
  scriptSigPrefix @2 :Data;
  witness @3 :Data;
  blockRewardRemaining @4 :Int64;
  requiredOutputs @5 :List(Data);
  lockTime @6 :UInt32;
}
