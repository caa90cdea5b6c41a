// What we know of the numbers in Core's parameters and results, beyond what its docs say.

import type { Unit } from "../model.ts";

/**
 * A group of numbers. A name stands for a parameter or a field at any depth, and "0", "1" and so on
 * stand for the members of a tuple.
 */
export interface NumberGroup {
  /** The names that belong to the group in every method. */
  inAnyMethod?: readonly string[];
  /** The names that belong to the group in one method only. */
  inMethod?: Readonly<Record<string, readonly string[]>>;
  /** The methods whose result is itself such a number. */
  resultOf?: readonly string[];
}

/** The numbers that have each unit. */
export const NUMBERS_BY_UNIT: readonly (NumberGroup & { unit: Unit })[] = [
  {
    unit: "BTC",
    inAnyMethod: [
      "amount",
      "amounts",
      "outputs",
      "recipients",
      "maxburnamount",
      "minimumAmount",
      "maximumAmount",
      "minimumSumAmount",
      "origfee",
      "fee",
      "value",
      "chunkfee",
      "balance_change",
      "total_amount",
      "total_unspendable_amount",
      "total_fee",
      "balance",
      "unconfirmed_balance",
      "immature_balance",
      "trusted",
      "untrusted_pending",
      "immature",
      "nonmempool",
      "prevout_spent",
      "new_outputs_ex_coinbase",
      "unspendable",
      "genesis_block",
      "bip30",
      "unclaimed_rewards",
    ],
    inMethod: {
      listaddressgroupings: ["1"],
      getbalances: ["used"],
      gettxoutsetinfo: ["coinbase", "scripts"],
    },
    resultOf: ["getbalance", "getreceivedbyaddress", "getreceivedbylabel", "getunconfirmedbalance"],
  },
  {
    unit: "BTC/kvB",
    inAnyMethod: [
      "maxfeerate",
      "feeRate",
      "feerate",
      "relayfee",
      "incrementalfee",
      "mempoolminfee",
      "minrelaytxfee",
      "incrementalrelayfee",
      "paytxfee",
      "minfeefilter",
      "effective-feerate",
      "estimated_feerate",
      "blockmintxfee",
    ],
    inMethod: {
      settxfee: ["amount"],
    },
  },
  {
    unit: "sat",
    inAnyMethod: ["coinbasevalue", "ancestorfees", "fee_delta", "modified_fee"],
    inMethod: {
      getblockstats: [
        "avgfee",
        "maxfee",
        "medianfee",
        "minfee",
        "subsidy",
        "totalfee",
        "total_out",
      ],
      getblocktemplate: ["fee"],
    },
  },
  {
    unit: "sat/vB",
    inAnyMethod: ["fee_rate"],
    inMethod: {
      setfeerate: ["amount"],
      getblockstats: ["avgfeerate", "maxfeerate", "minfeerate", "0", "1", "2", "3", "4"],
    },
  },
  {
    unit: "sat/kvB",
    inAnyMethod: ["startrange", "endrange"],
  },
  {
    unit: "unix-time",
    inMethod: {
      importdescriptors: ["timestamp"],
      importmulti: ["timestamp"],
      setmocktime: ["timestamp"],
      listdescriptors: ["timestamp"],
    },
  },
  {
    unit: "seconds",
    inMethod: {
      walletpassphrase: ["timeout"],
      mockscheduler: ["delta_time"],
    },
    resultOf: ["uptime"],
  },
  {
    unit: "milliseconds",
    inMethod: {
      waitfornewblock: ["timeout"],
      waitforblock: ["timeout"],
      waitforblockheight: ["timeout"],
      stop: ["wait"],
    },
  },
  {
    unit: "microseconds",
    inMethod: {
      getrpcinfo: ["duration"],
    },
  },
];

/** These take either of two units, so the one that their prose names would mislead. */
export const NUMBERS_WITHOUT_UNIT: NumberGroup = {
  inMethod: { setban: ["bantime"], pruneblockchain: ["height"] },
};

/** These may be over 2^53. */
export const INT64_NUMBERS: NumberGroup = {
  inAnyMethod: ["fee_delta", "modified_fee"],
  inMethod: { getdeploymentinfo: ["timeout"] },
};

/** The parameters that refuse a fraction, and even `1.0`. */
// deno-fmt-ignore
export const INTEGER_PARAMS: ReadonlySet<string> = new Set([
  "0", "1", "bantime", "changePosition", "change_position", "checklevel", "conf_target", "count",
  "delta_time", "fee_delta", "hash_or_height", "height", "locktime", "max_tx_weight", "maxconf",
  "maximumCount", "maxtries", "minconf", "n", "nblocks", "newsize", "next_index", "nodeid",
  "nrequired", "num_blocks", "original_change_index", "peer_id", "port", "psbt_version", "range",
  "rollback", "sequence", "skip", "start_height", "stop_height", "subtractFeeFromOutputs",
  "subtract_fee_from_outputs", "subtractfeefrom", "target_confirmations", "timeout", "timestamp",
  "verbosity", "version", "vout", "wait", "weight",
]);
