// Our comments on the methods that need no wallet. An emitter adds the unit and the default.

/** The comment on each field. A field that has fields of its own has their comments beside it. */
export interface Notes {
  readonly [field: string]: string | readonly [string, Notes];
}

/** The comments on one method, for all versions. One whose field a version lacks is not used. */
export interface MethodNotes {
  /** What follows the method's summary. */
  about?: string;
  params?: Notes;
  /** The comments on the fields of the result, in all its variants. */
  result?: Notes;
  /** The comment on a result that has one variant and no fields. */
  returns?: string;
}

const SCRIPT_PUB_KEY: Notes[string] = ["The script that locks the output.", {
  asm: "The script as text, for people. It cannot always be turned back into the same bytes.",
  desc: "A descriptor that matches this script, made with no knowledge of its keys.",
  hex: "The script's bytes. Compare outputs by this, since some have no address.",
  address: "Absent if the script has none, as with `OP_RETURN`, a bare key or bare multisig.",
  type: "The standard pattern that the script follows. `nulldata` is `OP_RETURN`.",
}];

export const TRANSACTION: Notes = {
  txid: "The ID by which inputs name this transaction. It does not cover witnesses.",
  hash: "The wtxid, which covers witnesses too. It equals `txid` if there are none.",
  size: "In bytes, with witnesses. Fee rates go by `vsize`, not by this.",
  vsize: "In virtual bytes: a quarter of `weight`, rounded up.",
  weight: "In weight units: four for each byte, but one for each byte of witness data.",
  version: "From 2 on, sequences can be relative lock times. 3 also opts into the TRUC rules.",
  locktime: "A height if below 500,000,000, and else a Unix time. 0 means no lock.",
  vin: ["The inputs. A coinbase has one, with `coinbase` in place of `txid` and `vout`.", {
    coinbase: "The miner's own data. Only the input of a coinbase has it.",
    txid: "The transaction that made the spent output. Absent in a coinbase.",
    vout: "The index of the spent output in that transaction. Absent in a coinbase.",
    scriptSig: ["The unlocking script, empty for native segwit. Absent in a coinbase.", {
      asm: "The script as text, with the hash type of each signature spelt out.",
      hex: "The script's bytes, which may be none.",
    }],
    txinwitness: "The items of the witness stack. Absent, not empty, if there are none.",
    sequence: "Below 0xfffffffe it signals BIP 125. It may also hold a relative lock time.",
    prevout: ["The spent output. Absent in a coinbase, in the mempool, and without undo data.", {
      generated: "Whether a coinbase made it.",
      height: "The height of the block that made it.",
      value: "What it held.",
      scriptPubKey: SCRIPT_PUB_KEY,
    }],
  }],
  vout: ["The outputs, in order.", {
    value: "What the output holds. Round it to get satoshis: truncating a float loses one.",
    n: "Its index from 0, which an input that spends it gives as `vout`.",
    ischange: "True if the wallet counts the output as its change, and else absent.",
    scriptPubKey: SCRIPT_PUB_KEY,
  }],
  hex: "The whole transaction, with witnesses.",
  fee: "Absent for a coinbase, in the mempool, and if the node lacks the block's undo data.",
};

const WORK: Notes = {
  bits: "The target in the four-byte form that a header holds.",
  target: "The number that the hash of a block must not exceed.",
  difficulty: "How many times harder the target is than mainnet's easiest.",
};

const HEADER: Notes = {
  ...WORK,
  hash: "The block's hash, in the order in which explorers show it.",
  confirmations:
    "1 for the tip. It can be negative: -1 means that the block is not in the active chain.",
  height: "The count of blocks before this one. A stale block shares its height with another.",
  version: "A bit field that miners also vary freely, so do not compare it as a number.",
  versionHex: "`version` as eight digits.",
  merkleroot: "The root of the tree of the block's txids.",
  time: "The time that the miner claims. It may be before that of the parent.",
  mediantime: "The median `time` of this block and the ten before it. It never goes back.",
  nonce: "The 32-bit number that the miner varied.",
  chainwork: "The work of the chain up to here, in hashes. It does not fit in 64 bits.",
  nTx: "The count of transactions, with the coinbase. 0 if the node only ever had the header.",
  previousblockhash: "The parent. Absent for the genesis block.",
  nextblockhash: "The child in the active chain. Absent for the tip and for a stale block.",
};

