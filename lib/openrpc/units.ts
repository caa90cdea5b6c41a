// Says what each number counts: from our table, else from Core's prose, else from its tag.

import { type Method, type NumberShape, type Unit, walk } from "./model.ts";

/** `method.field` is that field at any depth of one method, and `*.field` of every method. */
const PLACES: Record<Unit, string> = {
  "BTC": `*.amount *.amounts *.outputs *.recipients *.maxburnamount *.minimumAmount *.maximumAmount
    *.minimumSumAmount *.origfee *.fee *.value *.chunkfee *.balance_change *.total_amount
    *.total_unspendable_amount *.total_fee *.balance *.unconfirmed_balance *.immature_balance
    getbalance getreceivedbyaddress getreceivedbylabel getunconfirmedbalance listaddressgroupings.1
    *.trusted *.untrusted_pending *.immature *.nonmempool getbalances.used *.prevout_spent
    gettxoutsetinfo.coinbase *.new_outputs_ex_coinbase *.unspendable *.genesis_block *.bip30
    gettxoutsetinfo.scripts *.unclaimed_rewards`,
  "BTC/kvB": `*.maxfeerate *.feeRate *.feerate settxfee.amount *.relayfee *.incrementalfee
    *.mempoolminfee *.minrelaytxfee *.incrementalrelayfee *.paytxfee *.minfeefilter
    *.effective-feerate *.estimated_feerate *.blockmintxfee`,
  "sat": `getblockstats.avgfee getblockstats.maxfee getblockstats.medianfee getblockstats.minfee
    getblockstats.subsidy getblockstats.totalfee getblockstats.total_out getblocktemplate.fee
    *.coinbasevalue *.ancestorfees *.fee_delta *.modified_fee`,
  "sat/vB": `*.fee_rate setfeerate.amount getblockstats.avgfeerate getblockstats.maxfeerate
    getblockstats.minfeerate getblockstats.0 getblockstats.1 getblockstats.2 getblockstats.3
    getblockstats.4`,
  "sat/kvB": "*.startrange *.endrange",
  "unix-time": `importdescriptors.timestamp importmulti.timestamp setmocktime.timestamp
    listdescriptors.timestamp`,
  "seconds": "walletpassphrase.timeout mockscheduler.delta_time uptime",
  "milliseconds":
    "waitfornewblock.timeout waitforblock.timeout waitforblockheight.timeout stop.wait",
  "microseconds": "getrpcinfo.duration",
};

/** Values that take one of two units, whose prose would mislead. */
const UNITLESS = ["setban.bantime", "pruneblockchain.height"];

/** The parameters that refuse a fraction, and even `1.0`. */
const WHOLE = new Set(
  `0 1 bantime changePosition change_position checklevel conf_target count delta_time fee_delta
  hash_or_height height locktime max_tx_weight maxconf maximumCount maxtries minconf n nblocks
  newsize next_index nodeid nrequired num_blocks original_change_index peer_id port psbt_version
  range rollback sequence skip start_height stop_height subtractFeeFromOutputs
  subtract_fee_from_outputs target_confirmations timeout timestamp verbosity version vout wait
  weight`.split(/\s+/),
);

/** The numbers that may pass 2^53. */
const WIDE = ["*.fee_delta", "*.modified_fee", "getdeploymentinfo.timeout"];

const PROSE: [RegExp, Unit][] = [
  [/\bsat\/vB\b/, "sat/vB"],
  [/\bBTC\/kv?B\b/, "BTC/kvB"],
  [/\bin BTC\b/, "BTC"],
  [/\bin (satoshis|sats)\b(?! per)/, "sat"],
  [/\bin seconds\b(?! since)/, "seconds"],
  [/\bin milliseconds\b(?! since)/, "milliseconds"],
];

const BY_PLACE = new Map(
  Object.entries(PLACES).flatMap(([unit, places]) =>
    places.split(/\s+/).map((place) => [place, unit as Unit] as const)
  ),
);

function mark(shape: NumberShape, method: string, name: string, prose: string): void {
  const place = name === "" ? method : `${method}.${name}`;
  if (WIDE.includes(place) || WIDE.includes(`*.${name}`)) shape.wide = true;
  if (UNITLESS.includes(place)) return;
  const said = PROSE.find(([pattern]) => pattern.test(prose))?.[1];
  // Core tags every kind of amount alike, which we read as BTC. Any other tag is exact.
  const tagged = shape.unit === "BTC" ? undefined : shape.unit;
  const unit = BY_PLACE.get(place) ?? tagged ?? said ?? BY_PLACE.get(`*.${name}`) ?? shape.unit;
  if (unit) shape.unit = unit;
}

export function markUnits(method: Method): void {
  for (const root of [...method.params, ...method.variants]) {
    const isParam = "name" in root;
    walk(root.shape, (shape, _, holder = isParam ? root : undefined) => {
      if (shape.kind !== "number") return;
      mark(shape, method.name, holder?.name ?? "", (holder ?? root).description);
      if (isParam && WHOLE.has(holder!.name)) shape.whole = true;
    });
  }
}
