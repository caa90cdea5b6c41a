// Our comments on the methods of a wallet. An emitter adds the unit and the default.

import {
  INPUT,
  IS_WITNESS,
  type MethodNotes,
  NEW_TRANSACTION,
  type Notes,
  OUTPOINT,
  OUTPUTS,
  RANGE,
  TRANSACTION,
} from "./node.ts";

const WATCH_ONLY =
  "Whether to count what a legacy wallet only watches. From 30 on it has no effect.";
const ADDRESS_TYPES = "`legacy`, `p2sh-segwit`, `bech32` or `bech32m`";
const NOT_REPEATABLE =
  "Each call pays again, so after a timeout look for the payment before you repeat it.";

const LAST_PROCESSED_BLOCK: Notes[string] = [
  "The block as of which this answer holds. The node's tip may be ahead of it.",
  { hash: "The last block that the wallet has taken in.", height: "The height of that block." },
];

/** What is told of one output of a wallet's transaction. */
const ENTRY: Notes = {
  involvesWatchonly: "True if a legacy wallet only watches an address in it, and else absent.",
  address: "The address that the output pays, never the sender's. Absent if it has none.",
  category: "A coinbase is `immature` up to 100 confirmations, then `generate`, and `orphan` if " +
    "its block is stale. A payment to oneself is both a `send` and a `receive`.",
  amount: "The amount of this one output, without the fee. Negative for `send`.",
  label: "The label of the address. Absent if the address is not in the wallet's address book.",
  vout: "The index of the output. With the txid it names a deposit, which the txid alone does not.",
  fee: "Negative, and only for `send`. Each entry repeats the whole transaction's fee, so do not " +
    "add them up.",
  abandoned: "Whether the wallet has given the transaction up, and may spend its inputs again.",
  parent_descs: "The wallet's descriptors that match the output. Absent for `send`.",
};

/** What is told of a wallet's transaction as a whole. */
const WALLET_TRANSACTION: Notes = {
  "confirmations": "It can be negative: -N means that a conflicting transaction has N " +
    "confirmations. 0 means unconfirmed, and does not prove that it is in the mempool.",
  "generated": "True for a coinbase, and else absent.",
  "trusted": "Whether the wallet would spend its outputs already. Absent once it is confirmed.",
  "blockhash": "The block that holds it. Absent unless it is confirmed.",
  "blockheight": "The height of that block. Absent unless it is confirmed.",
  "blockindex": "Its position in that block, not a height. Absent unless it is confirmed.",
  "blocktime": "The time in that block's header. Absent unless it is confirmed.",
  "txid": "The transaction's ID. A fee bump makes another transaction, with another ID.",
  "wtxid": "The ID that covers witnesses too.",
  "alternate_wtxids": "The wtxids of other copies that differ only in their witnesses.",
  "walletconflicts": "The txids of the wallet's transactions that spend one of the same outputs.",
  "mempoolconflicts": "The txids in the mempool that conflict with it or with an ancestor.",
  "replaced_by_txid": "The transaction by which this wallet bumped it. Absent for a replacement " +
    "that anyone else made.",
  "replaces_txid": "The transaction of this wallet that it bumped. Absent if there is none.",
  "to": "The `comment_to` of the payment. Absent if it had none.",
  "comment": "The `comment` of the payment, which only this wallet knows. Absent if it had none.",
  "time": "The wallet's best guess of when it happened. A rescan takes it from the block.",
  "timereceived": "When this wallet first learnt of it, which after a rescan is the time of that.",
  "bip125-replaceable": "`no` is no protection, since nodes replace any unconfirmed transaction. " +
    "From 32 on it is absent without `-deprecatedrpc=bip125`.",
};

const LISTED_ENTRY: Notes = { ...ENTRY, ...WALLET_TRANSACTION };

const FEE: Notes = {
  conf_target: "The count of blocks within which to confirm. It cannot be given with a fee rate.",
  estimate_mode:
    "`economical` or `conservative`, for the estimate. It cannot be given with a fee rate.",
  fee_rate: "The rate to pay, in place of an estimate. `estimatesmartfee` uses another unit: " +
    "multiply its answer by 100,000.",
  replaceable: NEW_TRANSACTION.replaceable,
};