const NODE_STATE: Notes = {
  chain: "The network, as `-chain` names it. `test` is testnet3.",
  blocks: "The height of the validated tip, which is behind the network's during a sync.",
  signet_challenge: "The script that each block must satisfy. Only a signet has it.",
  warnings: "Empty if all is well. A node with `-deprecatedrpc=warnings` sends one string instead.",
};

const POLICY_VSIZE = "In virtual bytes, and raised for a transaction with many signature checks.";

const POLICY_SIZES: Notes = {
  vsize: `${POLICY_VSIZE} The node's fee rates go by this.`,
  vsize_adjusted: `${POLICY_VSIZE} It is the newer name of \`vsize\`.`,
  vsize_bip141: "In virtual bytes: a quarter of the weight, rounded up, and never raised.",
};

const MEMPOOL_ENTRY: Notes = {
  ...POLICY_SIZES,
  "weight": "In weight units, as a block counts it.",
  "time": "When it entered this node's mempool. Other nodes have other times.",
  "height": "The height of the tip when it entered, not that of a block which holds it.",
  "descendantcount": "The count of its descendants in the mempool, plus one for itself.",
  "descendantsize": "The virtual bytes of itself and its descendants in the mempool.",
  "ancestorcount": "The count of its unconfirmed ancestors, plus one for itself.",
  "ancestorsize": "The virtual bytes of itself and its unconfirmed ancestors.",
  "chunkweight": "The weight of its chunk: the transactions that would be mined together with it.",
  "wtxid": "The ID that covers witnesses too.",
  "fees": ["Totals, not rates. All but `base` include what `prioritisetransaction` added.", {
    base: "What the transaction really pays.",
    modified: "What this node treats it as paying. It may be negative.",
    ancestor: "The modified fees of itself and its unconfirmed ancestors.",
    descendant: "The modified fees of itself and its descendants in the mempool.",
    chunk: "The modified fees of its chunk. Divide by `chunkweight` for the rate that miners see.",
  }],
  "depends": "The txids of its unconfirmed parents, without earlier ancestors.",
  "spentby": "The txids of its children in the mempool, without later descendants.",
  "bip125-replaceable": "Whether it or an unconfirmed ancestor signals BIP 125. False is no " +
    "protection: nodes replace any transaction.",
  "unbroadcast": "True if it was submitted to this node, and no peer has asked for it yet.",
};

const MAX_FEE_RATE = "A transaction that pays more is refused, and 0 lifts the limit. This is " +
  "not in sat/vB: 0.1 is 10,000 sat/vB. A limit of 1 or more is an error.";

export const OUTPOINT: Notes = {
  txid: "The transaction that made the output to spend.",
  vout: "The index of that output, from 0.",
};

export const INPUT: Notes = {
  ...OUTPOINT,
  sequence: "The input's sequence. Without it, `replaceable` and `locktime` decide.",
  weight: "The most that the signed input can weigh, for one that the wallet cannot size itself.",
};

export const OUTPUTS: Notes[string] = [
  "Amounts by address, and at most one `data`. No address may come twice. A list of objects with " +
  "one key each fixes the order.",
  { data: "The bytes of an `OP_RETURN` output, which holds no money." },
];

export const NEW_TRANSACTION: Notes = {
  locktime: "It can be mined only after this height, or from 500,000,000 on, after this Unix time.",
  replaceable: "Whether to signal BIP 125. Nodes replace a transaction that does not signal too.",
  version: "The transaction's version. 3 opts into the TRUC rules, which limit size and relatives.",
};

export const IS_WITNESS = "Whether the hex has the segwit layout. Without it the node guesses, " +
  "and may guess wrong for a transaction with no inputs.";

export const RANGE =
  "The last index, or the first and the last. Both ends count, so 2 means three.";

