# The Chain interface of Core pull request 29409, as of February and of May 2026.
@0xb7c0a11ce5c4e007;

using import "proxy.capnp".Context;

interface Chain @0xddfb1d54c24414b3 {
  destroy @0 (context :Context);
  getHeight @1 (context :Context) -> (result :Int32, hasResult :Bool);
  getBlockHash @2 (context :Context, height :Int32) -> (result :Data);
  haveBlockOnDisk @3 (context :Context, height :Int32) -> (result :Bool);
  findLocatorFork @4 (context :Context, locator :Data) -> (result :Int32, hasResult :Bool);
  hasBlockFilterIndex @5 (context :Context, filterType :UInt8) -> (result :Bool);
  blockFilterMatchesAny @6 (context :Context,
      filterType :UInt8,
      blockHash :Data,
      filterSet :List(Data)) -> (result :Bool, hasResult :Bool);
  findBlock @7 (context :Context, hash :Data, block :FoundBlockParam)
      -> (block :FoundBlockResult, result :Bool);
  findFirstBlockWithTimeAndHeight @8 (context :Context,
      minTime :Int64,
      minHeight :Int32,
      block :FoundBlockParam) -> (block :FoundBlockResult, result :Bool);
  findAncestorByHeight @9 (context :Context,
      blockHash :Data,
      ancestorHeight :Int32,
      ancestor :FoundBlockParam) -> (ancestor :FoundBlockResult, result :Bool);
  findAncestorByHash @10 (context :Context,
      blockHash :Data,
      ancestorHash :Data,
      ancestor :FoundBlockParam) -> (ancestor :FoundBlockResult, result :Bool);
  findCommonAncestor @11 (context :Context,
      blockHash1 :Data,
      blockHash2 :Data,
      ancestor :FoundBlockParam,
      block1 :FoundBlockParam,
      block2 :FoundBlockParam)
      -> (ancestor :FoundBlockResult, block1 :FoundBlockResult, block2 :FoundBlockResult, result :Bool);
  findCoins @12 (context :Context, coins :List(Pair(Data, Data)))
      -> (coins :List(Pair(Data, Data)));
  guessVerificationProgress @13 (context :Context, blockHash :Data) -> (result :Float64);
  hasBlocks @14 (context :Context,
      blockHash :Data,
      minHeight :Int32,
      maxHeight :Int32,
      hasMaxHeight :Bool) -> (result :Bool);
  isRBFOptIn @15 (context :Context, tx :Data) -> (result :Int32);
  isInMempool @16 (context :Context, txid :Data) -> (result :Bool);
  hasDescendantsInMempool @17 (context :Context, txid :Data) -> (result :Bool);
  broadcastTransaction @18 (context :Context, tx :Data, maxTxFee :Int64, broadcastMethod :Int32)
      -> (error :Text, result :Bool);
  getTransactionAncestry @19 (context :Context, txid :Data)
      -> (ancestors :UInt64, descendants :UInt64, ancestorsize :UInt64, ancestorfees :Int64);
  calculateIndividualBumpFees @20 (context :Context, outpoints :List(Data), targetFeerate :Data)
      -> (result :List(PairInt64(Data)));
  calculateCombinedBumpFee @21 (context :Context, outpoints :List(Data), targetFeerate :Data)
      -> (result :Int64, hasResult :Bool);
  getPackageLimits @22 (context :Context) -> (ancestors :UInt32, descendants :UInt32);
  checkChainLimits @23 (context :Context, tx :Data) -> (result :ResultVoid);
  estimateSmartFee @24 (context :Context, numBlocks :Int32, conservative :Bool, wantCalc :Bool)
      -> (calc :FeeCalculation, result :Data);
  estimateMaxBlocks @25 (context :Context) -> (result :UInt32);
  mempoolMinFee @26 (context :Context) -> (result :Data);
  relayMinFee @27 (context :Context) -> (result :Data);
  relayIncrementalFee @28 (context :Context) -> (result :Data);
  relayDustFee @29 (context :Context) -> (result :Data);
  havePruned @30 (context :Context) -> (result :Bool);
  getPruneHeight @31 (context :Context) -> (result :Int32, hasResult :Bool);
  isReadyToBroadcast @32 (context :Context) -> (result :Bool);
  isInitialBlockDownload @33 (context :Context) -> (result :Bool);
  shutdownRequested @34 (context :Context) -> (result :Bool);
  initMessage @35 (context :Context, message :Text);
  initWarning @36 (context :Context, message :BilingualStr);
  initError @37 (context :Context, message :BilingualStr);
  showProgress @38 (context :Context, title :Text, progress :Int32, resumePossible :Bool);
  handleNotifications @39 (context :Context, notifications :ChainNotifications)
      -> (result :Handler);
  waitForNotificationsIfTipChanged @40 (context :Context, oldTip :Data);

