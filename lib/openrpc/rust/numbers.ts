// Chooses the Rust type of each number. Core's docs call them all "numeric", and a sample cannot
// tell either, since a fraction may happen to be whole.

import type { NumberShape, Unit } from "../model.ts";

/** A number in one of these units is always whole. */
const WHOLE_UNITS: readonly (Unit | undefined)[] = [
  "sat",
  "unix-time",
  "milliseconds",
  "microseconds",
];

/** A name that ends like this is of a whole number, also in a method that we have never seen. */
const WHOLE_ENDING = /(height|count|size|bytes|weight|index|version|locktime|connections)$/i;

/** The other results that Core writes from an integer. "0", "1" and so on are members of tuples. */
// deno-fmt-ignore
const WHOLE_RESULTS: ReadonlySet<string> = new Set([
  "0", "1", "2", "3", "4", "addr_processed", "addr_rate_limited", "attempts_remaining",
  "avgfeerate", "backlog", "bit", "blocks", "branchlen", "bytes_left_in_cycle", "bytes_written",
  "bytesrecv", "bytesrecv_per_msg", "bytessent", "bytessent_per_msg", "changepos", "chunks_free",
  "chunks_used", "code", "coins_loaded", "coins_written", "confirmations", "connections_in",
  "connections_out", "currentblocktx", "depends", "depth", "duration", "elapsed", "error_locations",
  "free", "from", "headers", "hwm", "id", "inflight", "ins", "inv_to_send",
  "keypoolsize_hd_internal", "last_inv_sequence", "leaf_ver", "locked", "mapped_as", "maxfeerate",
  "maxmempool", "mediantime", "mempool_sequence", "minfeerate", "n", "nTx", "nchaintx", "new",
  "next", "nonce", "outs", "period", "pooledtx", "port", "presynced_headers", "previous_vout",
  "prevout_vout", "pruneblockchain", "scale", "score", "sequence", "sigoplimit", "sigops",
  "sigsrequired", "since", "size_on_disk", "sizelimit", "source_mapped_as", "spend_vin", "swtxs",
  "synced_blocks", "synced_headers", "target", "threshold", "time", "time_left_in_cycle",
  "timeframe", "timeoffset", "total", "totalbytesrecv", "totalbytessent", "transactions", "tried",
  "tx_send_rate", "txouts", "txs", "uptime", "usage", "used", "utxo_increase",
  "utxo_increase_actual", "utxo_size_inc", "utxo_size_inc_actual", "vbavailable", "vbrequired",
  "vout", "vsize_adjusted", "vsize_bip141", "weightlimit", "window_interval",
]);

/** A peer or the author of a PSBT chooses these, and may set the highest of their 64 bits. */
const UNSIGNED_RESULTS: ReadonlySet<string> = new Set(["services", "subtype"]);

function moneyType(unit: Unit | undefined): string | undefined {
  if (unit === "BTC") return "Amount";
  return unit === "BTC/kvB" ? "FeeRate" : undefined;
}

function isWhole({ isInteger, isInt64, unit }: NumberShape, name: string): boolean {
  return isInteger || isInt64 || WHOLE_UNITS.includes(unit) || WHOLE_ENDING.test(name);
}

/**
 * The type of a number in a result. `name` is that of its field, or of the method if the number is
 * the result itself. A number that we know nothing of is an `f64`, which can read any.
 */
export function resultNumberType(shape: NumberShape, name: string): string {
  const money = moneyType(shape.unit);
  if (money) return money;
  if (UNSIGNED_RESULTS.has(name)) return "u64";
  return isWhole(shape, name) || WHOLE_RESULTS.has(name) ? "i64" : "f64";
}

/**
 * The type of a number in a parameter. One that we know nothing of is serde_json's `Number`,
 * because an `f64` would send 5 as `5.0`, which the node refuses where it wants an integer.
 */
export function paramNumberType(shape: NumberShape, name: string): string {
  return moneyType(shape.unit) ?? (isWhole(shape, name) ? "i64" : "Number");
}