const CHANGE_ADDRESS = "Where the change goes. It is not checked to be this wallet's.";
const CHANGE_POSITION = "The index of the change output. Without it the place is random.";
const LOCK_INPUTS =
  "Whether to lock the chosen coins, so that the next payment does not choose them too.";
const PAYING_OUTPUTS =
  "The outputs that share the fee equally, and so receive less. Each is an index or an address.";

/** The options of the methods that choose coins. Core spells some of them in two ways. */
const FUNDING: Notes = {
  ...FEE,
  add_inputs: "Whether the wallet may add coins to the inputs that were given.",
  include_unsafe: "Whether to spend unconfirmed coins from others, and those of replacements. If " +
    "such a coin vanishes, so does this payment.",
  minconf: "The fewest confirmations of a coin that the wallet adds.",
  maxconf: "The most confirmations of a coin that the wallet adds.",
  changeAddress: CHANGE_ADDRESS,
  change_address: CHANGE_ADDRESS,
  changePosition: CHANGE_POSITION,
  change_position: CHANGE_POSITION,
  change_type: `${ADDRESS_TYPES}. It cannot be given with a change address.`,
  includeWatching: WATCH_ONLY,
  include_watching: WATCH_ONLY,
  lockUnspents: LOCK_INPUTS,
  lock_unspents: LOCK_INPUTS,
  feeRate:
    "Not `fee_rate`: the same number here pays 100,000 times as much. Give only one of them.",
  subtractFeeFromOutputs: PAYING_OUTPUTS,
  subtract_fee_from_outputs: PAYING_OUTPUTS,
  max_tx_weight: "The call fails if the transaction would have more weight units.",
  solving_data: [
    "What the wallet needs to size inputs that are not its own. It does not sign with it.",
    {
      pubkeys: "The public keys of those inputs, in hex.",
      scripts: "Their redeem scripts and witness scripts, in hex.",
      descriptors: "Descriptors of the outputs that they spend.",
    },
  ],
};

const FUNDED: Notes = {
  fee: "The whole fee, for the size that the transaction will have when it is signed.",
  changepos: "The index of the change output, or -1 if there is none.",
};

const PAYMENT: Notes = {
  ...FEE,
  comment: "A note that stays in this wallet. It is not part of the transaction.",
  verbose: "Whether to give an object with `fee_reason`, in place of the txid alone.",
};

const PAID: Notes = {
  txid: "The wallet has stored this transaction. It may still not have reached the mempool.",
  fee_reason: "What set the fee rate. 32.0 has other words for this than 31.99.",
};

const OPTIONS = "Core's own options object.";
const SIGHASH_TYPE = "What the signatures cover: `DEFAULT`, `ALL`, `NONE` or `SINGLE`, the last " +
  "three perhaps with `|ANYONECANPAY`. All but `DEFAULT` and `ALL` let others change the " +
  "transaction.";
const BIP32_DERIVS = "Whether to put the paths of keys into the PSBT. Hardware signers need them.";
const LOAD_ON_STARTUP = "Whether the node loads it at each start. Without it, that stays as it is.";

const LOADED: Notes = {
  name: "The name by which calls reach the wallet.",
  warnings: "Absent, not empty, if there are none.",
};

const BALANCES: Notes = {
  trusted: "Confirmed coins, and unconfirmed ones from the wallet's own transactions.",
  untrusted_pending: "Unconfirmed coins from others, which their senders can still take back.",
  immature: "Coins of a coinbase that cannot be spent yet.",
  used: "Coins on addresses that were spent from before. Absent without `avoid_reuse`.",
  nonmempool: "Zero or negative. It takes off coins that the other balances count, but that a " +
    "transaction outside the mempool spends.",
};

