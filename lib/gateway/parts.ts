// Cuts a batch into parts. The node builds the whole reply to a batch in memory, so a thousand
// blocks in one would end it.

import type { ClientCall } from "./request.ts";

/** The most that the weights of one part's calls add up to. */
const PART_WEIGHT = 1024;
const WEIGHTS = { quick: 1, other: 32, large: 512 };
/** A call weighs one more for so many bytes of its own, since its reply may grow with them. */
const BYTES_PER_WEIGHT = 2048;

/** The methods whose reply can have many megabytes. */
const LARGE_METHODS: ReadonlySet<string> = new Set([
  "deriveaddresses",
  "getblock",
  "getblocktemplate",
  "getdescriptorinfo",
  "getopenrpcinfo",
  "getrawmempool",
  "listreceivedbyaddress",
  "listsinceblock",
  "listtransactions",
  "listunspent",
  "rpc.discover",
  "utxoupdatepsbt",
]);

/** Whether a call waits for something to happen. The gateway answers those itself. */
export function isWait({ kind }: ClientCall): boolean {
  return kind.queue === "wait";
}

function weightOf(call: ClientCall): number {
  if (isWait(call)) return PART_WEIGHT;
  const ofText = Math.floor(call.text.length / BYTES_PER_WEIGHT);
  if (call.kind.queue === "quick") return WEIGHTS.quick + ofText;
  return (LARGE_METHODS.has(call.method) ? WEIGHTS.large : WEIGHTS.other) + ofText;
}

/** Cuts calls into parts of at most `maxLength`. A wait is a part by itself. */
export function partsOf(calls: readonly ClientCall[], maxLength: number): ClientCall[][] {
  const parts: ClientCall[][] = [];
  let weight = Infinity;
  for (const call of calls) {
    weight += weightOf(call);
    if (weight > PART_WEIGHT || parts.at(-1)!.length === maxLength) {
      parts.push([]);
      weight = weightOf(call);
    }
    parts.at(-1)!.push(call);
  }
  return parts;
}