  # From here on, the ordinals of May are one above those of February.
  unused41 @41 ();
  unused42 @42 ();
  unused43 @43 ();
  unused44 @44 ();
  unused45 @45 ();
  unused46 @46 ();
  unused47 @47 ();
  unused48 @48 ();
  requestMempoolTransactionsFebruary @49 (context :Context, notifications :ChainNotifications);
  # On the branch of May, this deletes a setting.
  requestMempoolTransactionsMay @50 (context :Context, notifications :ChainNotifications);
}

interface ChainNotifications @0x9ac9db48ba219039 {
  destroy @0 (context :Context);
  transactionAddedToMempool @1 (context :Context, tx :Data);
  transactionRemovedFromMempool @2 (context :Context, tx :Data, reason :Int32);
  blockConnected @3 (context :Context, role :ChainstateRole, block :BlockInfo);
  blockDisconnected @4 (context :Context, block :BlockInfo);
  updatedBlockTip @5 (context :Context);
  chainStateFlushed @6 (context :Context, role :ChainstateRole, locator :Data);
}

interface Handler @0xea08728d34263f55 {
  destroy @0 (context :Context);
  disconnect @1 (context :Context);
}

struct FoundBlockParam {
  wantHash @0 :Bool;
  wantHeight @1 :Bool;
  wantTime @2 :Bool;
  wantMaxTime @3 :Bool;
  wantMtpTime @4 :Bool;
  wantInActiveChain @5 :Bool;
  wantLocator @6 :Bool;
  nextBlock @7 :FoundBlockParam;
  wantData @8 :Bool;
}

struct FoundBlockResult {
  hash @0 :Data;
  height @1 :Int32;
  time @2 :Int64;
  maxTime @3 :Int64;
  mtpTime @4 :Int64;
  inActiveChain @5 :Bool;
  locator @6 :Data;
  nextBlock @7 :FoundBlockResult;
  data @8 :Data;
  found @9 :Bool;
}

struct BlockInfo {
  hash @0 :Data;
  prevHash @1 :Data;
  height @2 :Int32 = -1;
  fileNumber @3 :Int32 = -1;
  dataPos @4 :UInt32;
  data @5 :Data;
  undoData @6 :Data;
  chainTimeMax @7 :UInt32;
}

struct ChainstateRole {
  validated @0 :Bool;
  historical @1 :Bool;
}

struct FeeCalculation {
  est @0 :EstimationResult;
  reason @1 :Int32;
  desiredTarget @2 :Int32;
  returnedTarget @3 :Int32;
  bestHeight @4 :UInt32;
}

struct EstimationResult {
  pass @0 :EstimatorBucket;
  fail @1 :EstimatorBucket;
  decay @2 :Float64;
  scale @3 :UInt32;
}

struct EstimatorBucket {
  start @0 :Float64;
  end @1 :Float64;
  withinTarget @2 :Float64;
  totalConfirmed @3 :Float64;
  inMempool @4 :Float64;
  leftMempool @5 :Float64;
}

struct BilingualStr {
  original @0 :Text;
  translated @1 :Text;
}

struct ResultVoid {
  error @0 :BilingualStr;
}

struct Pair(Key, Value) {
  key @0 :Key;
  value @1 :Value;
}

struct PairInt64(Key) {
  key @0 :Key;
  value @1 :Int64;
}