const ADDRESS: Notes = {
  address: "Its normal spelling, which for Bech32 is in lower case.",
  scriptPubKey: "The script that it pays to.",
  ismine:
    "Whether the wallet counts its coins. A descriptor wallet does so without private keys too.",
  iswatchonly:
    "Whether a legacy wallet only watches it. In a descriptor wallet it is always false.",
  solvable: "Whether the wallet knows how it is spent, whether or not it has the private keys.",
  desc: "A descriptor of this one address. Absent unless it is `solvable`.",
  parent_desc: "The wallet's descriptor from which it comes. Absent for an address of others.",
  isscript: "Also true for Taproot. Absent for an unknown witness version.",
  ischange: "True for any address of the wallet that is not in its address book.",
  iswitness: "Whether it is native segwit. False for segwit inside P2SH.",
  witness_version: "0 for segwit and 1 for Taproot. Absent for Base58 and for an anchor.",
  witness_program: "The hash or the key that it holds. Absent when `witness_version` is.",
  script: "The pattern of the script behind a script hash. Absent unless the wallet knows it.",
  hex: "The script behind a script hash. Absent unless the wallet knows it.",
  pubkeys: "The keys of a multisig script, in hex. Absent for any other.",
  sigsrequired: "How many of those keys must sign. Absent unless it is multisig.",
  pubkey: "The key of an address that has only one. Absent if it is unknown, and for Taproot.",
  iscompressed: "Whether that key has 33 bytes. It may be absent though `pubkey` is there.",
  timestamp: "When the key was made, as far as the wallet knows. Absent for an address of others.",
  hdkeypath: "The path of its key, such as `m/84h/0h/0h/0/5`. Absent if it is unknown.",
  hdseedid: "The seed of a legacy wallet. A descriptor wallet gives zeros.",
  hdmasterfingerprint: "The four bytes that name the master key. Absent if they are unknown.",
  labels:
    "At most one label. Empty for change, and for an address that is not in the address book.",
};

const EMBEDDED = "The address inside a P2SH or P2WSH script. Absent unless the wallet knows one.";

const BUMP_PARAMS: Notes = {
  txid: "An unconfirmed transaction of this wallet, whose outputs nothing spends yet.",
  options: [OPTIONS, {
    ...FEE,
    fee_rate:
      "The new rate, not the increase. It must pass the old one by the incremental relay fee.",
    outputs: [
      "Outputs in place of all the old ones: a recipient who is left out is not paid. It cannot " +
      "be given with `original_change_index`.",
      { data: "The bytes of an `OP_RETURN` output, which holds no money." },
    ],
    original_change_index:
      "The output that pays the higher fee. Without it the wallet looks for its own change.",
  }],
};