const MEMPOOL_RELATIVES: MethodNotes = {
  params: {
    txid: "A transaction in the mempool. Any other gives the error -5.",
    verbose: "Whether to give an entry for each txid, in place of a list of txids.",
  },
  result: MEMPOOL_ENTRY,
};

export const NODE_NOTES: Readonly<Record<string, MethodNotes>> = {
  createrawtransaction: {
    about: "It adds no change: whatever the outputs leave of the inputs goes to the miner.",
    params: {
      ...NEW_TRANSACTION,
      inputs: ["The outputs to spend, which are not looked up. It may be empty.", INPUT],
      outputs: OUTPUTS,
    },
    returns: "The unsigned transaction.",
  },
  decoderawtransaction: {
    about: "It checks no signature and looks up no input, so it cannot tell the fee.",
    params: { hexstring: "The transaction in hex, signed or not.", iswitness: IS_WITNESS },
    result: TRANSACTION,
  },
  deriveaddresses: {
    about:
      "A multipath descriptor, which has a step such as `<0;1>`, gives one list for each path.",
    params: {
      descriptor: "It must end in its checksum, which `getdescriptorinfo` gives.",
      range: `${RANGE} A descriptor with \`*\` needs it, and any other refuses it.`,
    },
  },
  estimatesmartfee: {
    about:
      "A node that has seen too few blocks gives `errors` and no `feerate`, but does not fail.",
    params: {
      conf_target: "The count of blocks within which to confirm, from 1 to 1008.",
      estimate_mode: "`economical` follows a fall in fees sooner than `conservative` does.",
      options: ["Core has it from 32.0 on, and 31.99 refuses it.", {
        fee_rate_estimator:
          "`auto`, `block_policy` or `mempool_policy`. It needs 32.0: 31.99 refuses it.",
        verbosity: "2 adds `mempool_health_statistics`. It needs 32.0: 31.99 refuses it.",
      }],
    },
    result: {
      feerate: "Absent if there is no estimate. Multiply by 100,000 for the sat/vB that " +
        "`fee_rate` takes, and round to three decimals.",
      errors: "Why there is no estimate. Absent if there is one.",
      blocks: "The target that the estimate is for. It may differ from the one that was asked.",
      estimator: "The estimator that `auto` chose, if it found an estimate. 31.99 never sends it.",
      mempool_health_statistics: ["Present with `verbosity` 2. 31.99 never sends it.", {
        block_height: "The block that this entry is about.",
        block_weight: "That block's size, in weight units.",
        mempool_txs_weight: "The mempool transactions counted for that block, in weight units.",
      }],
    },
  },
  finalizepsbt: {
    about: "It signs nothing and sends nothing.",
    params: {
      psbt: "The PSBT in Base64.",
      extract: "Whether a complete PSBT comes back as `hex`. With false it stays a PSBT.",
    },
    result: {
      psbt: "In Base64. Absent if `hex` is there.",
      hex: "Ready for `sendrawtransaction`. Absent unless it is complete and `extract` is true.",
      complete: "Whether every input has its final script or witness.",
    },
  },
  getbestblockhash: { returns: "The tip of this node's active chain, which a reorg may undo." },
  getblock: {
    about: "An unknown hash gives the error -5, and a pruned block the error -1.",
    params: {
      blockhash: "A hash, not a height: `getblockhash` gives the one for the other.",
      verbosity: "0 gives hex, 1 txids, 2 whole transactions, and 3 also what their inputs spend.",
    },
    result: {
      ...HEADER,
      size: "In bytes, with witnesses.",
      strippedsize: "In bytes, without witnesses.",
      weight: "In weight units, of which a block has at most 4,000,000.",
      tx: ["The block's transactions in order. The first is the coinbase.", TRANSACTION],
      coinbase_tx: ["The coinbase transaction, without its outputs.", {
        version: "The version of the transaction, not that of the block.",
        locktime: "Its lock time, which some miners set to the height before this block's.",
        sequence: "The sequence of its one input.",
        coinbase: "The script of that input: the height, and then the miner's own data.",
        witness: "The reserved value of the witness commitment. Absent if there is no witness.",
      }],
    },
  },
  getblockchaininfo: {
    result: {
      ...NODE_STATE,
      ...WORK,
      headers: "The height of the best known header. Above `blocks`, the node is catching up.",
      bestblockhash: "The block at the height `blocks`.",
      time: "The time that the miner of the tip claims.",
      mediantime: "The median time of the last eleven blocks, against which lock times count.",
      verificationprogress: "An estimate from 0 to 1. A synced node may stay just below 1.",
      initialblockdownload: "Whether the node thinks that it is far behind. Once false it stays " +
        "so until a restart, even if the node falls behind again.",
      chainwork: "The work of the active chain, in hashes. It does not fit in 64 bits.",
      size_on_disk: "The bytes of block and undo files, without indexes and the set of coins.",
      pruned: "Whether pruning is on, even if no block has been deleted yet.",
      pruneheight: "The lowest height from which all blocks are kept. Absent unless `pruned`.",
      automatic_pruning: "False if only `pruneblockchain` deletes blocks. Absent unless `pruned`.",
      prune_target_size: "In bytes. Absent unless `automatic_pruning`.",
      backgroundvalidation: ["Present while the blocks below a loaded snapshot are checked.", {
        snapshotheight: "The height at which that check will end.",
        blocks: "The height that it has reached.",
        bestblockhash: "The block that it has reached.",
        mediantime: "The median time at that block.",
        verificationprogress: "An estimate from 0 to 1.",
        chainwork: "The work that has been checked, in hashes.",
      }],
    },
  },
  getblockcount: { returns: "The height of the tip. With only the genesis block, it is 0." },
  getblockhash: {
    params: { height: "From 0 to the height of the tip. Any other gives the error -8." },
    returns: "The block of the active chain. After a reorg the same height gives another.",
  },
  getblockheader: {
    about: "It also works for a block that is pruned, stale or not yet downloaded.",
    params: {
      blockhash: "A hash, not a height. An unknown one gives the error -5.",
      verbose: "False gives the 80 bytes as hex. Unlike `getblock`, this takes no number.",
    },
    result: HEADER,
  },
  getblocktemplate: {
    about: "On mainnet it fails while the node has no peer, or is still syncing.",
    params: {
      template_request: ["The request, as BIP 22 and BIP 23 define it.", {
        mode: "`template`, or `proposal` to have `data` checked. A valid proposal gives null, " +
          "and any other a reason.",
        capabilities: "What the miner supports. Core ignores it.",
        rules: "It must hold `segwit`, and on a signet also `signet`.",
        longpollid: "That of an earlier template. The call then waits for a new tip, or for new " +
          "transactions after a minute, so give it a long timeout.",
        data: "The block that is proposed. Its proof of work is not checked.",
      }],
    },
    result: {
      ...WORK,
      version: "The version for the header, with the bits that the node signals.",
      rules: "The rules in force. A miner must understand each that starts with `!`.",
      vbavailable: "The bit of each soft fork for which blocks can now signal, by its name.",
      capabilities: "What the node supports, which is `proposal`.",
      vbrequired: "The version bits that must be set. Core always sends 0.",
      previousblockhash: "The tip to build on. A header holds its bytes in reverse order.",
      transactions: ["What follows the coinbase, in an order that is valid. Keep it.", {
        data: "The whole transaction, with witnesses.",
        txid: "The leaf for the header's merkle root, with its bytes in reverse order.",
        hash: "The wtxid, which is the leaf for the witness commitment.",
        depends: "The positions of its parents in this list, counted from 1.",
        fee: "If you leave the transaction out, take this off `coinbasevalue`.",
        sigops: "Its share of `sigoplimit`.",
        weight: "Its share of `weightlimit`.",
      }],
      coinbaseaux: "Data for the script of the coinbase. Core sends none.",
      coinbasevalue: "The most that the coinbase may pay: the subsidy and all of these fees.",
      longpollid: "Pass it in the next request to wait for a newer template.",
      mintime: "The earliest time that the header may have.",
      mutable: "What the miner may change, in the words of BIP 23.",
      noncerange: "The lowest and the highest nonce, as eight digits each.",
      sigoplimit: "The most that the block's signature checks may cost, with the coinbase's.",
      sizelimit: "The most bytes of the block. With segwit, `weightlimit` is reached first.",
      weightlimit: "The most weight units of the block. Absent before segwit is active.",
      curtime: "The time for the header: the node's clock, but not before `mintime`.",
      height: "The height of the new block, with which the script of the coinbase must start.",
      signet_challenge: NODE_STATE.signet_challenge,
      default_witness_commitment: "The script of an output that the coinbase needs. It holds " +
        "only for exactly these transactions. Absent before segwit is active.",
    },
  },
  getchaintips: {
    result: {
      height: "The height of the branch's last block.",
      hash: "The branch's last block.",
      branchlen: "The count of its blocks that are not in the active chain. 0 for that chain.",
      status: "`valid-fork` was fully validated, `valid-headers` has all its blocks but was not, " +
        "`headers-only` lacks blocks, and `invalid` holds a bad one.",
    },
  },
  getdescriptorinfo: {
    params: { descriptor: "With or without a checksum. A wrong one is an error." },
    result: {
      descriptor: "The normal form, with its checksum. It has no private keys, and of a " +
        "multipath descriptor it is only the first path.",
      multipath_expansion: "One descriptor for each path. Absent unless there are several.",
      checksum: "The checksum of the text as it was given, which may not be that of `descriptor`.",
      isrange: "Whether it has a `*`, and so stands for many scripts.",
      issolvable: "Whether it tells how to spend, given the keys. `addr()` and `raw()` do not.",
      hasprivatekeys: "Whether the text that was given holds a private key.",
    },
  },
  getmempoolancestors: MEMPOOL_RELATIVES,
  getmempooldescendants: MEMPOOL_RELATIVES,
  getmempoolentry: { params: MEMPOOL_RELATIVES.params, result: MEMPOOL_ENTRY },
  getmempoolinfo: {
    result: {
      loaded: "False while the node reads its saved mempool, which until then is incomplete.",
      size: "The count of transactions, not of bytes.",
      bytes: "The sum of their virtual sizes.",
      usage: "The bytes of memory in use, which is several times `bytes`.",
      total_fee: "What they really pay, without what `prioritisetransaction` added.",
      maxmempool: "The limit of `usage`, in bytes. Beyond it the cheapest are dropped.",
      mempoolminfee: "The lowest rate that gets in now. It rises when the mempool is full.",
      minrelaytxfee: "The configured floor of `mempoolminfee`.",
      incrementalrelayfee: "The rate that a replacement must pay on top of the fees it replaces.",
      unbroadcastcount: "The count of those submitted here for which no peer has asked yet.",
      fullrbf: "Whether a transaction can be replaced without signalling. In Core it always can.",
      permitbaremultisig: "Whether outputs with a bare multisig script are accepted.",
      maxdatacarriersize: "The most bytes of `OP_RETURN` scripts in one transaction.",
      limitclustercount: "The most transactions that may be linked by spending one another.",
      limitclustersize: "The most virtual bytes that such a cluster may have.",
      optimal: "Whether the node knows that its order for mining is the best one.",
    },
  },
  getmininginfo: {
    result: {
      ...NODE_STATE,
      ...WORK,
      currentblockweight: "The weight of the last template. Absent until the node has built one.",
      currentblocktx: "The count of transactions in that template, without the coinbase. Absent " +
        "until the node has built one.",
      networkhashps: "Hashes a second, estimated from the last 120 blocks.",
      pooledtx: "The count of transactions in the mempool.",
      blockmintxfee: "The lowest rate that gets into this node's templates.",
      next: ["The block to mine. The fields outside this object are about the tip.", {
        ...WORK,
        height: "One more than `blocks`.",
      }],
    },
  },
  getnetworkinfo: {
    result: {
      version: "The version as one number: 310100 is 31.1.0. A fork gives that of its base.",
      subversion: "The user agent that peers see, such as `/Satoshi:31.1.0/`.",
      protocolversion: "The version of the peer-to-peer protocol, not of the software.",
      localservices: "The service bits that the node offers to peers.",
      localservicesnames: "The names of those bits, such as `WITNESS`.",
      localrelay: "False with `-blocksonly`, where peers are asked to send no transactions.",
      timeoffset: "The seconds by which outbound peers' clocks are ahead of ours, as a median.",
      connections: "The count of peers. With none, nothing is relayed and no block arrives.",
      connections_in: "The count of peers that connected to this node.",
      connections_out: "The count of peers that this node chose.",
      networkactive: "False if `setnetworkactive` has turned peers off.",
      networks: ["One entry for each kind of network, whether it is used or not.", {
        name: "The kind of network. `onion` is Tor.",
        limited: "The opposite of `reachable`.",
        reachable: "Whether the settings allow connections there. Nothing is tried to find out.",
        proxy: "The proxy as `host:port`, or the empty string.",
        proxy_randomize_credentials: "Whether each connection asks Tor for a circuit of its own.",
      }],
      relayfee: "The configured lowest rate. A full mempool asks for more: see `getmempoolinfo`.",
      incrementalfee: "The rate that a replacement must pay on top of the fees it replaces.",
      localaddresses: ["The addresses that the node announces as its own. It may be empty.", {
        address: "An IP, onion or I2P address, without the port.",
        port: "The port for peers, not that for RPC.",
        score: "The node prefers to announce an address with a higher one.",
      }],
      warnings: NODE_STATE.warnings,
      asmap_version: "The SHA-256 of the map from `-asmap`. Absent without one, and on 31.99.",
      tx_send_rate:
        "How many transactions a second the node aims to send to inbound peers at most.",
      inv_buckets: ["The state of each limit on announcing transactions.", {
        backlog: "The count of transactions that wait to be announced.",
        count_tok: "What is left of the allowance in transactions.",
        size_tok: "What is left of the allowance in bytes.",
      }],
    },
  },
  getrawmempool: {
    params: {
      verbose: "Whether to give an entry for each txid. A full mempool then takes many megabytes.",
      mempool_sequence: "Whether to add the mempool's counter. With `verbose` it is an error.",
    },
    result: {
      ...MEMPOOL_ENTRY,
      txids: "All that was in the mempool at that count.",
      mempool_sequence: "A counter of additions and removals, as in ZMQ's `sequence` topic. It " +
        "starts again when the node does.",
    },
  },
  getrawtransaction: {
    about: "Without `-txindex` or `blockhash` it finds only what is in the mempool, and gives " +
      "the error -5 for the rest. `gettransaction` finds a wallet's own.",
    params: {
      txid: "The txid, not the wtxid.",
      verbosity: "0 gives hex, 1 an object, and 2 also the fee and what the inputs spend.",
      blockhash: "The only block to look in. The mempool is then not searched.",
    },
    result: {
      ...TRANSACTION,
      in_active_chain: "Whether the block that was named is. Absent unless `blockhash` was given.",
      blockhash: "The block that holds it, which may be stale. Absent in the mempool.",
      confirmations: "Absent, not 0, in the mempool. 0 means that its block is stale.",
      blocktime: "The time in its block's header. Absent unless that block is in the active chain.",
      time: "The same as `blocktime`, and absent when that is.",
      vsize_adjusted: `${POLICY_VSIZE} Absent unless it is in the mempool.`,
    },
  },
  gettxout: {
    about: "It gives null both for an output that is spent and for one that never existed.",
    params: {
      txid: "The transaction that made the output.",
      n: "The index of the output, from 0.",
      include_mempool: "With true, unconfirmed outputs are found, and an output that the mempool " +
        "spends gives null.",
    },
    result: {
      bestblock: "The tip at the time of the answer, not the block that holds the output.",
      confirmations: "0 for an output in the mempool.",
      value: "What the output holds.",
      scriptPubKey: SCRIPT_PUB_KEY,
      coinbase: "Whether a coinbase made it. It then needs 100 confirmations to be spent.",
    },
  },
  scantxoutset: {
    about:
      "On mainnet a scan takes minutes, and only one runs at a time. It does not see the mempool.",
    params: {
      action: "`start` waits for the result. `status` gives null if no scan runs. `abort` tells " +
        "whether there was one to stop.",
      scanobjects: [
        "The descriptors to look for, which `start` needs. Write an address as `addr(…)`.",
        {
          desc: "A descriptor, which needs no checksum.",
          range: RANGE,
        },
      ],
    },
    result: {
      success: "False if the scan was aborted. The other fields then tell only of a part.",
      txouts: "The count of outputs that were looked at, not of those that match.",
      height: "The height of the tip at which the scan was made.",
      bestblock: "That tip.",
      unspents: ["The matches. One may already be spent in the mempool.", {
        txid: "The transaction that made the output.",
        vout: "The index of the output, from 0.",
        scriptPubKey: "The script that locks it.",
        desc: "A descriptor of this one script, with the path of its key if that is known.",
        amount: "What it holds.",
        coinbase: "Whether a coinbase made it. It then needs 100 confirmations to be spent.",
        height: "The height of the block that made it.",
        blockhash: "The block that made it.",
        confirmations: "Counted from `bestblock`, and so at least 1.",
      }],
      total_amount: "The sum of the matches, with immature ones.",
      progress: "From 0 to 100.",
    },
  },
  sendrawtransaction: {
    about: "Sending it again is harmless. The error -25 means that an input is missing or spent, " +
      "or that one of the limits below was passed; -26 that the mempool refuses it; and -27 that " +
      "it is confirmed.",
    params: {
      hexstring: "The signed transaction in hex.",
      maxfeerate: MAX_FEE_RATE,
      maxburnamount: "The most that an unspendable output, such as `OP_RETURN`, may hold.",
    },
    returns: "The txid. This node has accepted the transaction, but no peer may have it yet.",
  },
  submitblock: {
    about: "A refusal is a result, not an error: null means accepted, and a string is the " +
      "reason, such as `high-hash`, `duplicate` or `inconclusive`.",
    params: {
      hexdata: "The whole block in hex, with witnesses.",
      dummy: "Core ignores it.",
    },
  },
  testmempoolaccept: {
    about: "It sends nothing. A refusal is an entry of the result, not an error.",
    params: {
      rawtxs: "From 1 to 25 signed transactions in hex, with parents before their children.",
      maxfeerate: MAX_FEE_RATE,
    },
    result: {
      ...POLICY_SIZES,
      "txid": "The transaction that this entry is about. Entries keep the order of `rawtxs`.",
      "wtxid": "Its ID with witnesses.",
      "package-error": "Why the transactions fail as a group. Absent if they do not.",
      "allowed": "False also if it is already in the mempool. Absent if the failure of another " +
        "one left it unchecked.",
      "fees": ["Absent unless `allowed` is true, as are the sizes.", {
        "base": "What the transaction really pays.",
        "effective-feerate":
          "The rate by which it was judged, with what `prioritisetransaction` added.",
        "effective-includes": "The wtxids of the transactions that this rate covers.",
      }],
      "reject-reason": "A short code, such as `missing-inputs`. Absent unless `allowed` is false.",
      "reject-details": "The reason at more length. Some refusals have none.",
    },
  },
  validateaddress: {
    about: "A bad address is a result, not an error.",
    params: { address: "The text to check. An address of another network is not valid." },
    result: {
      isvalid:
        "Whether it is an address of this network. That does not mean that anyone has its key.",
      address: "Its normal spelling, which for Bech32 is in lower case. Absent unless valid.",
      scriptPubKey: "The script that it pays to. Absent unless valid.",
      isscript: "Also true for Taproot. Absent unless valid, and for an unknown witness version.",
      iswitness: "Whether it is native segwit. False for segwit inside P2SH. Absent unless valid.",
      witness_version: "0 for segwit and 1 for Taproot. Absent for Base58 and for an anchor.",
      witness_program: "The hash or the key that it holds. Absent when `witness_version` is.",
      error: "What is wrong with it. Absent if it is valid.",
      error_locations: "The indexes of characters that are likely mistyped. It may be empty. " +
        "Absent if it is valid.",
    },
  },
};