export const WALLET_NOTES: Readonly<Record<string, MethodNotes>> = {
  bumpfee: {
    about: "Either of the two may confirm, so watch both txids.",
    params: BUMP_PARAMS,
    result: {
      txid: "The new transaction.",
      origfee: "The whole fee of the old transaction.",
      fee: "The whole fee of the new one, not the increase.",
      errors: "What went wrong after the new one was stored. It is usually empty.",
    },
  },
  createwallet: {
    about: "It fails if a wallet of that name exists, whether it is loaded or not.",
    params: {
      wallet_name: "The name, which is also that of its folder on the node.",
      disable_private_keys: "Whether the wallet only watches. This cannot be changed later.",
      blank: "Whether to start with no keys, for descriptors that are imported later.",
      passphrase: "Encrypts the private keys. The wallet then starts locked.",
      avoid_reuse: "Whether to keep apart the coins on addresses that were spent from before.",
      descriptors: "False asks for a legacy wallet, which Core refuses from 30 on.",
      load_on_startup:
        "Whether the node loads it at each start. Without it, it is not loaded after a restart.",
      external_signer: "Whether the program of `-signer` signs. It needs `disable_private_keys`.",
    },
    result: LOADED,
  },
  fundrawtransaction: {
    about: "It does not sign. Without `lockUnspents`, two calls may choose the same coins.",
    params: {
      hexstring: "The transaction in hex. It may have no inputs.",
      options: [OPTIONS, {
        ...FUNDING,
        subtractFeeFromOutputs: "The indexes of the outputs that share the fee equally, and so " +
          "receive less. Addresses do not work here.",
        input_weights: ["The sizes of inputs that the wallet cannot size itself.", INPUT],
      }],
      iswitness: IS_WITNESS,
    },
    result: { ...FUNDED, hex: "The transaction with its inputs and change, still unsigned." },
  },
  getaddressinfo: {
    params: { address: "Any address of this network. A bad one gives the error -5." },
    result: {
      ...ADDRESS,
      embedded: [EMBEDDED, { ...ADDRESS, embedded: [EMBEDDED, ADDRESS] }],
    },
  },
  getbalance: {
    params: {
      dummy: "Leave it out. Only `*` is accepted.",
      minconf: "The fewest confirmations of a coin that counts.",
      include_watchonly: WATCH_ONLY,
      avoid_reuse: "Whether to leave out coins on addresses that were spent from before. Only a " +
        "wallet with that flag can.",
    },
    returns:
      "The trusted balance. Unconfirmed coins from others never count, even with `minconf` 0.",
  },
  getbalances: {
    result: {
      mine: ["The wallet's coins, also those of descriptors that have no private keys.", BALANCES],
      watchonly: ["What a legacy wallet only watches. Absent if that is nothing.", BALANCES],
      lastprocessedblock: LAST_PROCESSED_BLOCK,
    },
  },
  getnewaddress: {
    params: {
      label: "A name for the address, which many addresses may share.",
      address_type: `${ADDRESS_TYPES}, which is Taproot.`,
    },
    returns: "An address that the wallet has not given out before. Each call uses one up.",
  },
  gettransaction: {
    about: "A transaction that does not touch this wallet gives the error -5.",
    params: {
      txid: "The txid, not the wtxid.",
      include_watchonly: WATCH_ONLY,
      verbose: "Whether to add `decoded`.",
    },
    result: {
      ...WALLET_TRANSACTION,
      amount: "What the wallet gains or loses, without the fee. It is 0 for a payment to oneself.",
      fee: "Negative. Absent unless the wallet paid, and wrong if others added inputs too.",
      parent_descs: "Core declares it here, but sends it in `details`.",
      details: ["One entry for each output that was sent or received, without change.", ENTRY],
      hex: "The whole transaction, which `sendrawtransaction` can send again.",
      decoded: ["The transaction as an object. Absent unless `verbose` is true.", TRANSACTION],
      lastprocessedblock: LAST_PROCESSED_BLOCK,
    },
  },
  getwalletinfo: {
    result: {
      walletname: "The name by which calls reach the wallet. It may be the empty string.",
      walletversion:
        "The version of the wallet's file, not of the node. From 30 on it is constant.",
      format: "The kind of database. Only a legacy wallet has another than `sqlite`.",
      balance: "Gone from 30 on: use `mine.trusted` of `getbalances`.",
      unconfirmed_balance: "Gone from 30 on: use `mine.untrusted_pending` of `getbalances`.",
      immature_balance: "Gone from 30 on: use `mine.immature` of `getbalances`.",
      txcount: "The count of its transactions, with conflicted and abandoned ones.",
      keypoololdest: "When the oldest unused key was made. Only a legacy wallet has it.",
      keypoolsize: "The count of receiving keys that are derived ahead, over all address types.",
      keypoolsize_hd_internal: "The same count for change.",
      unlocked_until: "When it locks again, or 0 if it is locked. Absent if it has no passphrase.",
      paytxfee: "The rate from `settxfee`, or 0 if estimates are used. Gone from 31 on.",
      hdseedid: "The seed of a legacy wallet. Absent in any other.",
      private_keys_enabled: "False for a wallet that only watches, or has an external signer.",
      avoid_reuse: "Whether it keeps apart the coins on addresses that were spent from before.",
      scanning: ["False unless a rescan runs. While one does, balances may be incomplete.", {
        duration: "The seconds since the rescan began.",
        progress: "From 0 to 1.",
      }],
      descriptors: "False for a legacy wallet, which Core cannot load from 30 on.",
      external_signer: "Whether the program of `-signer` signs for it.",
      blank: "Whether it was made without keys, and has been given none.",
      birthtime: "The time from which a rescan must start. Absent if it is unknown.",
      flags: "The names of the wallet's flags, such as `avoid_reuse`.",
      lastprocessedblock: LAST_PROCESSED_BLOCK,
    },
  },
  importdescriptors: {
    about: "It waits for the rescan, which may take hours. A request that fails is an entry of " +
      "the result, not an error.",
    params: {
      requests: ["What to import. The result has one entry for each, in the same order.", {
        desc: "It must end in its checksum. A wallet with private keys needs one in it too.",
        active: "Whether new addresses of its type come from it. It must then have a `*`.",
        range: `${RANGE} Only a descriptor with \`*\` takes it.`,
        next_index: "The index of the next address to give out. It must lie in `range`.",
        timestamp: "The rescan starts two hours before this. 0 scans all blocks, and `now` " +
          "misses earlier payments.",
        internal: "Whether it is for change, which lists of transactions leave out.",
        label: "A name for its address. It cannot be given with a range or with `internal`.",
      }],
    },
    result: {
      success:
        "Test it for each entry. It is also false if the import worked and the rescan did not.",
      warnings: "Absent, not empty, if there are none.",
      error: ["Absent unless `success` is false.", {
        code: "The code that the failure would have as a JSON-RPC error, such as -5.",
        message: "The reason, in Core's words.",
      }],
    },
  },
  listsinceblock: {
    about: "An entry can come again in a later call, so credit each txid and `vout` only once.",
    params: {
      blockhash: "The `lastblock` of the call before. Without it, all is listed.",
      target_confirmations: "It filters nothing. It sets `lastblock` back, so that the next call " +
        "lists again what now has fewer confirmations.",
      include_watchonly: WATCH_ONLY,
      include_removed: "Whether to add `removed`. On a pruned node that may fail.",
      include_change: "Whether change outputs get entries too.",
      label: "Lists only what was received under this label.",
    },
    result: {
      transactions: ["What came after the block, with all that is unconfirmed.", LISTED_ENTRY],
      removed: [
        "What was in blocks that a reorg undid. It may have confirmed again, so read " +
        "`confirmations`. Absent if `include_removed` is false.",
        LISTED_ENTRY,
      ],
      lastblock: "Store it with what you credited, and pass it to the next call.",
    },
  },
  listtransactions: {
    about: "It has one entry for each output, oldest first. A new payment shifts the pages, so " +
      "follow a wallet with `listsinceblock`.",
    params: {
      label: "Lists only what was received under this label. `*` lists all.",
      count: "The most entries to give. One transaction may have several.",
      skip: "How many of the newest entries to pass over.",
      include_watchonly: WATCH_ONLY,
    },
    result: LISTED_ENTRY,
  },
  listunspent: {
    about: "It leaves out locked coins, and those that a transaction of the wallet already spends.",
    params: {
      minconf: "The fewest confirmations. Give 0 to see unconfirmed change.",
      maxconf: "The most confirmations.",
      addresses: "Lists only the coins on these addresses. An empty list means all.",
      include_unsafe: "Whether to list coins whose `safe` is false.",
      query_options: [OPTIONS, {
        minimumAmount: "Leaves out each coin that holds less.",
        maximumAmount: "Leaves out each coin that holds more.",
        maximumCount: "Stops after this many coins, which are not the largest or the oldest.",
        minimumSumAmount: "Stops once the coins add up to this. They may add up to less.",
        include_immature_coinbase: "Whether to list coins of a coinbase that cannot be spent yet.",
      }],
    },
    result: {
      txid: "The transaction that made the coin.",
      vout: "The index of its output, from 0.",
      address: "Absent if the script has none.",
      label: "The label of the address. Absent for change.",
      scriptPubKey: "The script that locks the coin.",
      amount: "What it holds. Add amounts up as whole satoshis, never as floats.",
      confirmations: "0 for a coin in the mempool.",
      ancestorcount:
        "The count of its transaction and that one's unconfirmed ancestors. Absent once confirmed.",
      ancestorsize: "Their virtual bytes. Absent once confirmed.",
      ancestorfees: "Their fees, in another unit than `amount`. Absent once confirmed.",
      redeemScript: "The script behind a P2SH address. Absent for any other.",
      witnessScript:
        "The script behind a P2WSH address, also one inside P2SH. Absent for any other.",
      spendable: "In a descriptor wallet it is always true, even without the private keys.",
      solvable: "Whether the wallet knows how it is spent, whether or not it has the private keys.",
      reused: "Whether its address was spent from before. Absent without `avoid_reuse`.",
      desc: "A descriptor of this one script. Absent unless it is `solvable`.",
      parent_descs: "The wallet's descriptors that match it.",
      safe: "False if it is unconfirmed and comes from others, or takes part in a replacement. " +
        "The wallet does not choose such a coin unasked.",
    },
  },
  loadwallet: {
    about: "It waits while the wallet catches up with the chain. The error -35 means that it is " +
      "loaded already, and -18 that it does not exist.",
    params: {
      filename: "The wallet's name, or the path of its folder on the node.",
      load_on_startup: LOAD_ON_STARTUP,
    },
    result: LOADED,
  },
  send: {
    about: "If the wallet cannot sign, the call sends nothing and still succeeds, so test " +
      `\`complete\`. ${NOT_REPEATABLE}`,
    params: {
      ...FEE,
      outputs: OUTPUTS,
      version: NEW_TRANSACTION.version,
      options: [OPTIONS, {
        ...FUNDING,
        add_to_wallet:
          "With false, the transaction comes back as `hex` and is neither stored nor sent.",
        inputs: [
          "Coins that must be spent. No others are added unless `add_inputs` is true.",
          INPUT,
        ],
        locktime: NEW_TRANSACTION.locktime,
        psbt: "With true, a PSBT comes back, and nothing is stored or sent.",
      }],
    },
    result: {
      complete: "Whether it is fully signed. If not, nothing was sent.",
      txid: "Absent unless it is complete. With `hex` beside it, it has not been sent.",
      hex: "The signed transaction. Absent unless it is complete and was not to be sent.",
      psbt: "In Base64. Absent if the transaction was sent.",
    },
  },
  sendmany: {
    about: NOT_REPEATABLE,
    params: {
      ...PAYMENT,
      dummy: "Leave it out. Only the empty string is accepted.",
      amounts: "The amount for each address. Add up two payments to one address first.",
      minconf: "Core ignores it.",
      subtractfeefrom: PAYING_OUTPUTS,
    },
    result: PAID,
  },
  sendtoaddress: {
    about: NOT_REPEATABLE,
    params: {
      ...PAYMENT,
      address: "The recipient. An address of another network gives the error -5.",
      amount: "What to pay. A sum such as `0.1 + 0.2` has too many decimals, and is refused.",
      comment_to: "A name for the recipient that stays in this wallet.",
      subtractfeefromamount: "Whether the fee comes out of `amount`, so that less arrives.",
      avoid_reuse: "Whether to leave alone the coins on addresses that were spent from before. " +
        "Only a wallet with that flag can.",
    },
    result: PAID,
  },
  signrawtransactionwithwallet: {
    about: "It sends nothing. An input that it cannot sign is no error, so test `complete`.",
    params: {
      hexstring: "The transaction in hex.",
      prevtxs: ["The spent outputs that neither the wallet nor the node knows yet.", {
        ...OUTPOINT,
        scriptPubKey: "The script that locks that output.",
        redeemScript: "The script behind it, which a P2SH output needs.",
        witnessScript: "The script behind it, which a P2WSH output needs, also inside P2SH.",
        amount: "What it holds. A segwit signature covers this, so a wrong one makes it invalid.",
      }],
      sighashtype: SIGHASH_TYPE,
    },
    result: {
      hex: "The transaction with the signatures so far. It is there even if some are missing.",
      complete: "Whether every input is signed.",
      errors: [
        "One entry for each input that is not valid yet. Absent, not empty, if none is known.",
        {
          ...OUTPOINT,
          witness: "The input's witness so far.",
          scriptSig: "The input's unlocking script so far, which may be empty.",
          sequence: "The input's sequence.",
          error: "Why it is not valid, in Core's words.",
        },
      ],
    },
  },
  walletcreatefundedpsbt: {
    about: "It does not sign. Without `lockUnspents`, two calls may choose the same coins.",
    params: {
      ...NEW_TRANSACTION,
      inputs: ["Coins that must be spent. No others are added unless `add_inputs` is true.", INPUT],
      outputs: OUTPUTS,
      options: [OPTIONS, FUNDING],
      bip32derivs: BIP32_DERIVS,
      psbt_version: "0 or 2. Older nodes and many signers read only 0.",
    },
    result: { ...FUNDED, psbt: "The unsigned PSBT, in Base64." },
  },
  walletpassphrase: {
    about:
      "It unlocks the wallet for every client of the node. A wrong passphrase gives the error -14.",
    params: {
      passphrase: "It travels in the clear, unless the connection is encrypted.",
      timeout: "How long it stays unlocked. It replaces the time that an earlier call set.",
    },
  },
  walletprocesspsbt: {
    about: "It signs whatever the PSBT pays, so check its outputs first. It sends nothing.",
    params: {
      psbt: "The PSBT in Base64.",
      sign: "With false it only adds what it knows, which a locked wallet can do too.",
      sighashtype: SIGHASH_TYPE,
      bip32derivs: BIP32_DERIVS,
      finalize: "Whether to finalize each input that has enough signatures.",
    },
    result: {
      psbt: "The PSBT with what was added, in Base64.",
      complete: "Whether every input is signed and finalized.",
      hex: "Ready for `sendrawtransaction`. Absent unless it is complete.",
    },
  },
};
